import type { Activity } from '../model/pipeline';
import { ifConditionRules, switchRules } from './activities/branches';
import { executePipelineRules } from './activities/execute-pipeline';
import { failRules } from './activities/fail';
import { filterRules } from './activities/filter';
import { forEachRules } from './activities/for-each';
import { inactiveRules } from './activities/inactive';
import { sparkRules } from './activities/spark';
import { storageRules } from './activities/storage';
import { synapseJobRules, synapseNotebookRules } from './activities/synapse';
import { untilRules } from './activities/until';
import { appendVariableRules, setReturnValueRules, setVariableRules } from './activities/variables';
import { waitRules } from './activities/wait';
import { webCallRules } from './activities/web-call';
import type { ActivityRules } from './activity-rules';

/** One row for each kind of activity. The compiler requires a row for every kind in model/pipeline.ts. */
export const ACTIVITY_KINDS: {
  [Kind in Activity['kind']]: ActivityRules<Extract<Activity, { kind: Kind }>>;
} = {
  spark: sparkRules,
  synapseJob: synapseJobRules,
  synapseNotebook: synapseNotebookRules,
  inactive: inactiveRules,
  forEach: forEachRules,
  until: untilRules,
  ifCondition: ifConditionRules,
  switch: switchRules,
  wait: waitRules,
  setVariable: setVariableRules,
  setReturnValue: setReturnValueRules,
  appendVariable: appendVariableRules,
  filter: filterRules,
  fail: failRules,
  executePipeline: executePipelineRules,
  web: webCallRules('WebActivity'),
  webHook: webCallRules('WebHook'),
  azureFunction: webCallRules('AzureFunctionActivity'),
  getMetadata: storageRules('GetMetadata'),
  lookup: storageRules('Lookup'),
  validation: storageRules('Validation'),
  delete: storageRules('Delete'),
  copy: storageRules('Copy'),
};

/** For a stored activity of a kind that only a later release has. */
const unknownRules: ActivityRules<Activity> = {
  type: 'Unknown',
  getEnding: ({ name }) => ({
    kind: 'ended',
    status: 'Failed',
    error: { code: 'NotRunnable', message: `This release cannot run an activity of the kind of ${name}.` },
  }),
  getTask: (_activity, _state, _run, { now }) => ({ step: 'abandonAttempt', dueAt: now, isPolled: true }),
};

export function isKnownKind({ kind }: Activity): boolean {
  return kind in ACTIVITY_KINDS;
}

export function getRules({ kind }: Activity): ActivityRules<Activity> {
  return ACTIVITY_KINDS[kind] ?? unknownRules;
}

/** Data Factory's name for its type. */
export function getTypeName(activity: Activity): string {
  return (activity.kind === 'inactive' && activity.type) || getRules(activity).type;
}
