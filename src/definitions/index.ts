export { type FactoryOutline, outlineFactory } from './factory-outline';
export { LIMITS } from './limits';
export { parseOverridesFile } from './overrides';
export { readFactory, type ReadFactoryOptions, type ReadFactoryResult } from './read-factory';
export type { PipelineSupport } from './pipeline-support';
export type { Redirected } from './read-context';
export { definitionJsonSchema } from './shapes/entities';
export { type FullNotebook, readNotebooks } from './synapse/read-notebooks';
export { decodeFile } from './text/decode';
