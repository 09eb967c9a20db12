export { type JobRule, scriptByRules, simulatedFailure } from './rules';
export { serveSimulator, type SimulatorServer } from './serve';
export { SimulatedCluster } from './simulated-cluster';
export type * from './types';
