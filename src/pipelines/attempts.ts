/** How an attempt moves from one phase to the next. */
import { findReferences } from '../expressions';
import { type ActivityId, isSameActivity } from '../model/activity-id';
import { sameName } from '../model/names';
import type { Activity, Pipeline } from '../model/pipeline';
import type { JobError } from '../model/failure';
import type { Attempt, AttemptOutcome, Cancellation, Run, Variables } from '../model/run';
import { findTemplates } from '../model/template';
import type { Instant } from '../model/time';
import type { Masker } from '../secrets/masker';
import { ActivityGraph, getAttempts } from './activity-graph';
import { getRules } from './activity-kinds';
import { findPosition } from './pipeline-index';
import { nextPollAt, type Timing } from './timing';

export type Ending = Omit<AttemptOutcome, 'endedAt'>;

function findVariablesRead(activity: Activity, variables: Variables | undefined): Variables | undefined {
  if (!variables) return undefined;
  const references = findTemplates(activity).flatMap(findReferences);
  return variables.filter(({ name }) =>
    references.some((each) => each.scope === 'variables' && sameName(name, each.name ?? name)),
  );
}

/** Undefined where the activity is not due for one. */
export function createAttempt(
  run: Run,
  pipeline: Pipeline,
  id: ActivityId,
  now: Instant,
): Attempt | undefined {
  const position = findPosition(pipeline, id.activity);
  const state = position && new ActivityGraph(run, pipeline).getState(id);
  if (!position || run.result || run.admission || state?.kind !== 'due' || state.at > now) return undefined;
  const { activity } = position;
  const { iteration } = id;
  const kind = getRules(activity).attemptKind;
  const number = getAttempts(run, id).length + 1;
  return {
    activity: activity.name,
    iteration,
    kind,
    number,
    key: `ss-${run.runId}-${position.number}${iteration === undefined ? '' : `i${iteration}`}-${number}`,
    phase: kind ? 'Prepared' : 'CheckingFolder',
    startedAt: now,
    variables: findVariablesRead(activity, run.variables),
  };
}

/** Only the latest attempt of an activity keeps its details, so that the row stays small. */
export function addAttempt(run: Run, attempt: Attempt): Run {
  const noDetails = { files: undefined, request: undefined, detailsInBlob: undefined };
  const earlier = run.attempts.map((other) =>
    isSameActivity(other, attempt) ? { ...other, ...noDetails } : other,
  );
  return { ...run, startedAt: run.startedAt ?? attempt.startedAt, attempts: [...earlier, attempt] };
}

export function replaceAttempt(run: Run, attempt: Attempt): Run {
  return { ...run, attempts: run.attempts.map((other) => (other.key === attempt.key ? attempt : other)) };
}

/** Stores the outcome. The activity goes on only once the attempt is closed. */
export function endAttempt(attempt: Attempt, ending: Ending, { now }: Timing): Attempt {
  const { waiting, search, silence, livyState, ...rest } = attempt;
  return { ...rest, phase: 'Ended', outcome: { ...ending, endedAt: now } };
}

/** For an attempt that has ended, and has no logs or clean-up left. */
export function closeAttempt(attempt: Attempt): Attempt {
  return { ...attempt, phase: 'Closed', waiting: undefined };
}

/** Its present phase is tried again later. */
export function postponeAttempt(attempt: Attempt, reason: string, timing: Timing, isPaused?: true): Attempt {
  const since = attempt.waiting?.since ?? timing.now;
  return { ...attempt, waiting: { since, until: nextPollAt(since, timing), reason, isPaused } };
}

/** Before a submission, a transient error is retried for `quietPeriodMs`. Any other ends the attempt. */
export function applyJobError(
  attempt: Attempt,
  { code, message, transient, errorCode }: JobError,
  timing: Timing,
): Attempt {
  const since = attempt.silence?.since ?? timing.now;
  if (!transient || timing.now - since >= timing.quietPeriodMs)
    return endAttempt(attempt, { status: 'Failed', error: { code, message, errorCode } }, timing);
  return { ...postponeAttempt(attempt, message, timing), silence: { since, reason: message } };
}

export function addWarnings(attempt: Attempt, ...warnings: (string | undefined)[]): Attempt {
  const added = warnings.filter((warning) => warning !== undefined);
  return added.length === 0
    ? attempt
    : { ...attempt, warnings: [...new Set([...(attempt.warnings ?? []), ...added])] };
}

export function cancelledEnding(cancellation: Cancellation | undefined): Ending {
  return {
    status: 'Cancelled',
    error: { code: 'Cancelled', message: cancellation?.reason ?? 'It was cancelled.' },
  };
}

/** If the job appears later, it is killed where it `mustStop`, and otherwise waited for. */
export function unknownEnding(why: string, mustStop: boolean): Ending {
  const message = `The job may have run, and its outcome is unknown: ${why} Check its output, then rerun or mark the slice.`;
  return { status: 'Failed', error: { code: 'OutcomeUnknown', message }, stray: mustStop ? 'kill' : 'await' };
}

/** For a request that may have been carried out. */
export function unknownCallEnding(why: string): Ending {
  const message = `The request may have been carried out, and its outcome is unknown: ${why} Check with the service, then rerun.`;
  return { status: 'Failed', error: { code: 'OutcomeUnknown', message } };
}

/** Only free text is masked: a secret may be spelled like a status or a code. */
export function maskAttempt(attempt: Attempt, masker: Masker): Attempt {
  const { waiting, silence, outcome, warnings } = attempt;
  const error = outcome?.error && { ...outcome.error, message: masker.text(outcome.error.message) };
  return {
    ...attempt,
    waiting: waiting && { ...waiting, reason: masker.text(waiting.reason) },
    silence: silence && { ...silence, reason: masker.text(silence.reason) },
    outcome: outcome && { ...outcome, error },
    warnings: warnings && [...new Set(masker.json(warnings))],
  };
}
