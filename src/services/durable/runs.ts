import { getErrorMessage } from '../../model/errors';
import { ORCHESTRATIONS } from '../../model/orchestration';
import type { Run } from '../../model/run';
import { SECOND_MS } from '../../model/time';
import { getNextStep } from '../../pipelines/next-step';
import { getTiming } from '../../pipelines/timing';
import type { AppContext } from '../app-context';

/** Younger runs are taken to be still in the process of being created. */
export const LAUNCH_GRACE_MS = 30 * SECOND_MS;

/** Enough for most runs, which then need no sub-orchestration. Each lengthens the history. */
const INLINE_POLLS = 12;

/** An id is never reused, so that each orchestration of a run keeps its history. */
export function getInstanceId({ runId, recoveries }: Pick<Run, 'runId' | 'recoveries'>): string {
  return recoveries === 0 ? runId : `${runId}:r${recoveries}`;
}

export function listInstanceIds({ runId, recoveries: last }: Run): string[] {
  return Array.from({ length: last + 1 }, (_, recoveries) => getInstanceId({ runId, recoveries }));
}

export async function startOrchestration(context: AppContext, run: Run, etag?: string): Promise<void> {
  const next = getNextStep(run, await context.store.definitions.readRunPipeline(run), getTiming(context));
  await context.orchestrations.start(ORCHESTRATIONS.run, getInstanceId(run), {
    runId: run.runId,
    next: { ...next, etag },
    inlinePolls: INLINE_POLLS,
  });
}

/** Records a run and starts its orchestration, or does whichever of the two an earlier try left undone. */
export async function launchRun(context: AppContext, newRun: Run): Promise<void> {
  const etag = await context.store.runs.create(newRun);
  // An older one may have been started by the watchdog, and a second start would replace it even if it was terminated.
  const isYoung = context.now() - newRun.createdAt < LAUNCH_GRACE_MS;
  if (etag !== undefined && isYoung) return startOrchestration(context, newRun, etag);
  const run = await context.store.runs.get(newRun.runId);
  if (run && !run.result && !(await context.orchestrations.status(getInstanceId(run))))
    await startOrchestration(context, run);
}

/** For a run that has no slice. Its entry among the open runs comes first: from then on the watchdog looks after it. */
export async function launchUnscheduledRun(context: AppContext, newRun: Run): Promise<void> {
  if (!(await context.store.runs.get(newRun.runId)))
    await context.store.openManualRuns.write(newRun.runId, newRun);
  await launchRun(context, newRun);
}

/** Only a hint: a run that waits for a slot also polls, and one that is cancelled or whose job has ended is woken again. */
export async function wakeRun(context: AppContext, run: Run): Promise<void> {
  try {
    const status = await context.orchestrations.status(getInstanceId(run));
    if (status) await context.orchestrations.wake(status.watch ?? getInstanceId(run));
  } catch (error) {
    context.log('warn', `A run could not be woken: ${getErrorMessage(error)}`, { runId: run.runId });
  }
}

/** Deletes the history of each of a run's orchestrations and of their watches. */
export async function purgeRunHistory({ orchestrations }: AppContext, run: Run): Promise<void> {
  for (const instanceId of listInstanceIds(run)) {
    const status = await orchestrations.status(instanceId);
    if (!status) continue;
    // The orchestration goes last, since it is what leads to its watches.
    const lastWatch = status.watchCount ?? Number(/\d+$/.exec(status.watch ?? '')?.[0] ?? 0);
    for (
      let watch = 1;
      (await orchestrations.purge(`${instanceId}:w${watch}`)) || watch < lastWatch;
      watch++
    );
    await orchestrations.purge(instanceId);
  }
}
