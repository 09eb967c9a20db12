import type { ActivityId } from '../model/activity-id';
import { JobError } from '../model/failure';
import type { Attempt } from '../model/run';
import { addWarnings, applyJobError, postponeAttempt } from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { openJobService } from '../services/open-job-service';
import {
  acquireSlot,
  findJobLimit,
  findRunWait,
  getComputeName,
  releaseSlot,
  type WaitReason,
} from './shared/slots';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

/** Why the attempt has no slot yet, unless it has one or needs none. */
async function queueForSlot(
  { context, record: { run, pipeline } }: StepContext,
  { slotPool, key, cluster }: Attempt,
): Promise<WaitReason | undefined> {
  const runWait = await findRunWait(context, run, pipeline);
  if (!slotPool || !cluster) return runWait;
  if (runWait && !runWait.isPaused) {
    // The run that has its pipeline's slot must not queue behind it.
    await releaseSlot(context, slotPool, { runId: run.runId, attemptKey: key });
    return runWait;
  }
  const limit = findJobLimit(context, cluster) ?? Infinity;
  const queueName = `for ${getComputeName(cluster)}, whose maxConcurrentJobs is ${limit}`;
  return (await acquireSlot(context, { key: slotPool, limit, queueName }, run, key)) ?? runWait;
}

/**
 * Waits for a slot on the cluster, which the attempt then holds until its job has ended, and for an on-demand
 * cluster, which it holds until its logs are safe. A queued attempt holds that cluster too, so that it is not
 * deleted between two jobs, unless it is paused.
 */
export async function acquireCluster(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record, jobs } = step;
  const attempt = record.findAttempt(id, 'AwaitingCluster');
  if (!attempt?.cluster) return NOTHING_TO_DO;
  const { run } = record;
  const { slotPool, key, cluster } = attempt;
  if (record.findCancellation(attempt)) {
    await record.cancelAttempt(attempt);
    return describeAttempt(record.latest(attempt));
  }

  const { provisioning } = openJobService(context, cluster);
  const queued = await queueForSlot(step, attempt);
  const request = { run, key, hasSlot: !queued, jobStorage: jobs.getDefinition(id).storage?.name ?? '' };
  if (queued?.isPaused && cluster.instance) await provisioning?.release(attempt);
  const compute =
    provisioning && !queued?.isPaused ? await catchJobError(() => provisioning.acquire(request)) : undefined;

  await record.changeAttempt(attempt, (latest, timing) => {
    if (compute instanceof JobError) return applyJobError(latest, compute, timing);
    const assigned = { ...latest, cluster: { ...cluster, instance: compute?.instance } };
    const reason = compute?.waitReason ?? queued?.reason;
    if (reason) return postponeAttempt(assigned, reason, timing, queued?.isPaused);
    return addWarnings({ ...assigned, phase: 'Prepared', waiting: undefined }, ...(compute?.warnings ?? []));
  });
  // A late repeat of this step must keep nothing for an attempt that has ended.
  const after = record.latest(attempt);
  if (slotPool && (after.outcome || after.phase === 'Closed'))
    await releaseSlot(context, slotPool, { runId: run.runId, attemptKey: key });
  if (after.phase === 'Closed') await provisioning?.release(after);
  return after.phase === 'Prepared'
    ? `${after.cluster?.instance ?? getComputeName(cluster)} has room for the job.`
    : describeAttempt(after);
}
