/** A Synapse activity with its expressions evaluated and its overrides merged in. A plan and a run both come through here. */
import type { RootPath } from '../model/job-path';
import type { Json } from '../model/json';
import type { StorageService } from '../model/linked-service';
import type { SynapseActivity } from '../model/pipeline';
import type { NotebookRun, SynapseBatch } from '../model/synapse';
import type { ActivityScope } from './activity-scope';
import { toJobError } from './job-errors';
import { resolveBatch } from './synapse-batch';
import { resolveNotebookRun } from './synapse-notebook';
import { SynapseValues } from './synapse-values';

interface Resolved {
  pool: string;
  /** `request` without any secret. */
  shown: Record<string, Json>;
  /** Of text that YARN will change. */
  warnings: string[];
}

export interface ResolvedSynapseBatch extends Resolved {
  kind: 'synapseBatch';
  request: SynapseBatch;
  /** With `scanFolder`, the folder of the main file. `uri` is its address, without a slash at the end. */
  folder?: { storage: StorageService; root: RootPath; entryPath: string; uri: string };
}

export interface ResolvedNotebookRun extends Resolved {
  kind: 'notebookRun';
  request: NotebookRun;
}

export type ResolvedSynapseJob = ResolvedSynapseBatch | ResolvedNotebookRun;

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
