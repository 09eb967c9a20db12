/** A step that fails because of the app is tried again, but not for ever. */
import { type ActivityId, isSameActivity } from '../model/activity-id';
import type { Pipeline } from '../model/pipeline';
import type { Failure } from '../model/failure';
import { type Attempt, findCancellation, type Run, type StepError } from '../model/run';
import { getAttempts } from './activity-graph';
import {
  addAttempt,
  addWarnings,
  closeAttempt,
  createAttempt,
  endAttempt,
  replaceAttempt,
  unknownCallEnding,
  unknownEnding,
} from './attempts';
import { nextPollAt, type Timing } from './timing';

/** So that one failure before an outage and one after it are not taken for a lasting one. */
const MIN_TRIES = 5;

export interface StepFailure extends Partial<ActivityId> {
  /** Masked. */
  message: string;
  /** The app's own storage failed, which says nothing about the step. */
  isStorageError: boolean;
}

export function findStepError(run: Run, id: Partial<ActivityId>): StepError | undefined {
  return run.stepErrors?.find((error) => isSameActivity(error, id));
}

export function clearStepError(run: Run, id: Partial<ActivityId>): Run {
  const others = run.stepErrors?.filter((error) => !isSameActivity(error, id)) ?? [];
  return findStepError(run, id) ? { ...run, stepErrors: others.length > 0 ? others : undefined } : run;
}

/** Moves the attempt past the phase that it cannot complete. A job that may exist is never called failed. */
function skipPhase(attempt: Attempt, run: Run, message: string, timing: Timing): Attempt {
  if (attempt.outcome) return addWarnings(closeAttempt(attempt), `The logs may be incomplete: ${message}`);
  if (attempt.claim && attempt.kind) return endAttempt(attempt, unknownCallEnding(message), timing);
  if (attempt.claim)
    return endAttempt(
      attempt,
      unknownEnding(message, (findCancellation(run, attempt) ?? attempt.stopping) !== undefined),
      timing,
    );
  return endAttempt(attempt, { status: 'Failed', error: { code: 'InternalError', message } }, timing);
}

/** Gives up the activity's present step. Without an activity, the whole run fails. */
export function abandonStep(
  run: Run,
  pipeline: Pipeline,
  { activity, iteration }: Partial<ActivityId>,
  message: string,
  timing: Timing,
): Run {
  if (run.result) return run;
  if (activity === undefined) {
    const error: Failure = { code: 'InternalError', message };
    // Its jobs are stopped first.
    if (run.attempts.some(({ phase }) => phase !== 'Closed'))
      return { ...run, cancel: run.cancel ?? { at: timing.now, reason: message, error } };
    return { ...run, admission: undefined, result: { status: 'Failed', error, endedAt: timing.now } };
  }
  const open = getAttempts(run, { activity, iteration }).find(({ phase }) => phase !== 'Closed');
  if (open) return replaceAttempt(run, skipPhase(open, run, message, timing));
  const next = createAttempt(run, pipeline, { activity, iteration }, timing.now);
  return next ? addAttempt(run, skipPhase(next, run, message, timing)) : run;
}

export function recordStepFailure(
  run: Run,
  pipeline: Pipeline,
  { message, isStorageError, ...id }: StepFailure,
  timing: Timing,
): Run {
  if (run.result) return run;
  const earlier = findStepError(run, id);
  const [since, count] = [earlier?.since ?? timing.now, (earlier?.count ?? 0) + 1];
  const cleared = clearStepError(run, id);
  if (
    count >= MIN_TRIES &&
    timing.now - since >= (isStorageError ? timing.silenceLimitMs : timing.quietPeriodMs)
  )
    return abandonStep(
      cleared,
      pipeline,
      id,
      `sparkslice gave up a step that failed ${count} times: ${message}`,
      timing,
    );
  const error = { ...id, since, count, message, retryAt: nextPollAt(since, timing) };
  return { ...cleared, stepErrors: [...(cleared.stepErrors ?? []), error] };
}
