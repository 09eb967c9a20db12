import type { OrchestrationHandler } from 'durable-functions';
import { ORCHESTRATIONS } from '../../model/orchestration';
import { clusterWatcherOrchestration } from './cluster-watcher';
import { runOrchestration } from './run';
import { scheduleOrchestration } from './schedule';
import { schedulerOrchestration } from './scheduler';
import { watchOrchestration } from './watch';

export const orchestrators: Record<string, OrchestrationHandler> = {
  [ORCHESTRATIONS.scheduler]: schedulerOrchestration,
  [ORCHESTRATIONS.schedule]: scheduleOrchestration,
  [ORCHESTRATIONS.run]: runOrchestration,
  [ORCHESTRATIONS.watch]: watchOrchestration,
  [ORCHESTRATIONS.clusterWatcher]: clusterWatcherOrchestration,
};
