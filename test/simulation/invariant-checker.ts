/** Holds each row as it is written, and each job as it is launched, to the promises. */
import type { BatchRecord, JobRecord } from '../../src/local/simulator/types';
import { isSameActivity } from '../../src/model/activity-id';
import type { Ledger } from '../../src/model/ledger';
import type { Attempt, Run } from '../../src/model/run';
import { HOUR_MS, MINUTE_MS, toIso, type Window } from '../../src/model/time';
import { clip, overlaps, subtract, union } from '../../src/scheduling/windows';
import { decodeCells, safeKey } from '../../src/store/format';
import { LOGIN, STORAGE_KEY } from '../support/definitions';
import { type Plan, QUIET_PERIOD_MS, SCHEDULE_OF_ACTIVITY, SECRET_PREFIX } from './plan';
import type { SimulatedSystem } from './simulated-system';

const BASIC_LOGIN = btoa(`${LOGIN.userName}:${SECRET_PREFIX}`).slice(0, 20);
const SECRET = new RegExp([SECRET_PREFIX, STORAGE_KEY.slice(0, 20), BASIC_LOGIN].join('|'));
/** What the faults themselves make the app say. Any other error is a fault of the app. */
const INJECTED_ERROR = /\(injected\)|Timeout value of/;

export const getActivityName = (job: JobRecord) => job.request.args![0];
export const getRunId = (job: JobRecord) => job.name!.slice(3, 39);

function getWindow({ request: { args } }: JobRecord): Window {
  return { start: Date.parse(args![1]), end: Date.parse(args![2]) };
}

export class InvariantChecker {
  violation: string | undefined;
  readonly runs = new Map<string, Run>();
  /** When each hour of the external data arrived. */
  readonly rawHours: Window[] = [];
  /** Every version of each ledger, oldest first. */
  private readonly ledgers = new Map<string, { at: number; ledger: Ledger }[]>();
  private readonly posts = new Set<string>();
  private readonly forgotten = new Set<string | null>();
  private readonly launchMs = new Map<string, number>();
  private readonly restartsAt: number[] = [];
  /** When those foreign jobs began that took a batch's id between the app's look at it and its DELETE. */
  private readonly deletedAfterIdReuse = new Set<number>();
  private jobsSeen = 0;

  constructor(
    protected readonly system: SimulatedSystem,
    private readonly plan: Plan,
  ) {
    system.onOutput = (where, text) =>
      this.expect(!SECRET.test(text), 5, () => `${where} holds a secret: ${text}`);
    system.onError = (message) => {
      system.onOutput('an error', message);
      // Without long stalls, a step that does not finish is a deadlock.
      const wasStalled =
        message.endsWith('did not finish in time.') && system.counts.stalledMs > 5 * MINUTE_MS;
      this.expect(INJECTED_ERROR.test(message) || wasStalled, 1, () => `unexpected error: ${message}`);
    };
    system.onPost = (name, status, fault) => {
      if (fault !== 'refuseConnection' && status !== 401 && !(fault && status === 400)) this.post(name);
      const delayMs = typeof fault === 'object' && 'delayEffectMs' in fault ? fault.delayEffectMs : undefined;
      if (delayMs !== undefined) system.timeline.after(delayMs, () => this.checkNewJobs());
      this.checkNewJobs();
    };
    system.onActivity = (name, { runId, wait, woken }) => {
      const isEarly = name === 'pollJob' && !woken && system.timeline.now() < wait.until;
      this.expect(!isEarly, 'Waits', () => `${runId} polls before ${toIso(wait.until)}`);
    };
    const { send } = system;
    const lookedAt = new Map<number, number>();
    system.send = (url, init, fault) => {
      const [, batch] = /\/batches\/([^/?]+)$/.exec(url) ?? [];
      if (batch && init.method === 'GET') lookedAt.set(system.current.id, system.timeline.now());
      if (batch && init.method === 'DELETE') {
        const target = system.cluster.jobs.findLast(({ batchId }) => batchId === Number(batch));
        if (target?.foreign && target.postedAt >= (lookedAt.get(system.current.id) ?? Infinity))
          this.deletedAfterIdReuse.add(target.postedAt);
      }
      return send(url, init, fault);
    };
    system.tables.onWrite = ({ table, partition, row }, cells) => {
      const value = decodeCells<any>(cells, row);
      system.onOutput(`a row of ${table}`, JSON.stringify([value, cells.json ? '' : cells]));
      if (partition === 'run') this.checkRun(value);
      if (partition === 'ledger') this.checkLedger(row, value);
    };
    system.appBlobs.onWrite = system.jobBlobs.onWrite = ({ container, path }, text) => {
      if (container !== 'sparkslice-private') system.onOutput(`blob ${path}`, text);
    };
  }

