import { DAY_MS } from '../model/time';
import type { AppContext } from '../services/app-context';
import { watcherInstanceId } from '../services/durable/cluster-watchers';
import { purgeRunHistory } from '../services/durable/runs';
import { scheduleInstanceId } from '../services/durable/schedules';
import { mapInParallel } from '../store/parallel';
import type { Duty } from './duty';
import { forEachExpiredRun } from './expired-runs';

/** True where the instance is gone. */
async function purgeIfOld(
  { orchestrations, now }: AppContext,
  instanceId: string,
  retentionMs: number,
): Promise<boolean> {
  const status = await orchestrations.status(instanceId);
  if (!status) return true;
  const isOld = status.state !== 'live' && now() - status.updatedAt > retentionMs;
  return isOld && orchestrations.purge(instanceId);
}

/** Purges by instance id: Durable's purge by filter scans its whole Instances table, and cannot be cancelled. */
export const purgeHistory: Duty = {
  name: 'purge',
  subject: 'old history',
  async run(turn) {
    const { context, current } = turn;
    const { store, settings } = context;
    const isPassOver = await forEachExpiredRun(turn, settings.historyRetentionMs, (run) =>
      purgeRunHistory(context, run).then(() => true),
    );
    if (!isPassOver) return;
    const removed = current.deployment.schedules.filter((schedule) => schedule.removed);
    await mapInParallel(removed, (schedule) =>
      purgeIfOld(context, scheduleInstanceId(schedule), settings.historyRetentionMs),
    );
    // A watcher's history says nothing about any run.
    const watcherRetentionMs = Math.min(settings.historyRetentionMs, DAY_MS);
    await mapInParallel(await store.clusterWatchers.all(), async ({ row: clusterKey }) => {
      if (await purgeIfOld(context, watcherInstanceId(clusterKey), watcherRetentionMs))
        await store.clusterWatchers.remove(clusterKey);
    });
  },
};
