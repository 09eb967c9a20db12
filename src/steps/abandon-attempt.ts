import type { ActivityId } from '../model/activity-id';
import { abandonStep } from '../pipelines/step-errors';
import type { StepContext } from './shared/step-context';

/** Ends an open attempt of an activity that this release cannot run, or whose definition is lost. */
export async function abandonAttempt({ record }: StepContext, id: ActivityId): Promise<string> {
  const why = record.pipeline.notRunnable ?? `This release cannot run ${id.activity}.`;
  await record.update((run, timing) => abandonStep(run, record.pipeline, id, why, timing));
  return why;
}
