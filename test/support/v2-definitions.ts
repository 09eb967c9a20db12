/** Small Data Factory v2 definitions for tests. */
import { CLUSTER_URL, LOGIN, STORAGE_KEY } from './definitions';

export const reference = (referenceName: string) => ({ referenceName, type: 'LinkedServiceReference' });

export const linkedServices = [
  {
    name: 'Storage',
    properties: {
      type: 'AzureBlobStorage',
      typeProperties: {
        connectionString: `DefaultEndpointsProtocol=https;AccountName=account;AccountKey=${STORAGE_KEY}`,
      },
    },
  },
  {
    name: 'Cluster',
    properties: {
      type: 'HDInsight',
      typeProperties: {
        clusterUri: CLUSTER_URL,
        userName: LOGIN.userName,
        password: { type: 'SecureString', value: LOGIN.password },
        linkedServiceName: reference('Storage'),
      },
    },
  },
];

/** `after` maps an activity to a condition. The job's first argument is the activity's name, unless `args` says otherwise. */
export const spark = (name: string, { after = {}, args = [name], job = {}, ...more }: any = {}) => ({
  name,
  type: 'HDInsightSpark',
  linkedServiceName: reference('Cluster'),
  dependsOn: Object.entries(after).map(([activity, condition]) => ({
    activity,
    dependencyConditions: [condition].flat(),
  })),
  typeProperties: { rootPath: 'jobs/app', entryFilePath: 'main.py', arguments: args, ...job },
  ...more,
});

export const pipeline = (name: string, activities: object[], more = {}) => ({
  name,
  properties: { activities, ...more },
});

const binding = (referenceName: string, parameters: object) => ({
  pipelineReference: { referenceName, type: 'PipelineReference' },
  parameters,
});

export const tumbling = (
  name: string,
  target: string,
  typeProperties: object,
  parameters = {},
  runtimeState = 'Started',
) => ({
  name,
  properties: {
    type: 'TumblingWindowTrigger',
    runtimeState,
    pipeline: binding(target, parameters),
    typeProperties: {
      frequency: 'Hour',
      interval: 1,
      startTime: '2026-01-01T00:00:00Z',
      maxConcurrency: 1,
      ...typeProperties,
    },
  },
});

export const scheduled = (
  name: string,
  targets: string[],
  recurrence: object,
  parameters = {},
  runtimeState = 'Started',
) => ({
  name,
  properties: {
    type: 'ScheduleTrigger',
    runtimeState,
    pipelines: targets.map((target) => binding(target, parameters)),
    typeProperties: { recurrence },
  },
});

export const expression = (value: string) => ({ value, type: 'Expression' });

/** An activity of any type. `after` is as for `spark`. */
export const step = (
  name: string,
  type: string,
  typeProperties: object,
  { after = {}, ...more }: any = {},
) => ({
  name,
  type,
  dependsOn: spark(name, { after }).dependsOn,
  typeProperties,
  ...more,
});
