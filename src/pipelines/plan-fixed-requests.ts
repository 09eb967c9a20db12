/** The requests of the Synapse activities that have no expressions, and so are the same in every run. */
import type { Factory } from '../model/factory';
import { type Activity, flattenActivities } from '../model/pipeline';
import { findTemplates } from '../model/template';
import { planControlFlow } from './plan-control-flow';

export interface FixedRequest {
  pipeline: string;
  activity: string;
  request: object;
}

function isFixed(activity: Activity): boolean {
  const isSynapse = activity.kind === 'synapseJob' || activity.kind === 'synapseNotebook';
  return isSynapse && findTemplates(activity).every(({ kind }) => kind === 'literal');
}

export function planFixedRequests(factory: Factory): FixedRequest[] {
  return factory.pipelines
    .filter(({ notRunnable }) => !notRunnable)
    .flatMap((pipeline) =>
      flattenActivities(pipeline.activities)
        .filter(isFixed)
        .flatMap((activity) => {
          const alone = {
            ...pipeline,
            activities: [{ ...activity, dependsOn: [] }],
            parameters: [],
            variables: {},
            computedVariables: undefined,
          };
          const inputs = { factory, pipeline: alone, runId: '', createdAt: 0 };
          const request = planControlFlow(inputs, { entries: 0, work: 0 })[0]?.request;
          return request ? { pipeline: pipeline.name, activity: activity.name, request } : [];
        }),
    );
}
