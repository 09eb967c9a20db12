/** A Synapse activity with its expressions evaluated and its overrides merged in. A plan and a run both come through here. */
import type { Json } from '../model/json';
import type { SynapseActivity } from '../model/pipeline';
import type { ActivityScope } from './activity-scope';
import { toJobError } from './job-errors';
import { resolveBatch } from './synapse-batch';
import { resolveNotebookRun } from './synapse-notebook';
import type { ResolvedSynapseJob } from './synapse-resolved';
import { SynapseValues } from './synapse-values';

export type { ResolvedNotebookRun, ResolvedSynapseBatch, ResolvedSynapseJob } from './synapse-resolved';

/**
 * It tells the run's masker every secret in the request. Throws where the job must not be submitted.
 * Only a plan gives `isOpen`, for the values that it cannot know.
 */
export function resolveSynapseJob(
  activity: SynapseActivity,
  scope: ActivityScope,
  isOpen: (value: Json) => boolean = () => false,
): ResolvedSynapseJob {
  const values = new SynapseValues(scope, isOpen);
  try {
    return activity.kind === 'synapseJob'
      ? resolveBatch(activity, values)
      : resolveNotebookRun(activity, values);
  } catch (error) {
    throw toJobError(error);
  }
}
