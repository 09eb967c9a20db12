import { getErrorMessage } from '../model/errors';
import { findCancellation } from '../model/run';
import { cancelledEnding, endAttempt, unknownEnding } from '../pipelines/attempts';
import { type AppContext, maskError } from '../services/app-context';
import { wakeRun } from '../services/durable/runs';
import { deleteIfIdle } from '../services/hdinsight/on-demand/idle';
import { findLocationsToScan, findOrphanedClusters } from '../services/hdinsight/on-demand/orphans';
import { advanceCluster } from '../services/hdinsight/on-demand/provisioner';
import { loadRun } from '../steps/shared/step-context';
import { type ClusterSecrets, readClusterSecrets, updateClusterSecrets } from '../store/cluster-secrets';
import {
  changeCluster,
  findCluster,
  type OnDemandCluster,
  readClusters,
  withoutUser,
} from '../store/on-demand-clusters';
import { mapInParallel } from '../store/parallel';
import type { Duty } from './duty';

/** A step that is repeated late can join a cluster for an attempt that has long left it. */
async function removeStaleUsers({ store }: AppContext, { name, users }: OnDemandCluster): Promise<void> {
  await mapInParallel(users, async ({ runId, attemptKey }) => {
    const run = await store.runs.get(runId);
    const attempt = run?.attempts.find(({ key }) => key === attemptKey);
    const needsIt = attempt?.phase === 'AwaitingCluster' || attempt?.cluster?.instance === name;
    if (needsIt && attempt.phase !== 'Closed' && !run?.result) return;
    await changeCluster(store, name, (cluster) =>
      withoutUser(cluster, attemptKey, attempt?.outcome?.endedAt),
    );
  });
}

/** A cluster that does not answer may still be running its jobs. One that Azure no longer has is not. */
async function endLostJobs(context: AppContext, { name, users }: OnDemandCluster): Promise<void> {
  await mapInParallel(users, async ({ runId, attemptKey }) => {
    const record = (await loadRun(context, runId))?.record;
    const attempt = record?.run.attempts.find(({ key }) => key === attemptKey);
    if (!record || !attempt?.claim || attempt.outcome || attempt.cluster?.instance !== name) return;
    // The job went with its cluster, so there is no orphaned job to look for.
    const lost = { ...unknownEnding(`its cluster ${name} was deleted under it.`, false), stray: undefined };
    await record.changeAttempt(attempt, (latest, timing, run) =>
      endAttempt(
        latest,
        findCancellation(run, latest) ? cancelledEnding(findCancellation(run, latest)) : lost,
        timing,
      ),
    );
    await wakeRun(context, record.run);
  });
}

/** `secrets` were read before the clusters are, and a login is stored only after its cluster's record. */
async function removeUnusedLogins(context: AppContext, secrets: ClusterSecrets): Promise<void> {
  const stored = await readClusters(context.store);
  const unused = secrets.logins.map(({ cluster }) => cluster).filter((name) => !findCluster(stored, name));
  if (unused.length > 0)
    await updateClusterSecrets(context, (logins) =>
      logins.filter(({ cluster }) => !unused.includes(cluster)),
    );
}

/** Follows each cluster's creation or deletion, deletes idle ones, and looks for orphans once an hour. */
export const checkOnDemandClusters: Duty = {
  name: 'onDemandClusters',
  subject: 'an on-demand cluster',
  async run(turn) {
    const { context, current } = turn;
    const secrets = await readClusterSecrets(context);
    if (!secrets) return;
    await mapInParallel(await findLocationsToScan(context, current), (location) =>
      findOrphanedClusters(context, current, secrets.owner, location).catch((error: unknown) => {
        const message = `Resource group ${location.group.name} could not be swept for orphaned clusters: ${getErrorMessage(error)}`;
        context.log('error', maskError(context, message), {});
      }),
    );
    await turn.forEach(
      (await readClusters(context.store)).clusters,
      ({ name }) => name,
      async (seen) => {
        await removeStaleUsers(context, seen);
        const stored = await deleteIfIdle(context, current, secrets.salt, seen);
        const cluster = stored && (await advanceCluster(context, current, stored));
        if (cluster?.state === 'gone') await endLostJobs(context, cluster);
      },
    );
    await removeUnusedLogins(context, secrets);
  },
};
