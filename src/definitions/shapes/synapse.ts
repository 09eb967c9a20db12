/** A Synapse workspace's artifacts, and the settings of the two activities that run them. */
import * as z from 'zod';
import { MAX_EXECUTORS } from '../../pipelines/synapse-settings';
import {
  choice,
  flag,
  integer,
  listOrExpression,
  mapOrExpression,
  raw,
  readSeparately,
  reference,
  text,
  unchecked,
  userList,
  userMap,
} from './fields';

/** A draft's reference may have an empty name, so a separate reader checks these. */
const optionalReference = raw('a name, as text or as {"referenceName": "..."}').optional();

/** A draft has 0 for a size that was never chosen. */
const sizes = {
  conf: userMap.optional(),
  driverCores: integer(0, 1000).optional(),
  driverMemory: text('an amount such as 28g').optional(),
  executorCores: integer(0, 1000).optional(),
  executorMemory: text('an amount such as 28g').optional(),
  numExecutors: integer(0, MAX_EXECUTORS).optional(),
};

const paths = userList.optional();

export const sessionProperties = z.object({ ...sizes, runAsWorkspaceSystemIdentity: unchecked });

export const jobProperties = z.object({
  name: unchecked,
  file: raw("the main file's address").optional(),
  className: raw('the main class').optional(),
  args: userList.optional(),
  jars: paths,
  pyFiles: paths,
  files: paths,
  archives: paths,
  ...sizes,
});

const artifact = {
  description: unchecked,
  folder: unchecked,
  annotations: unchecked,
  targetSparkConfiguration: optionalReference,
};

export const jobDefinition = z.object({
  ...artifact,
  targetBigDataPool: optionalReference,
  requiredSparkVersion: unchecked,
  language: unchecked,
  scanFolder: flag.default(false),
  jobProperties: readSeparately(jobProperties),
});

export const notebook = z.object({
  ...artifact,
  bigDataPool: optionalReference,
  sessionProperties: readSeparately(sessionProperties),
  nbformat: unchecked,
  nbformat_minor: unchecked,
  metadata: unchecked,
  cells: unchecked,
  entityState: unchecked,
  renameOperationDetails: unchecked,
});

export const sparkConfiguration = z.looseObject({ configs: userMap.optional() });

export const sparkPool = z.looseObject({ maxConcurrentJobs: integer(1, 10_000).optional() });

const overrides = {
  driverSize: unchecked,
  executorSize: unchecked,
  numExecutors: unchecked,
  conf: mapOrExpression.optional(),
  configurationType: choice('Default', 'Customized', 'Artifact').optional(),
  targetSparkConfiguration: optionalReference,
  sparkConfig: mapOrExpression.optional(),
  authentication: unchecked,
};

export const sparkJobActivity = z.object({
  sparkJob: raw('the name of a Spark job definition, as {"referenceName": "..."}'),
  targetBigDataPool: optionalReference,
  file: unchecked,
  className: unchecked,
  args: listOrExpression.optional(),
  pythonCodeReference: listOrExpression.optional(),
  filesV2: listOrExpression.optional(),
  files: listOrExpression.optional(),
  scanFolder: unchecked,
  ...overrides,
});

export const notebookActivity = z.object({
  notebook: raw('the name of a notebook, as {"referenceName": "..."}'),
  sparkPool: optionalReference,
  parameters: userMap.optional(),
  snapshot: unchecked,
  ...overrides,
});

export const notebookParameter = z.object({
  type: choice('string', 'int', 'float', 'bool').optional(),
  value: unchecked,
});

export const workspaceReference = {
  linkedServiceName: reference('an AzureSynapseArtifacts linked service').optional(),
};
