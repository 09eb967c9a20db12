/** Event triggers, and events as Event Grid delivers them. */
import { expression, linkedServices, pipeline, spark } from './v2-definitions';

const GROUP = '/subscriptions/11111111-2222-3333-4444-555555555555/resourceGroups/data/providers';
export const accountId = (name = 'account') => `${GROUP}/Microsoft.Storage/storageAccounts/${name}`;
export const topicId = (name = 'orders') => `${GROUP}/Microsoft.EventGrid/topics/${name}`;

export const PATH_PARAMETER = { path: '@{triggerBody().folderPath}/@{triggerBody().fileName}' };

interface TriggerOptions {
  name?: string;
  targets?: string[];
  parameters?: object;
  runtimeState?: string;
  [setting: string]: unknown;
}

const eventTrigger = (
  type: string,
  { name, targets = ['Load'], parameters, runtimeState = 'Started', ...typeProperties }: TriggerOptions,
) => ({
  name,
  properties: {
    type,
    runtimeState,
    pipelines: targets.map((referenceName) => ({
      pipelineReference: { referenceName, type: 'PipelineReference' },
      parameters,
    })),
    typeProperties,
  },
});

export const blobTrigger = (options: TriggerOptions = {}) =>
  eventTrigger('BlobEventsTrigger', {
    name: 'OnFile',
    parameters: PATH_PARAMETER,
    scope: accountId(),
    events: ['Microsoft.Storage.BlobCreated'],
    blobPathBeginsWith: '/landing/blobs/in/',
    ...options,
  });

export const customTrigger = (options: TriggerOptions = {}) =>
  eventTrigger('CustomEventsTrigger', {
    name: 'OnOrder',
    parameters: { path: '@triggerBody().event.data.path' },
    scope: topicId(),
    events: ['Orders.Exported'],
    ...options,
  });

/** Its one job has the parameter `path` as its argument. */
export const loadPipeline = (more = {}, name = 'Load') =>
  pipeline(name, [spark('Job', { args: [expression('@pipeline().parameters.path')] })], {
    parameters: { path: { type: 'String' } },
    ...more,
  });

export const eventFactory = (trigger = blobTrigger(), more = {}) => [
  ...linkedServices,
  loadPipeline(more),
  trigger,
];

/** `path` begins with the container. The id follows from it, so the same path is the same event. */
export function blobEvent(path: string, { data = {}, ...more }: any = {}) {
  const [container, ...rest] = path.split('/');
  return {
    id: `id of ${path}`,
    topic: accountId(),
    subject: `/blobServices/default/containers/${container}/blobs/${rest.join('/')}`,
    eventType: 'Microsoft.Storage.BlobCreated',
    eventTime: '2026-02-01T00:00:10.1234567Z',
    data: { api: 'PutBlob', contentLength: 5, url: `https://account.blob.core.windows.net/${path}`, ...data },
    dataVersion: '',
    metadataVersion: '1',
    ...more,
  };
}

export const customEvent = (id: string, data: object, more = {}) => ({
  id,
  topic: topicId(),
  subject: 'shops/oslo',
  eventType: 'Orders.Exported',
  eventTime: '2026-02-01T00:00:10Z',
  data,
  ...more,
});

export const toCloudEvent = ({ id, topic, subject, eventType, eventTime, data }: any) => ({
  specversion: '1.0',
  id,
  source: topic,
  subject,
  type: eventType,
  time: eventTime,
  data,
});
