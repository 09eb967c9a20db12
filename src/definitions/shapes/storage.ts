/** v2 datasets, and the activities that work on them. A field that may be an expression is left to its reader. */
import * as z from 'zod';
import { ignored, raw, readSeparately, reference, unchecked, userMap } from './fields';

function uncheckedFields<const Name extends string>(...names: Name[]): Record<Name, typeof unchecked> {
  return Object.fromEntries(names.map((name) => [name, unchecked])) as Record<Name, typeof unchecked>;
}

export const TIME_FILTERS = ['modifiedDatetimeStart', 'modifiedDatetimeEnd'] as const;
export const FILE_FILTERS = [
  'recursive',
  'prefix',
  'wildcardFolderPath',
  'wildcardFileName',
  'fileListPath',
  ...TIME_FILTERS,
] as const;
export const TEXT_SETTINGS = [
  'encodingName',
  'columnDelimiter',
  'rowDelimiter',
  'quoteChar',
  'escapeChar',
  'nullValue',
  'treatEmptyAsNull',
  'firstRowAsHeader',
  'skipLineCount',
] as const;

export const datasetReference = z.object({
  referenceName: raw("the dataset's name"),
  type: unchecked,
  parameters: userMap.optional(),
});

export const dataset = z.object({
  ...uncheckedFields('type', 'typeProperties', 'description', 'annotations', 'folder', 'schema', 'structure'),
  linkedServiceName: reference('a storage linked service'),
  parameters: userMap.optional(),
});

export const location = z.object(
  uncheckedFields('type', 'container', 'fileSystem', 'folderPath', 'fileName'),
);

export const textDataset = z.object(
  uncheckedFields('location', 'compression', 'compressionCodec', 'compressionLevel', ...TEXT_SETTINGS),
);

/** AzureBlob and AzureBlobFSFile. */
export const olderDataset = z.object(
  uncheckedFields('folderPath', 'fileName', 'format', 'compression', 'tableRootLocation', ...TIME_FILTERS),
);

export const olderFormat = z.object({
  ...uncheckedFields('type', 'filePattern', 'serializer', 'deserializer', ...TEXT_SETTINGS),
  jsonNodeReference: ignored('each object of the file is one row'),
  jsonPathDefinition: ignored('each object of the file is one row'),
  nestingSeparator: unchecked,
});

const connections = uncheckedFields('type', 'maxConcurrentConnections', 'disableMetricsCollection');

export const readSettings = z.object({
  ...connections,
  ...uncheckedFields(...FILE_FILTERS, 'deleteFilesAfterCompletion', 'partitionRootPath'),
  enablePartitionDiscovery: ignored('no columns are made from folder names'),
});

export const writeSettings = z.object({
  ...connections,
  ...uncheckedFields('copyBehavior', 'blockSizeInMB'),
  metadata: ignored("a copy has its source's metadata"),
});

export const formatSettings = z.object(uncheckedFields('type', 'skipLineCount', 'compressionProperties'));

const settings = {
  storeSettings: readSeparately(readSettings),
  formatSettings: readSeparately(formatSettings),
};

export const source = z.object({
  ...connections,
  ...settings,
  ...uncheckedFields(
    'recursive',
    'skipHeaderLineCount',
    'treatEmptyAsNull',
    'sourceRetryCount',
    'sourceRetryWait',
  ),
  additionalColumns: ignored('a row has only the columns of its file'),
});

export const sink = z.object({ ...connections, storeSettings: readSeparately(writeSettings) });

export const getMetadata = z.object({
  dataset: unchecked,
  fieldList: raw('a list of fields, such as ["exists", "childItems"]'),
  ...settings,
});

export const lookup = z.object({
  ...uncheckedFields('dataset', 'firstRowOnly'),
  source: readSeparately(source),
});

export const validation = z.object(
  uncheckedFields('dataset', 'timeout', 'sleep', 'minimumSize', 'childItems'),
);

export const deleteFiles = z.object({
  ...uncheckedFields('dataset', 'recursive', 'maxConcurrentConnections', 'logStorageSettings'),
  storeSettings: settings.storeSettings,
  enableLogging: ignored('no log of the deleted files is written'),
});

export const copy = z.object({
  source: readSeparately(source),
  sink: readSeparately(sink),
  ...uncheckedFields('parallelCopies', 'dataIntegrationUnits', 'stagingSettings', 'translator'),
  ...uncheckedFields('enableSkipIncompatibleRow', 'validateDataConsistency'),
  enableStaging: ignored('the storage service copies each file directly'),
  skipErrorFile: ignored('a file that is deleted during the copy is skipped, and any other error fails it'),
  preserve: ignored("a copy has its source's metadata, and never its ACLs"),
  logSettings: ignored('no log of the copied files is written'),
  logStorageSettings: ignored('no log of the copied files is written'),
});