  expect(holds: unknown, promise: number | string, what: () => string) {
    if (holds || this.violation) return;
    this.violation = `${typeof promise === 'number' ? `Promise ${promise}` : promise}: ${what()}`;
    this.system.trace(() => `VIOLATION ${this.violation}`);
  }

  attempt(key: string): Attempt | undefined {
    return this.runs.get(key.slice(3, 39))?.attempts.find((attempt) => attempt.key === key);
  }

  ownJobs = () => this.system.cluster.jobs.filter(({ foreign }) => !foreign);
  latestLedgers = () => [...this.ledgers.values()].map((versions) => versions.at(-1)!.ledger);
  noteLaunch = (key: string, launchMs = 0) => this.launchMs.set(key, launchMs);

  /** Livy has lost sight of these batches, whose jobs may well go on. */
  noteForgotten(batches: BatchRecord[], how: string) {
    if (how === 'restart') this.restartsAt.push(this.system.timeline.now());
    const jobs = this.system.cluster.jobs;
    for (const { id } of batches)
      this.forgotten.add(jobs.findLast(({ batchId }) => batchId === id)?.name ?? null);
  }

  restartedSince = (time: number) => this.restartsAt.some((at) => at >= time);

  /** It turned up after the quiet period, when its attempt had a right to give it up. */
  cameLate(job: JobRecord) {
    const claimedAt = this.attempt(job.name!)?.claim?.at ?? Infinity;
    return job.postedAt + this.launchMs.get(job.name!)! >= claimedAt + QUIET_PERIOD_MS;
  }

  /** The cluster gave a wrong account of it that nothing could correct. docs/guarantees.md lists these. */
  wasMisreported(job: JobRecord) {
    const launchMs = this.launchMs.get(job.name!)!;
    if (!this.plan.yarn) return this.forgotten.has(job.name) || launchMs > 120_000;
    const idReused = this.restartsAt.some((at) => at >= job.postedAt && at <= job.postedAt + launchMs);
    return (
      this.plan.livyVersion === '0.5' &&
      idReused &&
      this.attempt(job.name!)?.outcome?.error?.code !== 'SubmissionLost'
    );
  }

  /** It got the id of one of ours just before the DELETE or, on Livy 0.5 alone, before our application was seen. */
  wasMistakenForOurs(foreign: JobRecord) {
    if (this.deletedAfterIdReuse.has(foreign.postedAt)) return true;
    if (this.plan.yarn || this.plan.livyVersion !== '0.5') return false;
    return this.ownJobs().some(({ batchId, postedAt, name, applicationId }) => {
      const known = this.attempt(name!)?.applicationId;
      const earlier = batchId === foreign.batchId && postedAt <= foreign.postedAt;
      return earlier && (known === undefined || known !== applicationId);
    });
  }

  isUnknown = (job: JobRecord) => this.attempt(job.name!)?.outcome?.error?.code === 'OutcomeUnknown';

  /** Plain Livy drops a batch when it is told to kill it, so the job's last moments are not seen. */
  private isDying(job: JobRecord) {
    const code = this.attempt(job.name!)?.outcome?.error?.code;
    return !this.plan.yarn && (code === 'Cancelled' || code === 'TimedOut');
  }

  private isOutOfSight = (job: JobRecord) =>
    this.cameLate(job) || this.wasMisreported(job) || this.isDying(job);

