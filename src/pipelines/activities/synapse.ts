/** SparkJob and SynapseNotebook. Their attempts have the phases of any other job. */
import type { SynapseJobActivity, SynapseNotebookActivity } from '../../model/pipeline';
import type { ActivityRules } from '../activity-rules';
import { getJobOutput, getJobTask } from './job';

export const synapseJobRules: ActivityRules<SynapseJobActivity> = {
  type: 'SparkJob',
  getTask: ({ policy }, state, run, timing) => getJobTask(policy, state, run, timing),
  getPolicy: ({ policy }) => policy,
  getOutput: (attempt) => ({ ...getJobOutput(attempt), sparkPool: attempt.cluster?.pool ?? null }),
};

/** Its output is stored with the attempt, since the exit value may be large or secret. */
export const synapseNotebookRules: ActivityRules<SynapseNotebookActivity> = {
  type: 'SynapseNotebook',
  getTask: ({ policy }, state, run, timing) => getJobTask(policy, state, run, timing),
  getPolicy: ({ policy }) => policy,
};
