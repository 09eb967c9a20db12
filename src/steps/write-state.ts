/** Ends a run. The claim, or the entry among the open runs, goes last: it is what gets this repeated after a crash. */
import { recordFailedRun } from '../alerts/failed-runs';
import { recordFailedSlice } from '../alerts/failed-slices';
import type { CurrentDeployment } from '../model/deployment';
import type { SliceOutcome, SliceStatus } from '../model/ledger';
import { toFailedSubstate } from '../model/failure';
import type { Run } from '../model/run';
import type { Schedule } from '../model/schedule';
import { hasOnlySpark } from '../pipelines/pipeline-index';
import { describeResult } from '../pipelines/progress';
import { getStatusAfterFailure } from '../pipelines/slice-result';
import { Catalog } from '../scheduling/catalog';
import { addFailureTimes } from '../scheduling/failure-times';
import { releaseClaim } from '../scheduling/ledger';
import { getDeployedSchedule } from '../scheduling/snapshot';
import type { ServiceContext } from '../services/app-context';
import { wakeRun } from '../services/durable/runs';
import { wakeSchedules } from '../services/durable/schedules';
import { startEventRuns } from './events/start-runs';
import { cancelDescendants } from './shared/cancel';
import { releaseSlot } from './shared/slots';
import { type StepContext, toLogFields } from './shared/step-context';
import { startSlices } from './step-schedule';

/** The schedules that have these ledgers, after those that depend on them. */
function findAffectedSchedules({ factory, deployment }: CurrentDeployment, ledgers: string[]): Schedule[] {
  const catalog = Catalog.of(factory);
  const changed = catalog
    .owners()
    .filter((schedule) => ledgers.includes(getDeployedSchedule(deployment, schedule).ledger));
  const dependants = changed.flatMap((schedule) =>
    catalog.findConsumers(schedule).map((consumer) => consumer.schedule),
  );
  return [...new Set([...dependants, ...changed])];
}

/** Of the runs that share one write to a ledger, the first goes on to start the next slices for all. */
async function endSlice(
  context: ServiceContext,
  run: Run,
  result: NonNullable<Run['result']>,
): Promise<{ isFirstTime: boolean; isFirstInWrite: boolean }> {
  const { slice, window, runId, startedAt } = run;
  if (!slice || !window) return { isFirstTime: true, isFirstInWrite: true };
  const { store } = context;
  const outcome: SliceOutcome = {
    ...window,
    schedule: slice.schedule,
    state: result.status === 'Succeeded' ? 'Ready' : 'Failed',
    substate: toFailedSubstate(result.error),
    reason: describeResult(result),
    runId,
    at: result.endedAt,
    durationMs: startedAt === undefined ? undefined : result.endedAt - startedAt,
  };
  await store.outcomes.add(slice.ledger, outcome);
  // Only a failure depends on the claim, which counts the slice's earlier runs.
  const markAs = run.cancel?.markAs;
  let status: SliceStatus = markAs ? { state: markAs, by: 'mark' } : { state: 'Ready', by: 'run' };
  if (!markAs && result.status !== 'Succeeded') {
    const claim = (await store.ledgers.get(slice.ledger))?.claims.find((each) => each.runId === runId);
    if (!claim) return { isFirstTime: false, isFirstInWrite: true };
    status = getStatusAfterFailure(context.factory, run, result, claim);
    if (status.state === 'Failed' && !claim.runAgain) await recordFailedSlice(context, outcome);
  }
  let isFirstTime = false;
  const isFirstInWrite = await store.changeLedgerInBatch(slice.ledger, (ledger) => {
    const released = releaseClaim(ledger, runId, status);
    isFirstTime ||= released !== ledger;
    return status.state === 'Failed' && released !== ledger ? addFailureTimes(released, [outcome]) : released;
  });
  return { isFirstTime, isFirstInWrite };
}

/** Undefined where the run turns out to have work left. */
export async function writeState({ context, record }: StepContext): Promise<string | undefined> {
  // A run that is cancelled between two attempts has had no step to store its result.
  await record.update((run) => run);
  const { run } = record;
  const { runId, result, slice, holds = [] } = run;
  if (!result) return undefined;
  if (run.cancel && !hasOnlySpark(record.pipeline)) await cancelDescendants(context, run, run.cancel);
  if (run.slotPool) await releaseSlot(context, run.slotPool, { runId });
  for (const { ledger } of holds)
    await context.store.changeLedger(ledger, (latest) => releaseClaim(latest, runId));
  const { isFirstTime, isFirstInWrite } = await endSlice(context, run, result);
  const parent = run.parent?.waitsForChild ? await context.store.runs.get(run.parent.runId) : undefined;
  if (parent && !parent.result) await wakeRun(context, parent);
  await recordFailedRun(context, run);
  if (!slice) await context.store.openManualRuns.remove(runId);
  if (context.current.deployment.eventTriggers && (run.event ?? run.slotPool))
    await startEventRuns(context, [run.pipeline]);
  const ledgers = [slice ?? [], holds].flat().map(({ ledger }) => ledger);
  // A schedule's own step is needed to time a retry, and to launch what an earlier execution of this one claimed.
  if (!slice || result.status !== 'Succeeded' || !isFirstTime) {
    await wakeSchedules(context, findAffectedSchedules(context.current, ledgers));
  } else if (isFirstInWrite) {
    // Read afresh, so that nothing starts after a pause has been confirmed.
    const current = (await context.store.definitions.current()) ?? context.current;
    await startSlices(context, current, findAffectedSchedules(current, ledgers));
  }

  const { status, error } = result;
  const ending = `The run ${{ Succeeded: 'succeeded', Failed: 'failed', Cancelled: 'was cancelled' }[status]}`;
  if (isFirstTime)
    context.log(
      status === 'Failed' ? 'error' : 'info',
      error ? `${ending}: ${error.message}` : `${ending}.`,
      {
        ...toLogFields(run),
        status,
        code: error?.code,
      },
    );
  return `${ending}.${error ? ` ${error.message}` : ''}`;
}
