/**
 * A job service has no idempotency key, and this step may run twice. So the right to submit is claimed in the table
 * first, by a nonce that only this execution knows. Every other execution can only look for the job.
 */
import type { ActivityId } from '../model/activity-id';
import { JobError } from '../model/failure';
import { type Attempt, findCancellation } from '../model/run';
import { SECOND_MS } from '../model/time';
import {
  addWarnings,
  applyJobError,
  cancelledEnding,
  endAttempt,
  postponeAttempt,
} from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import type { Timing } from '../pipelines/timing';
import type { AccessCheck, JobService, JobToSubmit, SubmitResult } from '../services/job-service';
import { openJobService } from '../services/open-job-service';
import { findConflictingJob } from './shared/orphaned-jobs';
import { findRunWait } from './shared/slots';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

/** The quiet period is counted from the claim, and allows this long for sending. */
const SEND_WITHIN_MS = 30 * SECOND_MS;

const TOO_LATE: SubmitResult = {
  kind: 'notSent',
  error: new JobError('ClusterUnreachable', 'The app was too slow to send the job in time.', true),
};

interface Submission extends AccessCheck {
  service: JobService;
  url: string;
  job: JobToSubmit;
}

/** Everything that can fail without any doubt about a launch is done before the claim. */
async function prepare({ context, record, jobs }: StepContext, attempt: Attempt): Promise<Submission> {
  const { key } = attempt;
  const details = await context.store.runBlobs.readDetails(record.run.runId, attempt);
  if (!details)
    throw new JobError(
      'InternalError',
      "The attempt's list of files is missing from the app's storage. Rerun it.",
    );
  const job = { job: await jobs.resolveJob(attempt), key, files: details.files ?? {} };
  const service = openJobService(context, attempt.cluster!);
  const access = await service.checkAccess(attempt);
  const url = await service.getUrl();
  const submission = { service, url, job, ...access };
  if (access.waitReason) return submission;
  const other = await findConflictingJob(context, record.run, { ...attempt, ...access.handle }, url);
  return {
    ...submission,
    waitReason: other && `It waits for ${other}, a job of an earlier attempt, to end.`,
  };
}

/** `before` is the attempt as it was before the claim. */
function applyResult(attempt: Attempt, before: Attempt, result: SubmitResult, timing: Timing): Attempt {
  switch (result.kind) {
    case 'accepted':
      return { ...attempt, ...result.handle, phase: 'Submitted' };
    case 'notSent':
      return applyJobError({ ...before, clusterUrl: attempt.clusterUrl }, result.error, timing);
    case 'throttled': {
      const { until, reason } = result;
      return {
        ...before,
        waiting: { since: before.waiting?.since ?? timing.now, until, reason },
        silence: undefined,
      };
    }
    case 'rejected':
      return applyJobError(attempt, result.error, timing);
    case 'unknown':
      return addWarnings(attempt, result.warning);
  }
}

async function claimAndSend(
  { context, record }: StepContext,
  attempt: Attempt,
  { service, url, job, handle, warning }: Submission,
): Promise<SubmitResult | undefined> {
  const nonce = context.newId();
  await record.changeAttempt(attempt, (latest, timing, run) => {
    const cancellation = findCancellation(run, latest);
    if (cancellation) return endAttempt(latest, cancelledEnding(cancellation), timing);
    const claim = { nonce, at: timing.now };
    const checked = addWarnings({ ...latest, ...handle }, warning);
    return { ...checked, phase: 'Claimed', claim, clusterUrl: url, waiting: undefined, silence: undefined };
  });
  const claimed = record.latest(attempt);
  if (claimed.phase !== 'Claimed' || claimed.claim?.nonce !== nonce) return undefined;
  const isLate =
    context.now() - claimed.claim.at > Math.min(SEND_WITHIN_MS, context.settings.quietPeriodMs / 2);
  const result = isLate ? TOO_LATE : await service.submit(job);
  await record.changeAttempt(claimed, (latest, timing) =>
    latest.claim?.nonce === nonce ? applyResult(latest, attempt, result, timing) : latest,
  );
  return result;
}

export async function submitJob(step: StepContext, id: ActivityId): Promise<string> {
  const { record } = step;
  const attempt = record.findAttempt(id, 'Prepared');
  if (!attempt) return NOTHING_TO_DO;
  // An attempt that has just been given a slot or a cluster was checked then, and must not keep them through a pause.
  const mayBeHeld = !record.findCancellation(attempt) && !attempt.slotPool && !attempt.cluster?.instance;
  const wait = mayBeHeld ? await findRunWait(step.context, record.run, record.pipeline) : undefined;
  if (wait) {
    await record.changeAttempt(attempt, (latest, timing) => ({
      ...postponeAttempt(latest, wait.reason, timing, wait.isPaused),
      silence: undefined,
    }));
    return wait.reason;
  }
  const submission = record.findCancellation(attempt)
    ? undefined
    : await catchJobError(() => prepare(step, attempt));
  if (!submission) {
    await record.cancelAttempt(attempt);
  } else if (submission instanceof JobError) {
    await record.changeAttempt(attempt, (latest, timing) => applyJobError(latest, submission, timing));
  } else if (submission.waitReason) {
    const { waitReason, handle } = submission;
    await record.changeAttempt(attempt, (latest, timing) => ({
      ...postponeAttempt(latest, waitReason, timing),
      ...handle,
      silence: undefined,
    }));
  } else {
    const result = await claimAndSend(step, attempt, submission);
    if (result?.kind === 'accepted') return result.note;
  }
  const after = record.latest(attempt);
  return after.phase === 'Claimed'
    ? 'It is not known whether the cluster got the job; it will be looked for.'
    : describeAttempt(after);
}
