export interface Endpoint {
  method: 'GET' | 'PUT' | 'POST' | 'OPTIONS';
  /** Below `/api`. */
  path: string;
  key: 'none' | 'function' | 'master';
  /** The route of the same path whose function serves this one too, so that one function's key opens both. */
  servedBy?: 'receiveEvents';
}

/** Where each route is. Apart from routes/, so that neither the app's start nor the console needs the schemas. */
export const endpoints = {
  getHealth: { method: 'GET', path: 'health', key: 'none' },
  getOpenApi: { method: 'GET', path: 'openapi.json', key: 'function' },
  getConsole: { method: 'GET', path: 'console', key: 'none' },
  getStatus: { method: 'GET', path: 'status', key: 'function' },
  putDefinitions: { method: 'PUT', path: 'definitions', key: 'master' },
  getDefinitions: { method: 'GET', path: 'definitions', key: 'function' },
  getDefinitionSchema: { method: 'GET', path: 'definitions/schema.json', key: 'none' },
  planDefinitions: { method: 'POST', path: 'definitions/plan', key: 'function' },
  putFile: { method: 'PUT', path: 'files', key: 'master' },
  listSchedules: { method: 'GET', path: 'schedules', key: 'function' },
  listSlices: { method: 'GET', path: 'schedules/{name}/slices', key: 'function' },
  getSlice: { method: 'GET', path: 'schedules/{name}/slices/{start}', key: 'function' },
  rerunSlices: { method: 'POST', path: 'schedules/{name}/rerun', key: 'function' },
  markSlices: { method: 'POST', path: 'schedules/{name}/mark', key: 'function' },
  cancelSlices: { method: 'POST', path: 'schedules/{name}/cancel', key: 'function' },
  startTrigger: { method: 'POST', path: 'schedules/{name}/start', key: 'function' },
  stopTrigger: { method: 'POST', path: 'schedules/{name}/stop', key: 'function' },
  restartSchedule: { method: 'POST', path: 'schedules/{name}/restart', key: 'function' },
  listPipelines: { method: 'GET', path: 'pipelines', key: 'function' },
  getPipelineGraph: { method: 'GET', path: 'pipelines/{name}/graph', key: 'function' },
  getLineage: { method: 'GET', path: 'lineage', key: 'function' },
  listFailures: { method: 'GET', path: 'failures', key: 'function' },
  createRun: { method: 'POST', path: 'pipelines/{name}/runs', key: 'function' },
  pausePipeline: { method: 'POST', path: 'pipelines/{name}/pause', key: 'function' },
  resumePipeline: { method: 'POST', path: 'pipelines/{name}/resume', key: 'function' },
  receiveEvents: { method: 'POST', path: 'events', key: 'function' },
  allowEvents: { method: 'OPTIONS', path: 'events', key: 'function', servedBy: 'receiveEvents' },
  listEventTriggers: { method: 'GET', path: 'event-triggers', key: 'function' },
  listEvents: { method: 'GET', path: 'event-triggers/{name}/events', key: 'function' },
  cancelEvents: { method: 'POST', path: 'event-triggers/{name}/cancel', key: 'function' },
  listRuns: { method: 'GET', path: 'runs', key: 'function' },
  getRun: { method: 'GET', path: 'runs/{id}', key: 'function' },
  listRunActivities: { method: 'GET', path: 'runs/{id}/activities', key: 'function' },
  getRunGraph: { method: 'GET', path: 'runs/{id}/graph', key: 'function' },
  listIterations: { method: 'GET', path: 'runs/{id}/iterations', key: 'function' },
  getRunHistory: { method: 'GET', path: 'runs/{id}/history', key: 'function' },
  getRunLogs: { method: 'GET', path: 'runs/{id}/logs', key: 'function' },
  cancelRun: { method: 'POST', path: 'runs/{id}/cancel', key: 'function' },
  dismissRun: { method: 'POST', path: 'runs/{id}/dismiss', key: 'function' },
  rerunRun: { method: 'POST', path: 'runs/{id}/rerun', key: 'function' },
  receiveCallback: { method: 'POST', path: 'runs/{id}/callbacks/{token}', key: 'none' },
} as const satisfies Record<string, Endpoint>;

export type RouteName = keyof typeof endpoints;