  private post(key: string) {
    this.expect(!this.posts.has(key), 2, () => `${key} sent a second request that could launch a job`);
    this.posts.add(key);
  }

  private checkNewJobs() {
    const jobs = this.ownJobs();
    for (const job of jobs.slice(this.jobsSeen)) {
      this.system.trace(
        () => `LAUNCH ${job.name} batch ${job.batchId} ${job.request.args!.slice(0, 3).join(' ')}`,
      );
      if (this.cameLate(job)) continue;
      const live = jobs.filter((other) => other !== job && !other.outcome && !this.isOutOfSight(other));
      this.checkConcurrentJobs(job, live);
      this.checkInputs(job, jobs);
    }
    this.jobsSeen = jobs.length;
  }

  protected isSameWork(job: JobRecord, other: JobRecord) {
    return getActivityName(other) === getActivityName(job) && overlaps(getWindow(other), getWindow(job));
  }

  protected checkConcurrentJobs(job: JobRecord, live: JobRecord[]) {
    const findable = this.plan.yarn || this.plan.livyVersion !== '0.5';
    // Its POST was still on its way, or its launch not yet in YARN, when the newer attempt looked for it.
    const wasHidden = (other: JobRecord) =>
      other.postedAt + this.launchMs.get(other.name!)! >= (this.attempt(job.name!)?.startedAt ?? 0);
    const conflicting = live
      .filter((other) => this.isSameWork(job, other))
      .find((other) => !this.isUnknown(other) || (findable && !wasHidden(other)));
    this.expect(!conflicting, 3, () => `${job.name} was launched while ${conflicting!.name} is alive`);

    const counted = [job, ...live].filter((each) => !this.isUnknown(each));
    const names = () => counted.map(({ name }) => name).join(', ');
    this.expect(counted.length <= (this.plan.cap ?? Infinity), 'The cap', () => `exceeded by ${names()}`);
    const graphRuns = new Set(
      counted.filter((each) => SCHEDULE_OF_ACTIVITY[getActivityName(each)] === 'Hourly').map(getRunId),
    );
    this.expect(
      graphRuns.size <= this.plan.pipelineConcurrency,
      'Concurrency',
      () => `exceeded by ${names()}`,
    );
  }

  /** By the cluster's own record: the time for which an activity's job has succeeded. */
  getSucceededWindows(activity: string, jobs = this.ownJobs()): Window[] {
    const credited = (job: JobRecord) =>
      job.outcome === 'succeeded' ||
      (this.wasMisreported(job) && this.attempt(job.name!)?.outcome?.status === 'Succeeded');
    return union(jobs.filter((job) => getActivityName(job) === activity && credited(job)).map(getWindow));
  }

  /** The time that has been Ready at any moment since `since`; with `by`, only for that reason. */
  readyTime(schedule: string, since: number, by?: string): Window[] {
    const versions = this.ledgers.get(safeKey(schedule)) ?? [];
    const recent = versions.slice(
      Math.max(
        versions.findLastIndex(({ at }) => at < since),
        0,
      ),
    );
    const stretches = recent.flatMap(({ ledger }) => ledger.stretches);
    return union(stretches.filter((each) => each.state === 'Ready' && (!by || each.by === by)));
  }

  private getRequiredInput(schedule: string, { start, end }: Window) {
    const within = (window: Window) => clip([window], this.plan.period);
    if (schedule === 'Cleaned') return { schedule: 'Raw', needed: within({ start, end }) };
    if (schedule === 'Reported')
      return { schedule: 'Cleaned', maker: 'Clean', needed: within({ start, end }) };
    const needed = this.plan.selfDependent ? within({ start: start - HOUR_MS, end: start }) : [];
    return { schedule: 'Hourly', maker: 'Audit', needed };
  }

