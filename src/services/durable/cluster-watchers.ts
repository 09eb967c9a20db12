import { ORCHESTRATIONS, WATCHER_DELAY_MS } from '../../model/orchestration';
import type { AppContext } from '../app-context';

export function watcherInstanceId(clusterKey: string): string {
  return `clusterWatcher:${clusterKey}`;
}

export async function startWatcher(
  { orchestrations, store, now }: AppContext,
  clusterKey: string,
): Promise<void> {
  await store.clusterWatchers.write(clusterKey, {});
  const input = { clusterKey, firstPollAt: now() + WATCHER_DELAY_MS };
  await orchestrations.start(ORCHESTRATIONS.clusterWatcher, watcherInstanceId(clusterKey), input);
}

/** Makes the cluster's watcher poll soon. Only a hint: the watchdog finds jobs that have no watcher. */
export async function startOrWakeWatcher(context: AppContext, clusterKey: string): Promise<void> {
  const { orchestrations, watcherWokenAt, now } = context;
  // The poll that this process last asked for has yet to begin.
  if (now() < (watcherWokenAt.get(clusterKey) ?? -Infinity) + WATCHER_DELAY_MS) return;
  watcherWokenAt.set(clusterKey, now());
  const instanceId = watcherInstanceId(clusterKey);
  try {
    if ((await orchestrations.status(instanceId))?.state === 'live') await orchestrations.wake(instanceId);
    else await startWatcher(context, clusterKey);
  } catch (error) {
    watcherWokenAt.delete(clusterKey);
    throw error;
  }
}
