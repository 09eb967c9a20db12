import { MINUTE_MS } from '../model/time';
import { startWatcher, watcherInstanceId } from '../services/durable/cluster-watchers';
import { restartOrchestration } from '../services/durable/restart';
import { pollCluster } from '../steps/poll-cluster';
import { toClusterKey } from '../store/watched-jobs';
import type { Duty } from './duty';

/** Twice the longest that a healthy watcher goes without an episode. */
const STALLED_AFTER_MS = 8 * MINUTE_MS;

/** Polls each cluster that has jobs, so that no end goes unseen whatever has become of its watcher, and replaces that. */
export const checkClusterWatchers: Duty = {
  name: 'clusterWatchers',
  subject: "a cluster's jobs",
  async run(turn) {
    const { context } = turn;
    const watched = await context.store.watchedJobs.listAll();
    await turn.forEach(
      [...new Set(watched.map(({ job }) => toClusterKey(job.cluster)))],
      (clusterKey) => clusterKey,
      async (clusterKey) => {
        if ((await pollCluster(context, { clusterKey })).nextPollAt === null) return;
        const instanceId = watcherInstanceId(clusterKey);
        const status = await context.orchestrations.status(instanceId);
        const start = (): Promise<void> => startWatcher(context, clusterKey);
        if (status?.state !== 'live') await start();
        else if (context.now() - status.updatedAt > STALLED_AFTER_MS)
          await restartOrchestration(context, instanceId, 'It had stalled.', start);
      },
    );
  },
};
