import type { ActivityId } from '../model/activity-id';
import type { Attempt, Cancellation, Run, RunResult } from '../model/run';
import type { StoredValue } from '../model/run-value';
import { cancelledEnding, endAttempt, type Ending } from '../pipelines/attempts';
import { describeAttempt } from '../pipelines/progress';
import { combineValues } from '../pipelines/run-values';
import { requestCancel } from './shared/cancel';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

function toEnding(child: Run, { status, error }: RunResult, cancellation: Cancellation | undefined): Ending {
  const name = `run ${child.runId} of ${child.pipeline}`;
  if (status !== 'Cancelled')
    return { status, error: error && { ...error, message: `${error.message}\nThat was in ${name}.` } };
  if (cancellation) return cancelledEnding(cancellation);
  return {
    status: 'Failed',
    error: { code: 'ChildRunCancelled', message: `Its child, ${name}, was cancelled.` },
  };
}

function readOutput(
  { data }: StepContext,
  { output }: Attempt,
  { returnValue }: Run,
): Promise<StoredValue | undefined> {
  if (!output || !returnValue) return Promise.resolve(output);
  return data.use(() =>
    data.save(
      combineValues([data.read(output), data.read(returnValue)], ([names, value]) => ({
        ...(names as object),
        pipelineReturnValue: value!,
      })),
    ),
  );
}

/** Looks at a child run that its parent waits for, and passes a cancel or a timeout on to it. */
export async function observeChildRun(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record } = step;
  const attempt = record.findAttempt(id, 'Submitted');
  if (!attempt?.childRunId) return NOTHING_TO_DO;
  const child = await context.store.runs.get(attempt.childRunId);
  if (!child) throw new Error(`The record of its child, run ${attempt.childRunId}, no longer exists.`);
  const cancellation = record.findCancellation(attempt);
  const { result } = child;
  if (result) {
    const output = await readOutput(step, attempt, child);
    await record.changeAttempt(attempt, (latest, timing) =>
      endAttempt({ ...latest, output }, toEnding(child, result, cancellation), timing),
    );
  } else if (cancellation) {
    if (!child.cancel)
      await requestCancel(context, child.runId, `Its parent has stopped: ${cancellation.reason}`);
    await record.changeAttempt(attempt, (latest) => ({ ...latest, stopping: 'cancel' }));
  }
  return describeAttempt(record.latest(attempt));
}
