/** v2 datasets and storage activities for tests. */
import { reference, step } from './v2-definitions';

const toParameter = (name: string) => ({ value: `@dataset().${name}`, type: 'Expression' });

export const dataset = (
  name: string,
  type: string,
  location: object,
  { service = 'Storage', parameters, ...settings }: any = {},
) => ({
  name,
  properties: {
    type,
    linkedServiceName: typeof service === 'string' ? reference(service) : service,
    parameters,
    typeProperties: { location: { type: 'AzureBlobStorageLocation', ...location }, ...settings },
  },
});

const withParameters = (name: string, type: string, location: Record<string, string>, more = {}) =>
  dataset(
    name,
    type,
    Object.fromEntries(Object.entries(location).map(([key, each]) => [key, toParameter(each)])),
    {
      parameters: Object.fromEntries(Object.values(location).map((each) => [each, { type: 'string' }])),
      ...more,
    },
  );

/** `path` begins with the container, as an event's does. */
export const fileDataset = (name: string, type = 'Binary', more = {}) =>
  withParameters(name, type, { folderPath: 'path', fileName: 'name' }, more);

export const folderDataset = (name: string, type = 'Binary', more = {}) =>
  withParameters(name, type, { folderPath: 'path' }, more);

/** What `file`, `folder` and `container` refer to. */
export const datasets = [
  fileDataset('File'),
  folderDataset('Folder'),
  withParameters('Container', 'Binary', { container: 'name' }),
];

export const use = (referenceName: string, parameters?: object) => ({
  referenceName,
  type: 'DatasetReference',
  parameters,
});
export const file = (path: unknown, name: unknown, type = 'File') => use(type, { path, name });
export const folder = (path: unknown, type = 'Folder') => use(type, { path });
export const container = (name: string) => use('Container', { name });

export const getMetadata = (
  name: string,
  dataset: object,
  fieldList: string[],
  { store, ...more }: any = {},
) => step(name, 'GetMetadata', { dataset, fieldList, storeSettings: store }, more);

export const lookup = (name: string, dataset: object, { firstRowOnly = false, source, ...more }: any = {}) =>
  step(name, 'Lookup', { dataset, firstRowOnly, source }, more);

export const validation = (name: string, dataset: object, settings = {}, more = {}) =>
  step(name, 'Validation', { dataset, ...settings }, more);

export const remove = (name: string, dataset: object, storeSettings = {}, more = {}) =>
  step(name, 'Delete', { dataset, storeSettings }, more);

export const copy = (
  name: string,
  from: object,
  to: object,
  { copyBehavior, ...storeSettings }: any = {},
  more = {},
) =>
  step(
    name,
    'Copy',
    {
      source: {
        type: 'BinarySource',
        storeSettings: { type: 'AzureBlobStorageReadSettings', ...storeSettings },
      },
      sink: { type: 'BinarySink', storeSettings: { type: 'AzureBlobStorageWriteSettings', copyBehavior } },
    },
    { inputs: [from], outputs: [to], ...more },
  );

export const move = (name: string, from: object, to: object, settings = {}, more = {}) =>
  copy(name, from, to, { deleteFilesAfterCompletion: true, ...settings }, more);
