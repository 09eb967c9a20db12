/** Finishes an attempt whose outcome is stored. Nothing that goes wrong here changes that outcome. */
import type { ActivityId } from '../model/activity-id';
import { JobError } from '../model/failure';
import { type Attempt, type AttemptOutcome, type ClusterAddress, isInSynapse } from '../model/run';
import { DAY_MS } from '../model/time';
import { addWarnings, closeAttempt, postponeAttempt } from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { type FailureLogs, findRootCause } from '../pipelines/root-cause';
import type { JobService } from '../services/job-service';
import { openJobService } from '../services/open-job-service';
import { toPendingCleanUp } from '../store/store';
import { type CollectedLogs, collectLogs } from './shared/collect-logs';
import { recordOrphanedJob } from './shared/orphaned-jobs';
import { releaseSlot } from './shared/slots';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

const NO_LOGS: CollectedLogs = { tails: {}, warnings: [] };

function withRootCause(outcome: AttemptOutcome, logs: FailureLogs, cluster?: ClusterAddress): AttemptOutcome {
  const isVague = outcome.error?.code === 'JobFailed' || outcome.error?.code === 'LaunchFailed';
  const service = isInSynapse(cluster) ? 'synapse' : 'hdinsight';
  return { ...outcome, error: (isVague ? findRootCause(logs, service) : undefined) ?? outcome.error };
}

/** Undefined while the logs are worth waiting for. */
async function getLogs(
  step: StepContext,
  service: JobService,
  attempt: Attempt,
  mayWait: boolean,
): Promise<CollectedLogs | undefined> {
  const { debugInfo } = step.jobs.getDefinition(attempt);
  const { status: ending } = attempt.outcome!;
  const shouldCopy = debugInfo === 'Always' || (debugInfo === 'Failure' && ending === 'Failed');
  if (!shouldCopy && ending === 'Succeeded') return NO_LOGS;
  const found = await catchJobError(() => service.getLogStatus(attempt));
  const status = found instanceof JobError ? undefined : found;
  if (mayWait && !status?.isReady) return undefined;
  const logs = await collectLogs(step, service, attempt, status, shouldCopy);
  if (logs.problem === undefined) return logs;
  return mayWait
    ? undefined
    : { ...logs, warnings: [...logs.warnings, `The logs are incomplete: ${logs.problem}`] };
}

/** False while the service is worth waiting for. After that, the watchdog tries for a day. */
async function cleanUp(
  { context, record }: StepContext,
  service: JobService,
  attempt: Attempt,
  mayWait: boolean,
): Promise<boolean> {
  // The record of a job that may be alive is left alone.
  if (attempt.outcome?.stray === 'await') return true;
  const isDone = await catchJobError(() => service.cleanUp(attempt));
  if (isDone instanceof JobError && mayWait) return false;
  if (isDone !== true && !service.provisioning)
    await context.store.pendingCleanUps.write(
      attempt.key,
      toPendingCleanUp(record.run, attempt, context.now() + DAY_MS),
    );
  return true;
}

export async function copyLogs(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record, secrets } = step;
  const attempt = record.findAttempt(id, 'Ended');
  if (!attempt?.outcome) return NOTHING_TO_DO;
  const { outcome, slotPool, key } = attempt;
  if (!attempt.waiting) {
    if (attempt.cluster && attempt.claim)
      await context.store.watchedJobs.remove({
        runId: record.run.runId,
        job: { cluster: attempt.cluster, key },
      });
    await recordOrphanedJob(context, record.run, attempt);
    if (slotPool) await releaseSlot(context, slotPool, { runId: record.run.runId, attemptKey: key });
  }

  const service = attempt.cluster && openJobService(context, attempt.cluster);
  const mayWait = context.now() < outcome.endedAt + context.settings.logWaitMs;
  const hasJob = service && attempt.claim;
  const logs = hasJob ? await getLogs(step, service, attempt, mayWait) : NO_LOGS;
  if (!logs || (hasJob && !(await cleanUp(step, service, attempt, mayWait)))) {
    const reason = 'Its job has ended, and its logs are awaited.';
    await record.changeAttempt(attempt, (latest, timing) => postponeAttempt(latest, reason, timing));
    return reason;
  }
  await service?.provisioning?.release(attempt);

  const { tails, tailOffsets, logLocation, warnings } = logs;
  const found = {
    outcome: withRootCause(outcome, secrets.masker.json(tails), attempt.cluster),
    logLocation,
    tailOffsets,
  };
  await record.changeAttempt(attempt, (latest) =>
    addWarnings(closeAttempt({ ...latest, ...found }), ...warnings),
  );
  if (!hasJob) return 'No job was submitted, so there are no logs.';
  return logLocation ? `The logs are in ${logLocation}` : 'No logs were copied.';
}
