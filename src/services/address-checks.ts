/** Whoever may start a run may choose parameters, and must not be able to send a credential anywhere with them. */
import type { ClusterService, StorageService, SynapseService } from '../model/linked-service';
import { JobError } from '../model/failure';

const HDINSIGHT_HOST = /\.azurehdinsight\.(net|cn|us)$/;
const SYNAPSE_HOST = /\.(dev\.azuresynapse\.(?:net|azure\.cn|usgovcloudapi\.net))$/;
const STORAGE_SUFFIX = /^core\.(windows\.net|chinacloudapi\.cn|usgovcloudapi\.net)$/i;

export function findClusterAddressError(
  defined: ClusterService,
  bound: ClusterService,
): JobError | undefined {
  const inAzure = URL.canParse(bound.url) && HDINSIGHT_HOST.test(new URL(bound.url).hostname);
  if (defined.yarnUrl === bound.yarnUrl && (defined.url === bound.url || inAzure)) return undefined;
  return new JobError(
    'ClusterMisconfigured',
    `The address of ${bound.name} comes from a parameter and is not an HDInsight cluster's. Write it into the linked service.`,
  );
}

/** The part of a workspace's endpoint that names its cloud. Undefined for any other address. */
export function findSynapseDomain(url: string): string | undefined {
  return SYNAPSE_HOST.exec(URL.parse(url)?.hostname ?? '')?.[1];
}

export function findWorkspaceAddressError(
  defined: SynapseService,
  bound: SynapseService,
): JobError | undefined {
  if (defined.url === bound.url || findSynapseDomain(bound.url)) return undefined;
  return new JobError(
    'ClusterMisconfigured',
    `The endpoint of ${bound.name} comes from a parameter and is not a Synapse workspace's. Write it into the linked service.`,
  );
}

export function checkStorageAddress(defined: StorageService, bound: StorageService): void {
  const suffixIsSafe =
    defined.endpointSuffix === bound.endpointSuffix || STORAGE_SUFFIX.test(bound.endpointSuffix);
  const [, suffix = ''] = /^https:\/\/[a-z0-9]+\.blob\.([^/]+)\/?$/i.exec(bound.blobEndpoint ?? '') ?? [];
  if (suffixIsSafe && (defined.blobEndpoint === bound.blobEndpoint || STORAGE_SUFFIX.test(suffix))) return;
  throw new JobError(
    'InvalidJob',
    `The address of ${bound.name} comes from a parameter and is not an Azure storage account's. Write it into the linked service.`,
  );
}
