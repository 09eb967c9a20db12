/** One poll of a cluster's watcher: it asks about all the cluster's jobs, and wakes the runs that have work. */
import { groupBy } from '../model/group-by';
import { stringifyJson } from '../model/json-text';
import type { ActivityFunctionCalls, WatchedJob } from '../model/orchestration';
import { MINUTE_MS, SECOND_MS } from '../model/time';
import type { Task } from '../pipelines/activity-rules';
import { listTasks } from '../pipelines/next-step';
import { getTiming, nextClusterPollAt } from '../pipelines/timing';
import type { AppContext } from '../services/app-context';
import { wakeRun } from '../services/durable/runs';
import type { JobChange } from '../services/job-service';
import { openJobService } from '../services/open-job-service';
import { mapInParallel } from '../store/parallel';
import type { StoredWatchedJob } from '../store/watched-jobs';
import { observeAttempt } from './observe-job';
import { DEPLOYMENT_LAG_MS } from './shared/job-resolver';
import { loadRun, type StepContext } from './shared/step-context';

/** One failed call should not wake every run, so one that fails this quickly is repeated. */
const ASK_AGAIN_WITHIN_MS = 10 * SECOND_MS;
/** A run that has not dealt with its job by then may have missed the event. */
const WAKE_AGAIN_AFTER_MS = MINUTE_MS;
/** Each event makes a run that has stalled look alive to the watchdog, so they must end. */
const MAX_TIMES_WOKEN = 5;
/** Progress that is not stored by then is left for the next poll, so that a slow cluster does not hold this one up. */
const STORE_PROGRESS_WITHIN_MS = 30 * SECOND_MS;

/** For jobs of one version and address. Where there is no answer, each run must look for itself, and record why. */
async function askCluster(app: AppContext, watched: StoredWatchedJob[]): Promise<JobChange[]> {
  const { version, job } = watched[0]!;
  const { definitions } = app.store;
  const current = await definitions.currentSince(app.now() - DEPLOYMENT_LAG_MS, app.now());
  const factory = await definitions.findFactory(version);
  const noAnswer = watched.map((): JobChange => 'mayHaveEnded');
  if (!current || !factory) return noAnswer;
  const jobs = watched.map((each) => each.job);
  const ask = async (mayUseCachedSecrets?: true): Promise<JobChange[]> =>
    openJobService({ ...app, current, factory, mayUseCachedSecrets }, job.cluster).findChanges(jobs);
  const askedAt = app.now();
  return ask(true)
    .catch(() => (app.now() - askedAt < ASK_AGAIN_WITHIN_MS ? ask() : noAnswer))
    .catch(() => noAnswer);
}

/** Undefined where the run, by its record, does not leave this job to a watcher. */
function findWatchTask({ context, record }: StepContext, { key }: WatchedJob): Task | undefined {
  const tasks = listTasks(record.run, record.pipeline, getTiming(context));
  return tasks.find(({ watchedJob }) => watchedJob?.key === key);
}

async function wakeOwner(context: AppContext, { etag, ...watched }: StoredWatchedJob): Promise<void> {
  const { watchedJobs } = context.store;
  const { runId, job, timesWoken = 0 } = watched;
  const step = await loadRun(context, runId);
  const mayWakeAgain = step && (timesWoken === 0 || findWatchTask(step, job)) && timesWoken < MAX_TIMES_WOKEN;
  if (mayWakeAgain)
    await watchedJobs.write({ ...watched, wokenAt: context.now(), timesWoken: timesWoken + 1 }, etag);
  else await watchedJobs.remove(job.cluster, job.key);
  if (step && !step.record.run.result) await wakeRun(context, step.record.run);
}

/** Looks at a live job for its run. Gives the job as it is now, or undefined where the run has work. */
async function storeProgress(
  app: AppContext,
  { runId, job }: StoredWatchedJob,
): Promise<WatchedJob | undefined> {
  const step = await loadRun(app, runId);
  const activity = step && findWatchTask(step, job)?.activity;
  if (!step || activity === undefined) return undefined;
  await observeAttempt(step, activity);
  return findWatchTask(step, job)?.watchedJob;
}

/** Gives the jobs that are still watched. */
async function pollJobs(context: AppContext, watched: StoredWatchedJob[]): Promise<StoredWatchedJob[]> {
  const changes = await askCluster(context, watched);
  const having = (change: JobChange): StoredWatchedJob[] => watched.filter((_, at) => changes[at] === change);
  await mapInParallel(having('mayHaveEnded'), (each) => wakeOwner(context, each));
  const deadline = context.now() + STORE_PROGRESS_WITHIN_MS;
  await mapInParallel(having('progressed'), async (each) => {
    if (context.now() > deadline) return;
    // The run meets the same error, and records it.
    const job = await storeProgress(context, each).catch(() => undefined);
    if (!job) return wakeOwner(context, each);
    const { etag, ...record } = each;
    await context.store.watchedJobs.write({ ...record, job }, etag);
  });
  return [...having('none'), ...having('progressed')];
}

export async function pollCluster(
  context: AppContext,
  { clusterKey }: ActivityFunctionCalls['pollCluster']['input'],
): Promise<ActivityFunctionCalls['pollCluster']['result']> {
  const all = await context.store.watchedJobs.listForCluster(clusterKey);
  const unanswered = all.filter(({ wokenAt = Infinity }) => context.now() - wokenAt >= WAKE_AGAIN_AFTER_MS);
  await mapInParallel(unanswered, (each) => wakeOwner(context, each));
  const groups = groupBy(
    all.filter(({ wokenAt }) => wokenAt === undefined),
    ({ version, job }) => stringifyJson([version, job.cluster]),
  );
  const live = await Promise.all([...groups.values()].map((watched) => pollJobs(context, watched)));
  const jobs = live.flat().map(({ job }) => job);
  return { nextPollAt: jobs.length > 0 ? nextClusterPollAt(jobs, getTiming(context)) : null };
}
