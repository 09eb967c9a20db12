/** Someone on call, who uses the real operations at the worst moments. */
import { deploy, DeploymentRefused } from '../../src/api/routes/deploy';
import { manualRunRoutes, startManualRun } from '../../src/api/routes/manual-runs';
import { markSlices } from '../../src/api/routes/mark';
import { switchPipeline, switchTrigger } from '../../src/api/routes/pause';
import { listRuns } from '../../src/api/routes/runs';
import { cancelSlices, rerunSlices } from '../../src/api/routes/slice-actions';
import { RequestRefused } from '../../src/model/errors';
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso, type Window } from '../../src/model/time';
import type { AppContext } from '../../src/services/app-context';
import { requestCancel } from '../../src/steps/shared/cancel';
import { LOGIN } from '../support/definitions';
import type { InvariantChecker } from './invariant-checker';
import { createFiles, listSchedules, type Plan, SECRET_PREFIX } from './plan';
import type { SimulatedSystem } from './simulated-system';

type Action = (operator: Operator, context: AppContext) => Promise<unknown>;

const REMOVAL = 'operator removes the on-demand linked service';
const INPUT_RERUN = 'operator reruns the input of a running slice';
const RESUMPTION = 'operator reruns a nested run from its failed activities';

const ACTIONS: Record<string, Action> = {
  'operator cancels a slice': (operator, context) => {
    const schedule = operator.schedule();
    operator.hasCancelledReport ||= schedule === 'Reported';
    return cancelSlices(context, schedule, operator.slice());
  },
  'operator cancels a run': async ({ system, checker }, context) => {
    const run = system.random.pick([...checker.runs.values()].filter(({ result }) => !result));
    if (!run) throw new RequestRefused('notFound', 'Nothing is running.');
    await requestCancel(context, run.runId, 'The operator cancelled it.');
  },
  'operator reruns': (operator, context) => {
    const { chance, pick } = operator.system.random;
    return rerunSlices(context, operator.schedule(), {
      ...operator.slice(),
      only: pick(['failed', 'all'] as const),
      upstream: chance(0.3),
      downstream: chance(0.3),
      fromFailedActivities: chance(0.5),
    });
  },
  [INPUT_RERUN]: async (operator, context) => {
    const { from } = operator.slice();
    const at = operator.system.timeline.now();
    const flags = { upstream: false, downstream: true, fromFailedActivities: false, dryRun: false };
    const reply = await rerunSlices(context, 'Cleaned', {
      from: operator.reportInProgress() ?? from,
      only: 'all',
      ...flags,
    });
    for (const { start, end } of reply.items.filter(({ schedule }) => schedule === 'Cleaned'))
      operator.inputReruns.push({ start: Date.parse(start), end: Date.parse(end), at });
    return reply;
  },
  [RESUMPTION]: async (operator, context) => {
    const run = operator.findUnsuccessfulRun();
    if (!run) throw new RequestRefused('notFound', 'Nothing has failed.');
    operator.resumed.add(run.runId);
    const body = { fromFailedActivities: true };
    const flags = { upstream: false, downstream: false, dryRun: false, ...body };
    if (run.slice)
      return rerunSlices(context, 'Hourly', { from: run.window!.start, only: 'failed', ...flags });
    return manualRunRoutes.rerunRun.handle(context, {
      params: { id: run.runId },
      query: {},
      body,
      replyHeaders: {},
    });
  },
  'operator marks': (operator, context) => {
    const [schedule, slice] = [operator.schedule(), operator.slice()];
    return markSlices(context, schedule, {
      ...slice,
      state: operator.system.random.pick(['Ready', 'Skipped'] as const),
    });
  },
  'operator pauses or resumes': ({ plan, system: { random } }, context) => {
    const running = random.chance(0.6);
    if (plan.graph && random.chance(0.4)) return switchTrigger(context, 'Hourly', running);
    return switchPipeline(context, plan.chain ? 'Chain' : 'Graph', running);
  },
  'operator runs manually': (operator, context) => {
    const { from } = operator.slice();
    if (operator.schedule() !== 'Hourly')
      return startManualRun(context, 'Chain', { start: from, end: from + HOUR_MS });
    // A manual run of a trigger's pipeline belongs to no slice, so it gets a window of its own.
    const start = operator.plan.period.end + ++operator.runsByHand * HOUR_MS;
    const parameters = {
      start: toIso(start),
      end: toIso(start + HOUR_MS),
      token: `${SECRET_PREFIX}${start}`,
    };
    return startManualRun(context, 'Graph', { parameters }, `key-${start}`);
  },
  'operator rotates the password': (operator, context) => {
    operator.setPassword(`${SECRET_PREFIX}password-${operator.system.timeline.now()}`);
    return operator.deploy(context);
  },
  'operator moves the boundaries': (operator, context) => {
    operator.offsetMinutes = operator.system.random.pick([0, 10, 20]);
    return operator.deploy(context);
  },
  [REMOVAL]: (operator, context) => {
    operator.replaced = true;
    return operator.deploy(context);
  },
  'operator lists the runs': (_operator, context) => listRuns(context, { limit: 5 }),
};

export const OPERATOR_KINDS = Object.keys(ACTIONS);