  private checkInputs(job: JobRecord, jobs: JobRecord[]) {
    const window = getWindow(job);
    if (getActivityName(job) === 'Load') {
      const missing = subtract([window], this.getSucceededWindows('Extract', jobs));
      this.expect(missing.length === 0, 'Inputs', () => `${job.name} loads what was never extracted`);
    }
    if (!this.runs.get(getRunId(job))?.slice) return;
    const { schedule, maker, needed } = this.getRequiredInput(
      SCHEDULE_OF_ACTIVITY[getActivityName(job)],
      window,
    );
    const there = union([
      ...(maker ? this.getSucceededWindows(maker, jobs) : this.rawHours),
      ...this.readyTime(schedule, 0, 'mark'),
    ]);
    this.expect(
      subtract(needed, there).length === 0,
      'Inputs',
      () => `${job.name} reads ${schedule} before it exists`,
    );
  }

  private checkLedger(key: string, ledger: Ledger) {
    const versions = this.ledgers.get(key) ?? [];
    const before = versions.at(-1)?.ledger ?? { stretches: [], claims: [] };
    this.ledgers.set(key, [...versions, { at: this.system.timeline.now(), ledger }]);
    const { name, startedAt } = this.system.current;
    const settled = ({ stretches }: Ledger) => union(stretches.filter(({ state }) => state !== 'Pending'));
    const reopened = subtract(settled(before), settled(ledger));
    this.expect(
      reopened.length === 0 || name.startsWith('operator reruns'),
      2,
      () => `${name} reopened a slice of ${key}`,
    );

    for (const claim of ledger.claims.filter(
      ({ runId }) => !before.claims.some((each) => each.runId === runId),
    )) {
      const slice = () => `${claim.schedule} at ${toIso(claim.start)}`;
      const taken = [...before.claims, ...(claim.byHand ? [] : settled(before))];
      this.expect(!taken.some((other) => overlaps(other, claim)), 3, () => `${slice()} is claimed twice`);
      if (claim.byHand) continue;
      const { schedule, needed } = this.getRequiredInput(claim.schedule, claim);
      const missing = subtract(needed, this.readyTime(schedule, startedAt));
      this.expect(
        missing.length === 0,
        'Inputs',
        () => `${slice()} is claimed while ${schedule} is not Ready`,
      );
    }
  }

  protected checkRun(run: Run) {
    const before = this.runs.get(run.runId);
    this.runs.set(run.runId, run);
    const sameResult = !before?.result || JSON.stringify(before.result) === JSON.stringify(run.result);
    this.expect(sameResult, 2, () => `the result of ${run.runId} changed`);
    for (const attempt of run.attempts) {
      const { key, outcome } = attempt;
      const earlier = before?.attempts.find((each) => each.key === key);
      if (earlier?.outcome) {
        this.expect(earlier.outcome.status === outcome?.status, 2, () => `the outcome of ${key} changed`);
      } else if (outcome) this.checkOutcome(attempt, run);
      if (earlier) continue;
      const done = before?.attempts.some(
        (each) => isSameActivity(each, attempt) && each.outcome?.status !== 'Failed',
      );
      this.expect(!done && !before?.result, 3, () => `${key} follows an attempt that has not failed`);
    }
  }

  protected checkOutcome({ key, outcome, cancel }: Attempt, run: Run) {
    const job = this.ownJobs().find(({ name }) => name === key);
    const said = outcome!.error?.code ?? 'Succeeded';
    const mismatch = () =>
      `${key} is recorded as ${said}, and its job is ${job ? (job.outcome ?? 'alive') : 'absent'}`;
    this.system.trace(() => `OUTCOME ${mismatch()}`);
    this.expect(said !== 'Cancelled' || run.cancel || cancel, 4, () => `nobody cancelled ${key}`);
    if (said === 'OutcomeUnknown' || (job && (this.cameLate(job) || this.wasMisreported(job)))) return;
    if (said === 'Succeeded') return this.expect(job?.outcome === 'succeeded', 2, mismatch);
    if (!job || this.isDying(job)) return;
    this.expect(job.outcome, said === 'Cancelled' || said === 'TimedOut' ? 4 : 3, mismatch);
    this.expect(
      job.outcome !== 'succeeded' && (said !== 'SubmissionLost' || !job.applicationId),
      2,
      mismatch,
    );
  }
}
