/** What one factory version says about an on-demand cluster, with its parameters filled in. */
import type { DeploymentRecord } from '../../../model/deployment';
import type { Factory } from '../../../model/factory';
import type { OnDemandClusterService, ResourceGroup, StorageService } from '../../../model/linked-service';
import { findByName } from '../../../model/names';
import { JobError } from '../../../model/failure';
import type { ClusterAddress } from '../../../model/run';
import { replaceSecretMarkers } from '../../../model/secrets';
import { applyClusterExpressions } from '../../../pipelines/computed-settings';
import { bindService, bindStorage, findService } from '../../../pipelines/linked-services';
import { findStoredSecretIds } from '../../../secrets/stored-secrets';
import { digest } from '../../../store/format';
import { getResourceManagerEndpoint } from './resource-manager';

export interface ClusterSpec {
  service: OnDemandClusterService;
  /** The cluster's own comes first. */
  storages: StorageService[];
  group: ResourceGroup;
}

function markersIn(value: unknown): string[] {
  const ids: string[] = [];
  replaceSecretMarkers(JSON.stringify(value), (id) => String(ids.push(id)));
  return ids;
}

export function getClusterSpec(
  factory: Factory,
  { linkedService: name, parameters }: ClusterAddress,
): ClusterSpec {
  const defined = findService(factory, name, 'onDemandCluster');
  const service = applyClusterExpressions(bindService(defined, parameters));
  const written = markersIn(defined);
  if (markersIn(service).some((id) => !written.includes(id)))
    throw new JobError('InvalidJob', `A parameter of ${name} holds a secret's marker. Pass plain text.`);
  if (!defined.storage) {
    throw new JobError('ClusterMisconfigured', `${name} has no storage. Name one in its linkedServiceName.`);
  }
  const given = Object.entries(parameters ?? {}).map(([name, value]) => ({ name, value }));
  const linkedService = Object.fromEntries(
    Object.entries(defined.parameters ?? {}).map(([key, usual]) => [
      key,
      findByName(given, key)?.value ?? usual,
    ]),
  );
  const storages = [defined.storage, ...defined.additionalStorage].map((reference) =>
    bindStorage(factory, reference, { linkedService }),
  );
  const endpoint = getResourceManagerEndpoint(storages[0]!.endpointSuffix);
  const { subscriptionId, resourceGroup } = service;
  return { service, storages, group: { endpoint, subscriptionId, name: resourceGroup } };
}

/** Covers what is built into a cluster, stored secrets included: it cannot learn of a rotated storage key. */
export function computeFingerprint(
  { service, storages }: ClusterSpec,
  { secrets }: DeploymentRecord,
  salt: string,
): string {
  const { auth, timeToLiveMs, maxConcurrentJobs, ...shape } = service;
  const built = [shape, storages];
  const values = [...findStoredSecretIds(built), ...markersIn(built)].map((id) => secrets[id]);
  return digest(JSON.stringify([salt, built, values]), 32);
}
