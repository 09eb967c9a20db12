/** Jobs that outlive their attempt: a submission that arrives late, or one whose outcome was unknown. */
import type { Attempt, Run } from '../../model/run';
import { DAY_MS, HOUR_MS } from '../../model/time';
import { catchJobError } from '../../pipelines/job-errors';
import { overlaps } from '../../scheduling/windows';
import type { AppContext, ServiceContext } from '../../services/app-context';
import type { JobService } from '../../services/job-service';
import { openEarlierJobService } from '../../services/open-job-service';
import type { OrphanedJob } from '../../store/orphaned-jobs';

const WATCH_MS = { kill: 6 * HOUR_MS, await: 7 * DAY_MS };

export async function recordOrphanedJob(
  { store }: AppContext,
  run: Run,
  { key, activity, iteration, cluster, outcome, yarnRefusal, batchId, listPosition }: Attempt,
): Promise<void> {
  if (!outcome?.stray || !cluster) return;
  const { runId, version, pipeline, window = run.parent?.window } = run;
  const watchUntil = outcome.endedAt + WATCH_MS[outcome.stray];
  await store.orphanedJobs.add({
    key,
    runId,
    version,
    pipeline,
    activity,
    iteration,
    window,
    cluster,
    action: outcome.stray,
    watchUntil,
    yarnRefusal,
    batchId,
    listPosition,
  });
}

/** Names the job if it is alive, having cancelled it where that is its action. */
export async function checkOrphanedJob(
  { log }: AppContext,
  service: JobService,
  orphan: OrphanedJob,
): Promise<string | undefined> {
  const { key, runId, action } = orphan;
  if (action === 'await') return service.findLiveJob(orphan);
  const name = await service.cancel(orphan);
  if (name !== undefined)
    log('warn', `Killing ${name}, which is alive although its attempt has ended.`, { runId, attempt: key });
  return name;
}

/** Another run of the window may have its items in another order, so any of its iterations could be this one. */
function isSameWork(orphan: OrphanedJob, run: Run, attempt: Attempt): boolean {
  if (orphan.runId === run.runId) return orphan.iteration === attempt.iteration;
  const { window = run.parent?.window } = run;
  const isResumed = orphan.runId === run.inherited?.runId;
  return (
    isResumed || (orphan.window !== undefined && window !== undefined && overlaps(orphan.window, window))
  );
}

/** The name of a live job of an earlier attempt at the same work. `url` is that of this attempt's service. */
export async function findConflictingJob(
  context: ServiceContext,
  run: Run,
  attempt: Attempt,
  url: string,
): Promise<string | undefined> {
  for (const orphan of await context.store.orphanedJobs.listForActivity(run.pipeline, attempt.activity)) {
    if (!isSameWork(orphan, run, attempt)) continue;
    const open = (): Promise<JobService> => openEarlierJobService(context, context.current, orphan);
    // What the service now refuses to this attempt, it refuses for the earlier one too.
    const job = { ...orphan, yarnRefusal: attempt.yarnRefusal ?? orphan.yarnRefusal };
    const name = await catchJobError(async () => checkOrphanedJob(context, await open(), job));
    if (typeof name === 'string') return name;
    // Another cluster may be gone for good, and then nothing is known to be alive. This one has just answered.
    // The same linked service can lead elsewhere in the version that the orphan's run began with.
    const isSameService = JSON.stringify(orphan.cluster) === JSON.stringify(attempt.cluster);
    if (name && isSameService && (await catchJobError(async () => (await open()).getUrl())) === url)
      throw name;
  }
  return undefined;
}
