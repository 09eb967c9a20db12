/** One poll of a cluster's watcher: it asks about all the cluster's jobs, and wakes the runs that have work. */
import { stringifyJson } from '../model/json-text';
import type { ActivityFunctionCalls, WatchedJob } from '../model/orchestration';
import { MINUTE_MS, SECOND_MS } from '../model/time';
import type { Task } from '../pipelines/activity-rules';
import { listTasks } from '../pipelines/next-step';
import { getTiming, nextClusterPollAt } from '../pipelines/timing';
import { type AppContext, maskError } from '../services/app-context';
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
  const jobs = watched.map((each) => each.job);
  const noAnswer = jobs.map((): JobChange => 'mayHaveEnded');
  const askedAt = app.now();
  const ask = async (mayUseCachedSecrets?: true): Promise<JobChange[]> => {
    const current = await definitions.currentSince(askedAt - DEPLOYMENT_LAG_MS, app.now());
    const factory = await definitions.factory(version);
    if (!current) return noAnswer;
    return openJobService({ ...app, current, factory, mayUseCachedSecrets }, job.cluster).findChanges(jobs);
  };
  return ask(true)
    .catch(() => (app.now() - askedAt < ASK_AGAIN_WITHIN_MS ? ask() : noAnswer))
    .catch(() => noAnswer);
}

/** Undefined where the run, by its record, does not leave this job to a watcher. */
function findWatchTask({ context, record }: StepContext, { key }: WatchedJob): Task | undefined {
  const tasks = listTasks(record.run, record.pipeline, getTiming(context));
  return tasks.find(({ watchedJob }) => watchedJob?.key === key);
}

/** One run's error holds up no other, and is met again at a later poll. */
async function forEachRun(
  context: AppContext,
  watched: StoredWatchedJob[],
  work: (context: AppContext, runId: string, ofRun: StoredWatchedJob[]) => Promise<void>,
): Promise<void> {
  await mapInParallel(
    Map.groupBy(watched, ({ runId }) => runId),
    ([runId, ofRun]) =>
      work(context, runId, ofRun).catch((error: unknown) =>
        context.log('warn', `A cluster's watcher could not reach a run: ${maskError(context, error)}`, {
          runId,
        }),
      ),
  );
}

/** The rows are marked first, so that a run which cannot be read is not tried for ever. */
async function wakeForJobs(context: AppContext, runId: string, ofRun: StoredWatchedJob[]): Promise<void> {
  const { watchedJobs } = context.store;
  await mapInParallel(ofRun, async ({ etag, timesWoken = 0, ...row }) => {
    if (timesWoken >= MAX_TIMES_WOKEN) await watchedJobs.remove(row);
    else await watchedJobs.write({ ...row, wokenAt: context.now(), timesWoken: timesWoken + 1 }, etag);
  });
  const step = await loadRun(context, runId);
  const dealtWith = ofRun.filter(
    ({ job, wokenAt }) => !step || (wokenAt !== undefined && !findWatchTask(step, job)),
  );
  await mapInParallel(dealtWith, (row) => watchedJobs.remove(row));
  if (step && !step.record.run.result) await wakeRun(context, step.record.run);
}

/** Looks at a run's live jobs for it, and wakes it only if that leaves it work. */
async function storeProgress(context: AppContext, runId: string, ofRun: StoredWatchedJob[]): Promise<void> {
  const step = await loadRun(context, runId).catch(() => undefined);
  const leftToRun = await Promise.all(
    ofRun.map(async ({ etag, ...row }) => {
      const attempt =
        step &&
        findWatchTask(step, row.job) &&
        step.record.run.attempts.find(({ key }) => key === row.job.key);
      // After an error the run meets the same one, and records it.
      const note = step && attempt && (await observeAttempt(step, attempt).catch(() => undefined));
      const job = note && findWatchTask(step, row.job)?.watchedJob;
      if (!job) return [{ ...row, etag }];
      await context.store.watchedJobs.write({ ...row, job }, etag);
      return [];
    }),
  );
  if (leftToRun.flat().length > 0) await wakeForJobs(context, runId, leftToRun.flat());
}

/** Gives the jobs that are still watched. */
async function pollJobs(context: AppContext, watched: StoredWatchedJob[]): Promise<StoredWatchedJob[]> {
  const changes = await askCluster(context, watched);
  const having = (change: JobChange): StoredWatchedJob[] => watched.filter((_, at) => changes[at] === change);
  await forEachRun(context, having('mayHaveEnded'), wakeForJobs);
  const deadline = context.now() + STORE_PROGRESS_WITHIN_MS;
  await forEachRun(context, having('progressed'), async (...run) => {
    if (context.now() < deadline) await storeProgress(...run);
  });
  return [...having('none'), ...having('progressed')];
}

export async function pollCluster(
  context: AppContext,
  { clusterKey }: ActivityFunctionCalls['pollCluster']['input'],
): Promise<ActivityFunctionCalls['pollCluster']['result']> {
  const all = await context.store.watchedJobs.listForCluster(clusterKey);
  const unanswered = all.filter(({ wokenAt = Infinity }) => context.now() - wokenAt >= WAKE_AGAIN_AFTER_MS);
  await forEachRun(context, unanswered, wakeForJobs);
  const groups = Map.groupBy(
    all.filter(({ wokenAt }) => wokenAt === undefined),
    ({ version, job }) => stringifyJson([version, job.cluster]),
  );
  const live = await Promise.all([...groups.values()].map((watched) => pollJobs(context, watched)));
  const jobs = live.flat().map(({ job }) => job);
  return { nextPollAt: jobs.length > 0 ? nextClusterPollAt(jobs, getTiming(context)) : null };
}
