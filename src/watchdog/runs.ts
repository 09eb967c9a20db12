/** Sees to it that every open run has a record, and an orchestration that makes progress. */
import type { Run } from '../model/run';
import { type Instant, MINUTE_MS } from '../model/time';
import { listTasks } from '../pipelines/next-step';
import { abandonStep } from '../pipelines/step-errors';
import type { AppContext } from '../services/app-context';
import type { OrchestrationStatus } from '../services/durable/orchestrations';
import { getInstanceId, LAUNCH_GRACE_MS, launchRun, startOrchestration } from '../services/durable/runs';
import { performStep } from '../steps/run-step';
import { createSliceRun } from '../steps/shared/new-run';
import { loadRun, toLogFields } from '../steps/shared/step-context';
import type { Duty } from './duty';

/** Twice the longest that a healthy run goes without an episode. */
const STALLED_AFTER_MS = 30 * MINUTE_MS;
/** After an outage everything looks stalled, and needs a moment to resume. */
const RESUME_WITHIN_MS = 5 * MINUTE_MS;
/** A step that ends its process leaves no error behind, and stalls every orchestration that takes the run over. */
const MAX_RECOVERIES = 5;

/** Since when a run's orchestration and its watch have both made no progress, if that is too long. */
async function findStallTime(
  { orchestrations, now }: AppContext,
  status: OrchestrationStatus,
): Promise<Instant | undefined> {
  if (now() - status.updatedAt < STALLED_AFTER_MS) return undefined;
  const watch = status.watch === undefined ? undefined : await orchestrations.status(status.watch);
  const since = Math.max(status.updatedAt, watch?.updatedAt ?? 0);
  return now() - since < STALLED_AFTER_MS ? undefined : since;
}

/** Notes a stall when it is first seen, and is true once the same one has gone on past that. */
async function hasStalled(context: AppContext, run: Run, status: OrchestrationStatus): Promise<boolean> {
  const since = await findStallTime(context, status);
  if (since === undefined) return false;
  if (run.stall?.since === since) return context.now() - run.stall.noticedAt >= RESUME_WITHIN_MS;
  const stall = { since, noticedAt: context.now() };
  await context.store.runs.update(run.runId, (latest) => (latest.result ? latest : { ...latest, stall }));
  return false;
}

async function abandonPresentSteps(context: AppContext, runId: string): Promise<void> {
  const record = (await loadRun(context, runId))?.record;
  const why = `sparkslice gave up a step at which the run's orchestration kept stalling. The host's log may say why.`;
  await record?.update((run, timing) =>
    listTasks(run, record.pipeline, timing).reduce(
      (changed, task) => abandonStep(changed, record.pipeline, task, why, timing),
      run,
    ),
  );
}

/** Whoever terminates a run's orchestration means to stop the run. One that died or stalled is carried on. */
async function replaceOrchestration(
  context: AppContext,
  run: Run,
  status: OrchestrationStatus | undefined,
): Promise<void> {
  const isStalled = status?.state === 'live';
  if (isStalled && run.recoveries >= MAX_RECOVERIES) await abandonPresentSteps(context, run.runId);
  const cancel =
    status?.state === 'terminated'
      ? { at: context.now(), reason: 'Its orchestration was terminated.' }
      : undefined;
  const { value } = await context.store.runs.update(run.runId, (latest) =>
    latest.result || latest.recoveries !== run.recoveries
      ? latest
      : { ...latest, recoveries: run.recoveries + 1, cancel: latest.cancel ?? cancel },
  );
  if (value.result) return;
  context.log(
    'warn',
    `The run's orchestration was found ${isStalled ? 'stalled' : (status?.state ?? 'missing')}; a new one takes over.`,
    toLogFields(run),
  );
  // Should a stalled one come back, the two take the same steps, each of which may be repeated.
  await startOrchestration(context, value);
}

async function checkRun(context: AppContext, runId: string, createRun: () => Promise<Run>): Promise<unknown> {
  // Nearly every run is still with its first orchestration, and then its record need not be read.
  const first = await context.orchestrations.status(getInstanceId({ runId, recoveries: 0 }));
  if (first?.state === 'live' && (await findStallTime(context, first)) === undefined) return undefined;
  const run = await context.store.runs.get(runId);
  if (!run) return launchRun(context, await createRun());
  if (run.result) return performStep(context, 'writeState', { runId });
  const status = await context.orchestrations.status(getInstanceId(run));
  // One that has been purged gets a new id too, since its watch may outlive it.
  const hasBegun =
    run.startedAt !== undefined || run.admission?.until !== undefined || run.stepErrors !== undefined;
  if (!status && !hasBegun) return startOrchestration(context, run);
  if (status?.state === 'live' && !(await hasStalled(context, run, status))) return undefined;
  return replaceOrchestration(context, run, status);
}

export const checkSliceRuns: Duty = {
  name: 'sliceRuns',
  subject: "a slice's run",
  async run(turn) {
    const { context, current } = turn;
    const claims = [...(await turn.tick.readLedgers())]
      .flatMap(([ledger, { claims }]) => claims.map((claim) => ({ ledger, claim })))
      .filter(({ claim }) => context.now() - claim.claimedAt >= LAUNCH_GRACE_MS);
    await turn.forEach(
      claims,
      ({ ledger, claim }) => claim.runId + ledger,
      ({ ledger, claim }) =>
        checkRun(context, claim.runId, () => createSliceRun(context, current, ledger, claim)),
    );
  },
};

export const checkManualRuns: Duty = {
  name: 'manualRuns',
  subject: 'a manual run',
  async run(turn) {
    const { context } = turn;
    const runs = (await context.store.openManualRuns.all()).filter(
      ({ value }) => context.now() - value.createdAt >= LAUNCH_GRACE_MS,
    );
    await turn.forEach(
      runs,
      ({ row }) => row,
      ({ value }) => checkRun(context, value.runId, () => Promise.resolve(value)),
    );
  },
};
