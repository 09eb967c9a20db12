import type { Cancellation, Run } from '../../model/run';
import type { AppContext } from '../../services/app-context';
import { launchRun, wakeRun } from '../../services/durable/runs';
import { mapInParallel } from '../../store/parallel';

/** Records the request. The run's own steps stop the job, and end the run once that is confirmed. */
export async function requestCancel(
  context: AppContext,
  runId: string,
  reason: string,
  markAs?: 'Ready' | 'Skipped',
): Promise<Run> {
  const cancel = { at: context.now(), reason, markAs };
  await context.store.cancellations.write(runId, { at: cancel.at });
  const { value } = await context.store.runs.update(runId, (run) =>
    run.result || (run.cancel && !markAs) ? run : { ...run, cancel },
  );
  if (!value.result) await wakeRun(context, value);
  return value;
}

/** For the runs below one that was cancelled, at any depth, for which no parent waits. */
export async function cancelDescendants(
  context: AppContext,
  { runId }: Run,
  { reason }: Cancellation,
): Promise<void> {
  const below = (await context.store.openManualRuns.all()).filter(
    ({ value: { parent } }) => parent && [parent.runId, ...parent.ancestors].includes(runId),
  );
  await mapInParallel(below, async ({ value }) => {
    // A crash may have left it with no record yet.
    await launchRun(context, value);
    await requestCancel(context, value.runId, `Its parent has stopped: ${reason}`);
  });
}