export class Operator {
  offsetMinutes = 0;
  runsByHand = 0;
  replaced = false;
  hasCancelledReport = false;
  /** The slices of Cleaned that were rerun with their dependants, and when that was asked for. */
  readonly inputReruns: (Window & { at: number })[] = [];
  readonly resumed = new Set<string>();
  /** The latest that the app has been told of. */
  deployedPassword = '';
  private password = '';
  private readonly underWay = new Set<{ host: unknown }>();

  constructor(
    readonly system: SimulatedSystem,
    readonly plan: Plan,
    readonly checker: InvariantChecker,
  ) {
    this.setPassword(`${SECRET_PREFIX}password`);
  }

  get isBusy() {
    return [...this.underWay].some(({ host }) => host === this.system.host);
  }

  schedule = () => this.system.random.pick(listSchedules(this.plan));

  slice() {
    const { start, end } = this.plan.period;
    return {
      from: start + this.system.random.between(0, (end - start) / HOUR_MS - 1) * HOUR_MS,
      dryRun: false,
    };
  }

  reportInProgress = () =>
    this.checker
      .latestLedgers()
      .flatMap(({ claims }) => claims)
      .find(({ schedule, byHand }) => schedule === 'Reported' && !byHand)?.start;

  findUnsuccessfulRun = () =>
    [...this.checker.runs.values()].findLast(
      ({ runId, result, parent }) =>
        result && result.status !== 'Succeeded' && !parent && !this.resumed.has(runId),
    );

  setPassword(password: string) {
    this.password = password;
    if (!this.plan.onDemand) this.system.cluster.setLogin({ ...LOGIN, password });
  }

  async deploy(context: AppContext) {
    const { password, offsetMinutes, replaced } = this;
    const result = await deploy(context, {
      files: createFiles(this.plan, { password, offsetMinutes, replaced }),
    });
    this.deployedPassword = password;
    return result;
  }

  /** Acts now and then for `durationMs`. */
  start(durationMs: number, note: (kind: string) => void) {
    const { random, timeline } = this.system;
    const usual = OPERATOR_KINDS.filter((kind) => ![REMOVAL, INPUT_RERUN, RESUMPTION].includes(kind));
    for (let left = random.pick([0, 2, 4, 8]); left > 0; left--) {
      const delayMs = random.between(0, random.pick([SECOND_MS / 2, 60 * SECOND_MS, durationMs, durationMs]));
      timeline.after(delayMs, () => this.system.host && this.act(random.pick(usual), note));
    }
    const stopAt = timeline.now() + durationMs;
    const awaitReport = () => {
      if (this.system.host && this.reportInProgress() !== undefined) void this.act(INPUT_RERUN, note);
      else if (timeline.now() < stopAt) timeline.after(random.between(0, 5 * SECOND_MS), awaitReport);
    };
    if (this.plan.chain && random.chance(0.3)) awaitReport();
    if (this.plan.program) this.attendToNestedRuns(stopAt, note);
    if (this.plan.replacesService)
      timeline.after(random.between(0, durationMs / 3), () => this.system.host && this.act(REMOVAL, note));
  }

  /** A nested run is over too soon, and a rerun of it too rare, to leave these to chance. */
  private attendToNestedRuns(stopAt: number, note: (kind: string) => void) {
    const { random, timeline } = this.system;
    const actAfter = (delayMs: number, kind: string) =>
      timeline.after(delayMs, () => this.system.host && this.act(kind, note));
    if (random.chance(0.35)) actAfter(random.between(0, MINUTE_MS), 'operator runs manually');
    if (random.chance(0.3))
      actAfter(MINUTE_MS + random.between(0, random.pick([3, 60]) * SECOND_MS), 'operator cancels a run');
    const awaitFailure = () => {
      if (this.findUnsuccessfulRun()) actAfter(0, RESUMPTION);
      if (timeline.now() < stopAt && this.resumed.size < 2)
        timeline.after(random.between(5, 90) * SECOND_MS, awaitFailure);
    };
    if (random.chance(0.7)) awaitFailure();
  }

  /** Undoes whatever of the operator's own doing would keep slices waiting. */
  async tidyUp(context: AppContext) {
    if (this.deployedPassword !== `${SECRET_PREFIX}password` || this.password !== this.deployedPassword)
      await this.deploy(context);
    const { pausedPipelines, schedules } = (await context.store.definitions.current())!.deployment;
    for (const name of pausedPipelines) await switchPipeline(context, name, true);
    if (schedules.some(({ trigger }) => trigger?.started === false))
      await switchTrigger(context, 'Hourly', true);
  }

  async act(kind: string, note: (kind: string) => void) {
    const { system } = this;
    const action = { host: system.host };
    this.underWay.add(action);
    system.trace(() => `${kind}…`);
    try {
      const reply = await system.invoke(kind, (context) => ACTIONS[kind](this, context));
      system.onOutput('a reply', JSON.stringify(reply ?? null));
      note(kind);
    } catch (error: any) {
      system.onOutput('a reply', error.message);
      system.trace(() => `${kind}: ${error.message}`);
      if (!(error instanceof RequestRefused || error instanceof DeploymentRefused))
        system.onError(error.stack);
    }
    this.underWay.delete(action);
  }
}
