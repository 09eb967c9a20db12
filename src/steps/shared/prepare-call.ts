/** The first steps of an attempt that calls the web or starts a child run. */
import type { ActivityId } from '../../model/activity-id';
import type { Activity } from '../../model/pipeline';
import type { Attempt } from '../../model/run';
import { ActivityScope } from '../../pipelines/activity-scope';
import { addAttempt, createAttempt, postponeAttempt } from '../../pipelines/attempts';
import { findPosition } from '../../pipelines/pipeline-index';
import { findRunWait } from './slots';
import type { StepContext } from './step-context';

/** Begins an attempt if one is due, and gives it where it may be claimed: it is neither cancelled nor held by a pause. */
export async function prepareCall(
  { context, record }: StepContext,
  id: ActivityId,
): Promise<Attempt | undefined> {
  if (createAttempt(record.run, record.pipeline, id, context.now()))
    await record.update((run, { now }) => {
      const attempt = createAttempt(run, record.pipeline, id, now);
      return attempt ? addAttempt(run, attempt) : run;
    });
  const attempt = record.findAttempt(id, 'Prepared');
  if (!attempt) return undefined;
  if (record.findCancellation(attempt)) return void (await record.cancelAttempt(attempt));
  const wait = await findRunWait(context, record.run, record.pipeline);
  if (!wait) return attempt;
  await record.changeAttempt(attempt, (latest, timing) =>
    postponeAttempt(latest, wait.reason, timing, wait.isPaused),
  );
  return undefined;
}

/** The caller knows its kind from the step that it is. */
export function getActivity<A extends Activity>({ record }: StepContext, { activity }: ActivityId): A {
  return findPosition(record.pipeline, activity)!.activity as A;
}

export function inAttemptScope<T>(
  { data, runScope, record }: StepContext,
  attempt: Attempt,
  work: (scope: ActivityScope) => T,
): Promise<T> {
  return data.use(() => work(ActivityScope.ofAttempt(runScope, record.run, attempt)));
}
