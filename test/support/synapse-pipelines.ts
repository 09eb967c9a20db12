/** One job definition, one notebook, and activities that run them. */
import * as synapse from './synapse-definitions';

export const artifacts = [synapse.jobDefinition('Job'), synapse.notebook('Notebook')];

/** `job` is added to its `typeProperties`. */
export const sparkJob = (name: string, args: string[] = [name], { job, ...more }: any = {}) =>
  synapse.sparkJobActivity(name, 'Job', { args, ...job }, more);

export const notebook = (name: string, values: Record<string, unknown> = {}, more = {}) => {
  const parameters = Object.entries(values).map(([key, value]) => [key, { value, type: 'string' }]);
  return synapse.notebookActivity(name, 'Notebook', { parameters: Object.fromEntries(parameters) }, more);
};

export const exitValueOf = (name: string) => `@activity('${name}').output.status.Output.result.exitValue`;
