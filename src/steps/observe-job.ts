import type { ActivityId } from '../model/activity-id';
import { formatDuration } from '../expressions';
import { isSameJson } from '../model/json';
import { JobError } from '../model/failure';
import type { Attempt, JobHandle } from '../model/run';
import { DAY_MS } from '../model/time';
import { getDeadline } from '../pipelines/activities/job';
import { addWarnings, cancelledEnding, endAttempt, type Ending, unknownEnding } from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { truncateLine } from '../pipelines/root-cause/text';
import { combineValues, toRunValue } from '../pipelines/run-values';
import type { Timing } from '../pipelines/timing';
import { MASK } from '../secrets/masker';
import type { JobObservation, ObserveOptions } from '../services/job-service';
import { openJobService } from '../services/open-job-service';
import { NOTHING_TO_DO, type StepContext, toLogFields } from './shared/step-context';

const WAIT_FOR_FIX_MS = 7 * DAY_MS;

type StoredObservation = Omit<JobObservation, 'returned'> & Pick<Attempt, 'output'>;

/** How the attempt ends once its job has been stopped. Undefined where the job may go on. */
function getStopEnding({ record, jobs }: StepContext, attempt: Attempt): Ending | undefined {
  const { stopping, policy } = attempt;
  if (stopping !== 'timeout') return stopping && cancelledEnding(record.findCancellation(attempt));
  const limit = formatDuration((policy ?? jobs.getDefinition(attempt)).timeoutMs ?? 0);
  return {
    status: 'Failed',
    error: { code: 'TimedOut', message: `The job was stopped at its timeout of ${limit}.` },
  };
}

/** Stores why the job is to be stopped, before it is. */
async function recordStopping({ context, record, jobs }: StepContext, attempt: Attempt): Promise<void> {
  const isOverdue = context.now() >= (getDeadline(attempt, jobs.getDefinition(attempt)) ?? Infinity);
  const stopping = record.findCancellation(attempt) ? 'cancel' : isOverdue ? 'timeout' : undefined;
  if (stopping && !attempt.stopping)
    await record.changeAttempt(attempt, (latest) => ({ ...latest, stopping: latest.stopping ?? stopping }));
}

/** The service's account of a failure can quote the job's arguments, so it is kept only if it can be masked. */
async function withMaskedError(
  { jobs, secrets }: StepContext,
  attempt: Attempt,
  seen: JobObservation,
): Promise<JobObservation> {
  const { ending } = seen;
  if (!ending?.error) return seen;
  const error = await catchJobError(() => jobs.learnSecrets(attempt));
  const message = error
    ? `The cluster's message is withheld, since it could not be masked: ${error.message}`
    : truncateLine(secrets.masker.text(ending.error.message).split('\n')[0]!);
  return { ...seen, ending: { ...ending, error: { ...ending.error, message } } };
}

/** What a job returns may repeat a secret that it was given, so all of it is hidden where those are not known. */
async function saveOutput(
  { jobs, data, secrets }: StepContext,
  attempt: Attempt,
  { returned, ...seen }: JobObservation,
): Promise<StoredObservation> {
  if (!returned) return seen;
  const isSecure =
    (await catchJobError(() => jobs.learnSecrets(attempt))) ?? jobs.getDefinition(attempt).secureOutput;
  const content = toRunValue(returned.value, isSecure ? MASK : returned.value, secrets.masker, 'caller');
  const output = combineValues([content], ([value = null]) => returned.toOutput(value));
  const stored = await catchJobError(() => Promise.resolve(data.save(output)));
  if (!(stored instanceof JobError)) return { ...seen, output: stored };
  return { ...seen, ending: { status: 'Failed', error: { code: stored.code, message: stored.message } } };
}

function applyObservation(
  attempt: Attempt,
  { handle, isFound, ending, output, warning }: StoredObservation,
  timing: Timing,
): Attempt {
  const updated = addWarnings(
    { ...attempt, ...handle, output, phase: isFound ? 'Submitted' : attempt.phase, silence: undefined },
    warning,
  );
  return ending ? endAttempt(updated, ending, timing) : updated;
}

/** A service that does not answer says nothing about the job, so the job is still followed. */
function applyNoAnswer(attempt: Attempt, { code, message }: JobError, timing: Timing): Attempt {
  const silence = { since: attempt.silence?.since ?? timing.now, reason: message };
  const silentMs = timing.now - silence.since;
  // A person can fix credentials or a definition, and is given time for that unless the job is to be stopped.
  const isFixable = code !== 'ClusterUnreachable' && !attempt.stopping;
  if (silentMs < Math.max(timing.silenceLimitMs, isFixable ? WAIT_FOR_FIX_MS : 0))
    return { ...attempt, silence };
  const why = `the cluster has not answered for ${formatDuration(silentMs)} (${message}).`;
  return endAttempt(attempt, unknownEnding(why, attempt.stopping !== undefined), timing);
}

/** Looks at a job that may have been submitted, and stops it after a cancel or at its timeout. */
export async function observeAttempt(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record, jobs, secrets } = step;
  const first = record.findAttempt(id, 'Claimed', 'Submitted');
  if (first) await recordStopping(step, first);
  const attempt = record.findAttempt(id, 'Claimed', 'Submitted');
  if (!attempt) return NOTHING_TO_DO;

  const saved: JobHandle = {};
  const options: ObserveOptions = {
    stopAs: getStopEnding(step, attempt),
    async saveLauncherLog(read) {
      const log = await catchJobError(() => jobs.learnSecrets(attempt).then(read));
      if (log instanceof JobError)
        context.log(
          'warn',
          secrets.masker.text(`A launcher's log is lost: ${log.message}`),
          toLogFields(record.run),
        );
      else if (log !== undefined)
        await context.store.runBlobs.saveLog(record.run.runId, attempt.key, 'livy', secrets.masker.text(log));
    },
    saveHandle: (handle) =>
      record.changeAttempt(attempt, (latest) => ({ ...latest, ...Object.assign(saved, handle) })),
  };
  const seen = await catchJobError(async () => {
    const observation = await openJobService(context, attempt.cluster!).observe(attempt, options);
    return saveOutput(step, attempt, await withMaskedError(step, attempt, observation));
  });
  // An unusable reply is quoted, and may itself quote the job.
  if (seen instanceof JobError) await catchJobError(() => jobs.learnSecrets(attempt));

  await record.changeAttempt(attempt, (latest, timing) => {
    // Another execution has learned something since, and this look may be the older one.
    if (!isSameJson(latest, { ...attempt, ...saved })) return latest;
    return seen instanceof JobError
      ? applyNoAnswer(latest, seen, timing)
      : applyObservation(latest, seen, timing);
  });
  return describeAttempt(record.latest(attempt));
}
