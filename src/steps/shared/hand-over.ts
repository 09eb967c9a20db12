/** A run hands its running jobs to their cluster's watcher, and sleeps until that wakes it. */
import pTimeout from 'p-timeout';
import { isSameJson } from '../../model/json';
import type { NextStep, Wait, WatchedJob } from '../../model/orchestration';
import { SECOND_MS } from '../../model/time';
import { maskError } from '../../services/app-context';
import { startOrWakeWatcher } from '../../services/durable/cluster-watchers';
import { openJobService } from '../../services/open-job-service';
import { mapInParallel } from '../../store/parallel';
import { toClusterKey } from '../../store/watched-jobs';
import { type StepContext, toLogFields } from './step-context';

const FIRST_LOOK_LIMIT_MS = 2 * SECOND_MS;
/** A job that woke its run for nothing is not handed back sooner, since it might wake it again at once. */
const HAND_BACK_AFTER_MS = 10 * SECOND_MS;

/** A run's only job needs no watcher if it is over already. A failure is left for the watcher to meet. */
export async function mayHaveEndedAtOnce({ context }: StepContext, next: NextStep): Promise<boolean> {
  const [job, ...others] = next.kind === 'wait' ? next.jobs : [];
  if (!job || others.length > 0) return false;
  const look = async (): Promise<boolean> =>
    (await openJobService(context, job.cluster).findChanges([job])).includes('mayHaveEnded');
  return pTimeout(look(), { milliseconds: FIRST_LOOK_LIMIT_MS }).catch(() => false);
}

/** False where the run must keep one of the jobs for now. */
async function addToWatcher(
  { context, record }: StepContext,
  clusterKey: string,
  jobs: WatchedJob[],
): Promise<boolean> {
  const { watchedJobs } = context.store;
  const { runId, version } = record.run;
  const stored = await watchedJobs.listForRun(clusterKey, runId);
  const results = await mapInParallel(jobs, async (job) => {
    const known = stored.find((each) => each.job.key === job.key);
    if (known?.wokenAt !== undefined && context.now() - known.wokenAt < HAND_BACK_AFTER_MS) return 'kept';
    const isWatched = known !== undefined && known.wokenAt === undefined;
    // A conflict means that the watcher has just written the row, and it wakes the run if it has reason to.
    if (!isWatched || !isSameJson(known.job, job))
      await watchedJobs.write({ runId, version, job }, known?.etag);
    return isWatched ? 'watched' : 'added';
  });
  const added = jobs.filter((_, at) => results[at] === 'added');
  try {
    if (added.length > 0) await startOrWakeWatcher(context, clusterKey);
  } catch (error) {
    // Otherwise the next try would take them for watched.
    await mapInParallel(added, (job) => watchedJobs.remove({ runId, job }));
    throw error;
  }
  return !results.includes('kept');
}

/** Gives the wait that is left. Where the hand-over fails, the run polls once more itself, and tries again then. */
export async function handOverJobs(step: StepContext, wait: Wait): Promise<Wait> {
  const { context, record } = step;
  try {
    const groups = Map.groupBy(wait.jobs, ({ cluster }) => toClusterKey(cluster));
    const areWatched = await mapInParallel(groups, ([clusterKey, jobs]) =>
      addToWatcher(step, clusterKey, jobs),
    );
    if (groups.size === 0 || areWatched.includes(false)) return wait;
    return { ...wait, until: wait.rereadAt, jobs: [], awaitsWatcher: true };
  } catch (error) {
    const message = `A job could not be handed to its cluster's watcher: ${maskError(context, error)}`;
    context.log('warn', message, toLogFields(record.run));
    return wait;
  }
}
