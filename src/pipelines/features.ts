/** A stored factory lists the features that it needs, so that an earlier release refuses it instead of misreading it. */
import type { Factory } from '../model/factory';
import { LINKED_SERVICE_ROLES } from '../model/linked-service';
import { type Activity, flattenActivities } from '../model/pipeline';
import type { Run } from '../model/run';
import { ACTIVITY_KINDS } from './activity-kinds';

/** Optional fields that change what runs, so that a release which ignored them would do the wrong thing. */
const FIELD_FEATURES: Record<string, (factory: Factory) => boolean> = {
  'storage:address': ({ linkedServices }) =>
    linkedServices.some((each) => each.kind === 'storage' && each.address),
  'onDemandCluster:expressions': ({ linkedServices }) =>
    linkedServices.some((each) => each.kind === 'onDemandCluster' && each.expressions),
  'trigger:events': ({ eventTriggers }) => eventTriggers !== undefined,
  'spark:policyExpressions': ({ pipelines }) =>
    pipelines.some(({ activities }) =>
      flattenActivities(activities).some((each) => each.kind === 'spark' && each.job.policyExpressions),
    ),
};

const SUPPORTED_FEATURES = new Set([
  ...Object.keys(FIELD_FEATURES),
  ...Object.keys(ACTIVITY_KINDS).map((kind) => `activity:${kind}`),
  ...Object.keys(LINKED_SERVICE_ROLES).map((kind) => `linkedService:${kind}`),
]);

export function listFeatures(factory: Factory): string[] {
  const { pipelines, linkedServices } = factory;
  const fields = Object.entries(FIELD_FEATURES).flatMap(([name, isUsed]) => (isUsed(factory) ? [name] : []));
  const activities = pipelines.flatMap((pipeline) =>
    flattenActivities(pipeline.activities).map(({ kind }) => `activity:${kind}`),
  );
  return [
    ...new Set([...fields, ...activities, ...linkedServices.map(({ kind }) => `linkedService:${kind}`)]),
  ].sort();
}

/** Makes every pipeline not runnable. The API still works, so that other definitions can be deployed. */
export function disableIfUnsupported(factory: Factory, features: string[] = []): Factory {
  const missing = [...new Set([...features, ...listFeatures(factory)])].filter(
    (each) => !SUPPORTED_FEATURES.has(each),
  );
  if (missing.length === 0) return factory;
  const notRunnable =
    `The definitions need ${missing.join(', ')}, which this release of sparkslice does not have. ` +
    'Go back to the release that deployed them, or deploy the definitions again.';
  return { ...factory, pipelines: factory.pipelines.map((pipeline) => ({ ...pipeline, notRunnable })) };
}

/** Takes the place of a run's lost definitions, with the activities that its attempts name. */
export function createPlaceholderFactory(run: Run, notRunnable: string): Factory {
  const names = new Set(run.attempts.map(({ activity }) => activity));
  // No release has this kind, so it follows the rules for an unknown one.
  const activities = [...names].map((name) => ({ kind: 'lost', name, dependsOn: [] }) as object as Activity);
  const pipeline = {
    name: run.pipeline,
    activities,
    parameters: [],
    variables: {},
    paused: false,
    needsWindow: false,
    notRunnable,
  };
  return { name: '', globalParameters: {}, linkedServices: [], pipelines: [pipeline], schedules: [] };
}
