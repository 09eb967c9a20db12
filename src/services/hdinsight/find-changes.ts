/** What Livy alone shows of many jobs, without the calls to YARN that decide an outcome. */
import type { WatchedJob } from '../../model/orchestration';
import { type Instant, MINUTE_MS } from '../../model/time';
import { launcherFailed } from '../../pipelines/root-cause';
import { mapInParallel } from '../../store/parallel';
import type { JobChange } from '../job-service';
import { hasEnded } from './batches';
import { catchClusterError, ClusterError } from '../http/cluster-error';
import type { Batch, Cluster, Livy } from './cluster';

export type WatchedBatch = WatchedJob & { batchId: number };

/** Most jobs are running by then, so that one write stores both that and the application. */
const APPLICATION_CAN_WAIT_MS = MINUTE_MS;
/** Fewer jobs are asked for by id. */
const MIN_JOBS_TO_LIST = 3;
/** A listing also holds other people's batches, and ten lines of log for each, so its size is limited. */
const LISTED_PER_JOB = 20;
const MAX_LISTED = 2000;
const ASK_BY_ID_WITHIN_MS = MINUTE_MS / 2;
/** In one poll, roughly. Where more jobs are being launched, they take turns. */
const MAX_LOG_READS = 10;

/** A batch that the listing lacks, for whatever reason, is asked for by id. One that there was no time for is left out. */
async function readBatches(
  livy: Livy,
  jobs: WatchedBatch[],
  now: () => Instant,
): Promise<Map<number, Batch | null>> {
  const size = Math.min(jobs.length * LISTED_PER_JOB, MAX_LISTED);
  const listed = jobs.length < MIN_JOBS_TO_LIST ? [] : await catchClusterError(livy.listNewestBatches(size));
  const batches = new Map<number, Batch | null>(
    (listed instanceof ClusterError ? [] : listed).map((batch) => [batch.id, batch]),
  );
  const ids = jobs.map(({ batchId }) => batchId).filter((id) => !batches.has(id));
  // Each poll begins at another job, so that none is always last.
  const [first, deadline] = [now() % Math.max(ids.length, 1), now() + ASK_BY_ID_WITHIN_MS];
  await mapInParallel([...ids.slice(first), ...ids.slice(0, first)], async (id) => {
    if (now() < deadline) batches.set(id, await livy.getBatch(id));
  });
  return batches;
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

export async function findChanges(
  cluster: Cluster,
  jobs: WatchedBatch[],
  now: () => Instant,
): Promise<JobChange[]> {
  const batches = await readBatches(cluster.livy, jobs, now);
  const readAt = now();
  const changes = jobs.map((job) => {
    const batch = batches.get(job.batchId);
    return batch === undefined ? 'none' : compare(cluster, job, batch, readAt);
  });
  const turns = Math.ceil(changes.filter((change) => change === 'launching').length / MAX_LOG_READS);
  return mapInParallel(jobs, async ({ batchId }, index) => {
    const change = changes[index]!;
    if (change !== 'launching') return change;
    if ((batchId + readAt) % turns !== 0) return 'none';
    // Livy 0.5 takes two minutes to notice that its launcher has failed.
    const log = await catchClusterError(cluster.livy.readLog(batchId));
    return typeof log === 'string' && launcherFailed(log) ? 'mayHaveEnded' : 'none';
  });
}
