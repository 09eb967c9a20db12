/** Small Synapse definitions for tests, as the workspace's editor writes them. */
import { step } from './v2-definitions';

export const WORKSPACE_URL = 'https://acme.dev.azuresynapse.net';
export const POOL = 'small';
export const JOB_FOLDER = 'abfss://jobs@account.dfs.core.windows.net/app';
export const MAIN_FILE = `${JOB_FOLDER}/main.py`;

/** The sizes of a session that names none. */
export const SMALL_SESSION = {
  driverCores: 4,
  driverMemory: '28g',
  executorCores: 4,
  executorMemory: '28g',
  numExecutors: 2,
};

export const poolReference = (referenceName: unknown = POOL) => ({
  referenceName,
  type: 'BigDataPoolReference',
});

export const configurationReference = (referenceName: unknown) => ({
  referenceName,
  type: 'SparkConfigurationReference',
});

export const workspaceService = (more = {}, name = 'Workspace') => ({
  name,
  properties: {
    type: 'AzureSynapseArtifacts',
    typeProperties: { endpoint: WORKSPACE_URL, authentication: 'MSI', ...more },
  },
});

export const jobDefinition = (name: string, job = {}, more = {}) => ({
  name,
  properties: {
    targetBigDataPool: poolReference(),
    requiredSparkVersion: '3.4',
    language: 'python',
    jobProperties: {
      name,
      file: MAIN_FILE,
      conf: {},
      args: [],
      jars: [],
      pyFiles: [''],
      files: [],
      ...SMALL_SESSION,
      ...job,
    },
    ...more,
  },
});

export const codeCell = (code: string, more = {}) => ({
  cell_type: 'code',
  source: code.split(/(?<=\n)/),
  ...more,
});

export const notebook = (name: string, session = {}, more = {}) => ({
  name,
  properties: {
    nbformat: 4,
    nbformat_minor: 2,
    bigDataPool: poolReference(),
    sessionProperties: { ...SMALL_SESSION, conf: {}, ...session },
    metadata: { language_info: { name: 'python' } },
    cells: [codeCell('print(1)')],
    ...more,
  },
});

export const sparkConfiguration = (name: string, configs: object) => ({
  name,
  properties: {
    configs,
    annotations: [],
    configMergeRule: Object.fromEntries(
      Object.keys(configs).map((key) => [`artifact.currentOperation.${key}`, 'replace']),
    ),
  },
});

export const sparkPool = (name = POOL, more = {}) => ({
  name,
  properties: { nodeSize: 'Small', sparkVersion: '3.4', ...more },
});

/** `more` is as for `step`. From Data Factory, it has a `linkedServiceName`. */
export const sparkJobActivity = (name: string, referenceName: unknown, overrides = {}, more = {}) =>
  step(
    name,
    'SparkJob',
    { sparkJob: { referenceName, type: 'SparkJobDefinitionReference' }, ...overrides },
    more,
  );

export const notebookActivity = (name: string, referenceName: unknown, overrides = {}, more = {}) =>
  step(
    name,
    'SynapseNotebook',
    { notebook: { referenceName, type: 'NotebookReference' }, snapshot: true, ...overrides },
    more,
  );

/** What the workspace publishes: the definitions by their resource type, such as `notebooks`. */
export const workspaceTemplate = (
  resources: Record<string, { name: string; properties: object }[]>,
  parameters = {},
) => ({
  $schema: 'http://schema.management.azure.com/schemas/2015-01-01/deploymentTemplate.json#',
  contentVersion: '1.0.0.0',
  parameters: { workspaceName: { type: 'string', defaultValue: 'acme' }, ...parameters },
  resources: Object.entries(resources).flatMap(([type, definitions]) =>
    definitions.map(({ name, properties }) => ({
      name: `[concat(parameters('workspaceName'), '/${name}')]`,
      type: `Microsoft.Synapse/workspaces/${type}`,
      apiVersion: '2019-06-01-preview',
      properties,
    })),
  ),
});
