/** Holds what the app sends to a Synapse workspace, and what it records, to the promises. */
import type { Fault } from '../../../src/local/simulator/types';
import type { SimulatedWorkspace, WorkspaceBatch, WorkspaceNotebookRun } from '../../../src/local/synapse';
import type { Attempt, Run } from '../../../src/model/run';
import { HOUR_MS, SECOND_MS, toIso } from '../../../src/model/time';
import { toNotebookRunId } from '../../../src/services/synapse/notebook-client';
import { InvariantChecker } from '../invariant-checker';
import { type Plan, QUIET_PERIOD_MS } from '../plan';
import type { SimulatedSystem } from '../simulated-system';

type Job = WorkspaceBatch | WorkspaceNotebookRun;

/** The time that the app may take to store a 429, or that a request may be on its way. */
const MARGIN_MS = 200;

export class WorkspaceChecker extends InvariantChecker {
  private readonly attempts = new Map<string, Attempt & { run: Run }>();
  private readonly sent = new Set<string>();
  private readonly throttles: { at: number; until: number }[] = [];
  /** A stall, a crash or an error of storage can make any request late, or lose a 429. */
  private wasDisturbed = false;

  constructor(
    system: SimulatedSystem,
    private readonly limits: Plan & { listDelayMs: number },
    private readonly workspace: SimulatedWorkspace,
    private readonly note: (kind: string) => void,
  ) {
    super(system, limits);
  }

  /** To be called once the faults have been chosen. */
  watchFaults() {
    const { faultFor } = this.system;
    this.system.faultFor = (call) => {
      const fault = faultFor(call);
      if (fault && (!fault.cluster || 'delayEffectMs' in Object(fault.cluster))) this.wasDisturbed = true;
      return fault;
    };
  }

  /** Gives the function to call with the reply, if there is one. */
  onRequest(url: string, { method, body }: RequestInit, fault?: Fault) {
    const name = method === 'PUT' ? /runs\/([^/?]+)/.exec(url)![1] : body && JSON.parse(body as string).name;
    const at = this.system.timeline.now();
    if (!name)
      return (response?: Response) => void (response?.status === 429 && this.note('a read gets 429'));
    const isEarly = this.throttles.some((each) => at > each.at + MARGIN_MS && at < each.until);
    this.expect(!isEarly || this.wasDisturbed, 'Throttling', () => `${name} is sent before Retry-After`);
    return (response?: Response) => {
      if (response?.status === 429) {
        this.throttles.push({ at, until: at + Number(response.headers.get('retry-after')) * SECOND_MS });
        this.expect(
          fault || this.wasDisturbed,
          'Throttling',
          () => `${name} is the third creation in a second`,
        );
        return this.note('a creation gets 429');
      }
      if (fault === 'refuseConnection') return;
      this.expect(!this.sent.has(name), 2, () => `${name} sent a second request`);
      this.sent.add(name);
    };
  }

  listUnfinished(): string[] {
    const { start, end } = this.limits.period;
    const live = this.listJobs().filter((job) => job.endedAt === null && !this.isExcused(job, false));
    const isComplete = this.runs.size >= (end - start) / HOUR_MS;
    return [...live.map(({ id }) => `job ${id} is alive`), ...(isComplete ? [] : ['a slice has no run'])];
  }

  /** Once all has settled. */
  checkJobs() {
    const jobs = this.listJobs().filter((job) => !this.isExcused(job));
    for (const job of jobs) {
      const attempt = this.findAttempt(job)!;
      const beside = jobs.filter(
        (other) => other.createdAt <= job.createdAt && job.createdAt < other.endedAt!,
      );
      this.expect(
        beside.length <= (this.limits.cap ?? Infinity),
        'Caps',
        () => `${attempt.key} exceeds the cap`,
      );
      const isSameWork = (other: Job) =>
        this.findAttempt(other)!.key.replace(/\d+$/, '') === attempt.key.replace(/\d+$/, '');
      this.expect(
        beside.filter(isSameWork).length <= 1,
        3,
        () => `${attempt.key} runs beside an earlier attempt`,
      );
      if ('runId' in job) continue;
      const exitValue = job.request.args![1];
      const isItsWindow = Date.parse(exitValue) === attempt.run.window!.start;
      this.expect(
        isItsWindow,
        'Outputs',
        () => `${attempt.key} of ${toIso(attempt.run.window!.start)} got ${exitValue}`,
      );
    }
  }

  protected override checkRun(run: Run) {
    for (const attempt of [
      ...run.attempts,
      ...(run.endedIterations ?? []).flatMap(({ attempts }) => attempts),
    ])
      for (const name of [attempt.key, toNotebookRunId(attempt.key)])
        this.attempts.set(name, { ...attempt, run });
    super.checkRun(run);
  }

  protected override checkOutcome({ key, outcome, warnings = [], activity }: Attempt) {
    const job = this.listJobs().find((each) => this.findAttempt(each)?.key === key);
    const said = outcome!.error?.code ?? 'Succeeded';
    this.note(`outcome ${said}`);
    if (job && warnings.some((each) => each.includes('reply to the submission was lost')))
      this.note(`${activity === 'Prepare' ? 'a notebook run' : 'a batch'} is found after a lost reply`);
    if (said === 'OutcomeUnknown' || (job && this.isExcused(job))) return;
    const allowed: Record<string, (string | undefined)[]> = {
      Succeeded: ['Succeeded'],
      Cancelled: ['Cancelled', 'Failed', undefined],
      TimedOut: ['Cancelled', 'Failed'],
      SubmissionLost: [undefined],
    };
    const isTrue = (allowed[said] ?? ['Failed', undefined]).includes(job?.result);
    this.expect(isTrue, 2, () => `${key} is recorded as ${said}, and its job is ${job?.result ?? 'absent'}`);
  }

  private listJobs = (): Job[] => [...this.workspace.batches, ...this.workspace.notebookRuns];
  private findAttempt = (job: Job) => this.attempts.get('runId' in job ? job.runId : job.request.name);

  /** Its outcome is unknown, or it showed only after the quiet period. docs/guarantees.md lists both. */
  private isExcused(job: Job, excusesLateOnes = true) {
    const attempt = this.findAttempt(job);
    if (attempt?.outcome?.error?.code === 'OutcomeUnknown') return true;
    const shownAt = job.createdAt + ('runId' in job ? 0 : this.limits.listDelayMs);
    return excusesLateOnes && shownAt >= (attempt?.claim?.at ?? Infinity) + QUIET_PERIOD_MS;
  }
}
