/** Gives an attempt an on-demand cluster, and takes it back. */
import type { Factory } from '../../../model/factory';
import type { StorageService } from '../../../model/linked-service';
import { JobError } from '../../../model/failure';
import type { ClusterAddress } from '../../../model/run';
import { toIso } from '../../../model/time';
import { findService } from '../../../pipelines/linked-services';
import { updateClusterSecrets } from '../../../store/cluster-secrets';
import {
  acceptsJobs,
  changeCluster,
  changeClusters,
  isUsedBy,
  type OnDemandCluster,
  readClusters,
  sameGroup,
  withoutUser,
} from '../../../store/on-demand-clusters';
import type { ServiceContext } from '../../app-context';
import type { ComputeAssignment, ComputeRequest, JobReference, JobService } from '../../job-service';
import { computeFingerprint, getClusterSpec } from './cluster-spec';
import { deleteIfIdle } from './idle';
import { clusterName } from './names';
import { advanceCluster, probeLivy } from './provisioner';

/** The cluster that the attempt is a user of, after joining one or recording a new one if need be. */
async function join(
  context: ServiceContext,
  { linkedService, parameters }: ClusterAddress,
  { run, key }: ComputeRequest,
): Promise<OnDemandCluster> {
  const { current, factory } = context;
  const spec = getClusterSpec(factory, { linkedService, parameters });
  const { owner, salt } = await updateClusterSecrets(context);
  const fingerprint = computeFingerprint(spec, current, salt);
  const user = { runId: run.runId, attemptKey: key };
  const now = context.now();
  const joined = await changeClusters(context.store, (stored) => {
    const { clusters, sites, created } = stored;
    if (clusters.some((cluster) => isUsedBy(cluster, key))) return stored;
    const shared = clusters.find((cluster) => acceptsJobs(cluster) && cluster.fingerprint === fingerprint);
    if (shared) {
      const withUser = { ...shared, users: [...shared.users, user] };
      return { ...stored, clusters: clusters.map((cluster) => (cluster === shared ? withUser : cluster)) };
    }
    const site = { group: spec.group, version: run.version, linkedService, parameters };
    const cluster: OnDemandCluster = {
      name: clusterName(spec.service, `${owner}/${created}/${key}`),
      site,
      version: run.version,
      fingerprint,
      state: 'creating',
      since: now,
      users: [user],
      lastUsedAt: now,
      timeToLiveMs: spec.service.timeToLiveMs,
    };
    return {
      clusters: [...clusters, cluster],
      sites: [...sites.filter(({ group }) => !sameGroup(group, site.group)), { ...site, usedAt: now }],
      created: created + 1,
    };
  });
  return joined.clusters.find((cluster) => isUsedBy(cluster, key))!;
}

/** Many attempts may wait for one cluster, and Azure is asked as if there were one. */
async function followCreation(context: ServiceContext, cluster: OnDemandCluster): Promise<OnDemandCluster> {
  const { current } = context;
  const { since, checkedAt } = cluster;
  const now = context.now();
  const intervalMs = Math.min((now - since) / 4, context.settings.maxPollIntervalMs / 2);
  if (checkedAt !== undefined && now - checkedAt <= intervalMs) return cluster;
  let won = false;
  const latest = await changeCluster(context.store, cluster.name, (each) => {
    won = each.checkedAt === checkedAt;
    return won ? { ...each, checkedAt: now } : each;
  });
  return latest && won ? advanceCluster(context, current, latest) : (latest ?? cluster);
}

async function acquire(
  context: ServiceContext,
  address: ClusterAddress,
  request: ComputeRequest,
): Promise<ComputeAssignment> {
  const { current } = context;
  const { key, hasSlot, jobStorage } = request;
  context.destinations.checkClusterCreation();
  let cluster = await join(context, address, request);
  if (cluster.state === 'creating') cluster = await followCreation(context, cluster);
  // Someone may have deleted it while it was idle.
  else if (cluster.state === 'ready' && hasSlot && (await probeLivy(context, current, cluster)))
    cluster = await advanceCluster(context, current, cluster);

  const { name: instance, state, failure, since, progress = 'Azure is about to be asked.', site } = cluster;
  const what = `cluster ${instance} of ${site.linkedService}`;
  if (state === 'ready')
    return { instance, warnings: findStorageWarnings(context.factory, jobStorage, address) };
  if (failure !== undefined)
    throw new JobError(
      'ClusterCreationFailed',
      `${failure.replace(/[^.)]$/, '$&.')} So ${what} was not created.`,
    );
  if (state === 'creating')
    return {
      instance,
      waitReason: `It waits for on-demand ${what}, in creation since ${toIso(since)}: ${progress}`,
    };
  await changeCluster(context.store, instance, (each) => withoutUser(each, key));
  return { instance, waitReason: `It waits for a new on-demand cluster, since ${what} is lost.` };
}

/** The app's own access to the job folder is not passed on to the cluster. */
function findStorageWarnings(factory: Factory, jobStorage: string, address: ClusterAddress): string[] {
  const { name, account } = findService(factory, jobStorage, 'storage');
  const reaches = (storage: StorageService): boolean =>
    storage.name === name || (account !== '' && storage.account === account);
  if (getClusterSpec(factory, address).storages.some(reaches)) return [];
  return [
    `The job is in ${name}, which is not attached to the cluster. Unless a configuration or a script gives access, add it to additionalLinkedServiceNames of ${address.linkedService}.`,
  ];
}

async function release(context: ServiceContext, { key, outcome }: JobReference): Promise<void> {
  const { store } = context;
  for (const { name } of (await readClusters(store)).clusters.filter((each) => isUsedBy(each, key))) {
    const left = await changeCluster(store, name, (cluster) => withoutUser(cluster, key, outcome?.endedAt));
    if (left?.users.length !== 0) continue;
    const [current = context.current, { salt }] = await Promise.all([
      store.definitions.current(),
      updateClusterSecrets(context),
    ]);
    const idle = await deleteIfIdle(context, current, salt, left);
    if (idle?.state === 'deleting') await advanceCluster(context, current, idle);
  }
}

export function provisionOnDemand(
  context: ServiceContext,
  address: ClusterAddress,
): JobService['provisioning'] {
  return {
    acquire: (request) => acquire(context, address, request),
    release: (job) => release(context, job),
  };
}
