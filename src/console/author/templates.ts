import type { SourceFile } from '../../model/factory';
import { DAY_MS, toIso } from '../../model/time';
import { floorTo } from '../core/format';
import { CLUSTER_TYPE, namesOfType, STORAGE_TYPE } from './entities';

interface Context {
  name: string;
  cluster: string;
  storage: string;
  /** Midnight, so that a new schedule has almost no overdue slices. */
  today: number;
}

interface Definition {
  name: string;
  properties: object;
}

export interface Template {
  title: string;
  folder: string;
  /** The first definition is the one that gets the name. */
  make: (context: Context) => Definition[];
}

const daily = { frequency: 'Day', interval: 1 };
const job = { rootPath: '<container>/<folder>', entryFilePath: 'main.py', getDebugInfo: 'Failure' };
const pipelineReference = { referenceName: '<pipeline>', type: 'PipelineReference' };

function dataset({ name, storage }: Context, more: object = {}): Definition {
  const typeProperties = { folderPath: `data/${name.toLowerCase()}` };
  return {
    name,
    properties: {
      type: 'AzureBlob',
      linkedServiceName: storage,
      typeProperties,
      availability: daily,
      ...more,
    },
  };
}

function slicedPipeline(context: Context): Definition[] {
  const { name, cluster, today } = context;
  const output = `${name}Output`;
  const activity = {
    name: 'Spark',
    type: 'HDInsightSpark',
    linkedServiceName: cluster,
    typeProperties: { ...job, arguments: ["$$Text.Format('{0:yyyy-MM-dd}', SliceStart)"] },
    outputs: [{ name: output }],
    policy: { retry: 2, timeout: '02:00:00' },
  };
  const properties = { start: toIso(today), end: toIso(today + 365 * DAY_MS), activities: [activity] };
  return [{ name, properties }, dataset({ ...context, name: output })];
}

function parameterPipeline({ name, cluster }: Context): Definition[] {
  const activity = {
    name: 'Spark',
    type: 'HDInsightSpark',
    linkedServiceName: { referenceName: cluster, type: 'LinkedServiceReference' },
    typeProperties: { ...job, arguments: ['@pipeline().parameters.day'] },
    policy: { retry: 1, timeout: '02:00:00' },
  };
  return [{ name, properties: { parameters: { day: { type: 'String' } }, activities: [activity] } }];
}

function tumblingTrigger({ name, today }: Context): Definition[] {
  const pipeline = { pipelineReference, parameters: { day: '@trigger().outputs.windowStartTime' } };
  const typeProperties = { frequency: 'Hour', interval: 24, startTime: toIso(today), maxConcurrency: 1 };
  return [
    {
      name,
      properties: { type: 'TumblingWindowTrigger', runtimeState: 'Stopped', pipeline, typeProperties },
    },
  ];
}

function scheduleTrigger({ name, today }: Context): Definition[] {
  const pipelines = [{ pipelineReference, parameters: { day: '@trigger().scheduledTime' } }];
  const recurrence = {
    ...daily,
    startTime: toIso(today),
    timeZone: 'UTC',
    schedule: { hours: [6], minutes: [0] },
  };
  return [
    {
      name,
      properties: {
        type: 'ScheduleTrigger',
        runtimeState: 'Stopped',
        pipelines,
        typeProperties: { recurrence },
      },
    },
  ];
}

function clusterService({ name, storage }: Context): Definition[] {
  const login = { userName: 'admin', password: '<password>' };
  const typeProperties = {
    clusterUri: 'https://<cluster>.azurehdinsight.net',
    ...login,
    linkedServiceName: storage,
  };
  return [{ name, properties: { type: 'HDInsight', typeProperties } }];
}

function storageService({ name }: Context): Definition[] {
  const connectionString = 'DefaultEndpointsProtocol=https;AccountName=<account>;AccountKey=<key>';
  return [{ name, properties: { type: 'AzureStorage', typeProperties: { connectionString } } }];
}

const clusterTemplate = { title: 'HDInsight cluster', folder: 'linked-services', make: clusterService };
const storageTemplate = { title: 'Storage account', folder: 'linked-services', make: storageService };

export const TEMPLATES: Template[] = [
  { title: 'Daily Spark pipeline, with its output dataset (v1)', folder: 'pipelines', make: slicedPipeline },
  { title: 'Spark pipeline with parameters (v2)', folder: 'pipelines', make: parameterPipeline },
  { title: 'Dataset (v1)', folder: 'datasets', make: (context) => [dataset(context)] },
  {
    title: 'External dataset (v1)',
    folder: 'datasets',
    make: (context) => [dataset(context, { external: true })],
  },
  { title: 'Tumbling window trigger (v2)', folder: 'triggers', make: tumblingTrigger },
  { title: 'Schedule trigger (v2)', folder: 'triggers', make: scheduleTrigger },
  clusterTemplate,
  storageTemplate,
];

function renderTemplate({ folder, make }: Template, context: Context): SourceFile[] {
  return make(context).map((definition, at) => ({
    path: `${at === 0 ? folder : 'datasets'}/${definition.name}.json`,
    content: `${JSON.stringify(definition, null, 2)}\n`,
  }));
}

/** The template's files, then those of the linked services that it needs and `existing` lacks. */
export function createTemplateFiles(
  template: Template,
  name: string,
  existing: SourceFile[],
  now: number,
): SourceFile[] {
  const [cluster, storage] = [namesOfType(existing, CLUSTER_TYPE)[0], namesOfType(existing, STORAGE_TYPE)[0]];
  const context = {
    name,
    cluster: cluster ?? 'Cluster',
    storage: storage ?? 'Storage',
    today: floorTo(now, DAY_MS),
  };
  const needsCluster = cluster === undefined && template.folder === 'pipelines';
  const needsStorage =
    storage === undefined && template.folder !== 'triggers' && template !== storageTemplate;
  return [
    ...renderTemplate(template, context),
    ...(needsCluster ? renderTemplate(clusterTemplate, { ...context, name: context.cluster }) : []),
    ...(needsStorage ? renderTemplate(storageTemplate, { ...context, name: context.storage }) : []),
  ];
}
