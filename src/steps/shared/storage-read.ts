/** GetMetadata, Lookup, and one look of a Validation. */
import { JobError } from '../../model/failure';
import type { Attempt } from '../../model/run';
import { MINUTE_MS, SECOND_MS } from '../../model/time';
import { addWarnings, cancelledEnding, endAttempt } from '../../pipelines/attempts';
import { catchActivityError } from '../../pipelines/job-errors';
import { lookUpRows } from '../../services/storage/lookup';
import { getMetadata, validateDataset } from '../../services/storage/metadata';
import type { StepContext } from './step-context';
import { type AttemptChange, type OpenCall, saveOutput, timedOutEnding } from './storage-call';

const DEFAULT_SLEEP_SECONDS = 10;
/** A read is one step, which must end within the host's ten minutes. */
const MAX_READ_MS = 5 * MINUTE_MS;
/** Whoever can write a file chooses its name and its cells, so they are trusted no more than a run's parameters. */
const ORIGIN = 'caller';

async function validate(
  step: StepContext,
  { activity, source }: OpenCall,
  attempt: Attempt,
): Promise<AttemptChange> {
  const found = await catchActivityError(() => validateDataset(source));
  // An outage is one more reason why the data has not been seen yet.
  if (found instanceof JobError && !found.transient) throw found;
  const { problem, output } =
    found instanceof JobError ? { problem: found.message, output: { exists: false } } : found;
  if (problem === undefined || step.context.now() >= attempt.expiresAt!) {
    const ending =
      problem === undefined ? ({ status: 'Succeeded' } as const) : timedOutEnding(attempt, problem);
    const stored = saveOutput(step, activity, output, ORIGIN);
    return (latest, timing) => endAttempt({ ...latest, output: stored }, ending, timing);
  }
  const sleepMs = (source.settings.sleep ?? DEFAULT_SLEEP_SECONDS) * SECOND_MS;
  return (latest, { now }) => ({
    ...latest,
    silence: undefined,
    waiting: {
      since: attempt.claim!.at,
      until: Math.min(now + sleepMs, attempt.expiresAt!),
      reason: problem,
    },
  });
}

export async function readStorage(
  step: StepContext,
  call: OpenCall,
  attempt: Attempt,
): Promise<AttemptChange> {
  const { context, record } = step;
  const { activity, source } = call;
  const cancellation = record.findCancellation(attempt);
  if (cancellation) return (latest, timing) => endAttempt(latest, cancelledEnding(cancellation), timing);
  if (activity.kind === 'validation') return validate(step, call, attempt);

  const stepEndsAt = context.now() + MAX_READ_MS;
  const checkTime = (): void => {
    if (context.now() >= (attempt.expiresAt ?? Infinity))
      throw new JobError('TimedOut', timedOutEnding(attempt, attempt.silence?.reason ?? '').error!.message);
    if (context.now() >= stepEndsAt)
      throw new JobError(
        'LimitExceeded',
        `Dataset ${source.name} has too many files to read in 5 minutes. Narrow its path.`,
      );
  };
  const { output, warnings } = await (activity.kind === 'lookup' ? lookUpRows : getMetadata)(
    source,
    checkTime,
  );
  const stored = saveOutput(step, activity, output, ORIGIN);
  return (latest, timing) =>
    endAttempt(addWarnings({ ...latest, output: stored }, ...warnings), { status: 'Succeeded' }, timing);
}
