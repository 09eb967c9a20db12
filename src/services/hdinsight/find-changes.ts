/** What Livy alone shows of many jobs, without the calls to YARN that decide an outcome. */
import type { WatchedJob } from '../../model/orchestration';
import { type Instant, MINUTE_MS } from '../../model/time';
import { launcherFailed } from '../../pipelines/root-cause';
import { mapInParallel } from '../../store/parallel';
import type { JobChange } from '../job-service';
import { hasEnded } from './batches';
import { type Batch, catchClusterError, type Cluster, ClusterError, type Livy } from './cluster';

/** Most jobs are running by then, so that one write stores both that and the application. */
const APPLICATION_CAN_WAIT_MS = MINUTE_MS;
/** Fewer jobs are asked for by id. */
const MIN_JOBS_TO_LIST = 3;
/** A listing also holds other people's batches, and ten lines of log for each, so its size is limited. */
const LISTED_PER_JOB = 20;
const MAX_LISTED = 2000;
/** In one poll, roughly. Where more jobs are being launched, they take turns. */
const MAX_LOG_READS = 10;

/** A batch that the listing lacks, for whatever reason, is asked for by id. */
async function readBatches(livy: Livy, jobs: WatchedJob[]): Promise<(Batch | null)[]> {
  const size = Math.min(jobs.length * LISTED_PER_JOB, MAX_LISTED);
  const listed = jobs.length < MIN_JOBS_TO_LIST ? [] : await catchClusterError(livy.listNewestBatches(size));
  const byId = new Map((listed instanceof ClusterError ? [] : listed).map((batch) => [batch.id, batch]));
  return mapInParallel(jobs, async ({ batchId }) => byId.get(batchId) ?? livy.getBatch(batchId));
}

/** `launching` is a job whose launcher's log alone would show that it has failed. */
function compare(
  { yarn }: Cluster,
  job: WatchedJob,
  batch: Batch | null,
  now: Instant,
): JobChange | 'launching' {
  if (!batch || hasEnded(batch) || (batch.name ?? job.key) !== job.key) return 'mayHaveEnded';
  if (job.applicationId !== null && batch.applicationId !== job.applicationId) return 'mayHaveEnded';
  if (batch.state !== job.livyState) return 'progressed';
  if (job.applicationId !== null) return 'none';
  const hasTags = yarn && !job.withoutYarn;
  if (batch.applicationId === null) return hasTags ? 'launching' : 'none';
  // Without YARN's tags, the application is what tells this batch from a later one with the same id.
  return hasTags && now - job.submittedAt < APPLICATION_CAN_WAIT_MS ? 'none' : 'progressed';
}

export async function findChanges(cluster: Cluster, jobs: WatchedJob[], now: Instant): Promise<JobChange[]> {
  const batches = await readBatches(cluster.livy, jobs);
  const changes = jobs.map((job, index) => compare(cluster, job, batches[index] ?? null, now));
  const turns = Math.ceil(changes.filter((change) => change === 'launching').length / MAX_LOG_READS);
  return mapInParallel(jobs, async ({ batchId }, index) => {
    const change = changes[index]!;
    if (change !== 'launching') return change;
    if ((batchId + now) % turns !== 0) return 'none';
    // Livy 0.5 takes two minutes to notice that its launcher has failed.
    return launcherFailed((await cluster.livy.readLog(batchId)) ?? '') ? 'mayHaveEnded' : 'none';
  });
}
