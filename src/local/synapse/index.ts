export { notebookErrorLine, notebookExitLine } from './notebook-result';
export { SimulatedWorkspace } from './simulated-workspace';
export type * from './types';
