/** One job definition, one notebook, and activities that run them. */
import { step } from './v2-definitions';

export const ENDPOINT = 'https://test.dev.azuresynapse.net';
export const MAIN_FILE = 'abfss://jobs@account.dfs.core.windows.net/app/main.py';

const SIZES = { driverMemory: '28g', driverCores: 4, executorMemory: '28g', executorCores: 4, numExecutors: 2 };

export const poolReference = (referenceName: string) => ({ referenceName, type: 'BigDataPoolReference' });

export const artifacts = [
  {
    name: 'Job',
    properties: {
      targetBigDataPool: poolReference('pool'),
      language: 'python',
      jobProperties: { name: 'Job', file: MAIN_FILE, conf: {}, args: [], ...SIZES },
    },
  },
  {
    name: 'Notebook',
    properties: { bigDataPool: poolReference('pool'), sessionProperties: SIZES, nbformat: 4, metadata: {}, cells: [] },
  },
];

export const cappedPool = (name: string, maxConcurrentJobs: number) => ({
  name,
  type: 'Microsoft.Synapse/workspaces/bigDataPools',
  properties: { nodeSize: 'Small', sparkVersion: '3.4', maxConcurrentJobs },
});

/** `job` is added to its `typeProperties`. */
export const sparkJob = (name: string, args: string[] = [name], { job, ...more }: any = {}) =>
  step(name, 'SparkJob', { sparkJob: { referenceName: 'Job', type: 'SparkJobDefinitionReference' }, args, ...job }, more);

export const notebook = (name: string, values: Record<string, unknown> = {}, more = {}) => {
  const parameters = Object.entries(values).map(([key, value]) => [key, { value, type: 'string' }]);
  const reference = { referenceName: 'Notebook', type: 'NotebookReference' };
  return step(name, 'SynapseNotebook', { notebook: reference, parameters: Object.fromEntries(parameters) }, more);
};

export const exitValueOf = (name: string) => `@activity('${name}').output.status.Output.result.exitValue`;
