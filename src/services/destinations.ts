import type { EventTrigger } from '../model/event';
import type { Factory } from '../model/factory';
import type { ClusterAuth, StorageService } from '../model/linked-service';
import type { JobError } from '../model/failure';
import type { SecretRef } from '../model/secrets';
import type { ResolvedJob } from '../pipelines/spark-job';
import type { Notice } from '../scheduling/notices';
import type { AccountAccess } from '../store/account';

export interface ClusterTarget {
  url: string;
  yarnUrl?: string;
  allowInsecureHttp?: boolean;
  login: ClusterAuth | { kind: 'given'; userNameAndPassword: string };
  /** Why no login may be sent to this address. */
  refusal?: JobError;
}

export interface WorkspaceTarget {
  url: string;
  allowInsecureHttp?: boolean;
  getToken: () => Promise<string>;
  /** Why no token may be sent to this address. */
  refusal?: JobError;
}

export interface AttachedStorage {
  service: StorageService;
  /** Absent for an account that the cluster's managed identity reaches, which has `resourceId` instead. */
  key?: string;
  resourceId?: string;
}

/**
 * Where calls to linked services go. In Azure that is where the definitions say. On a laptop,
 * functions/stand-ins/ replaces some of these, so no other code needs to know that there are stand-ins.
 */
export interface Destinations {
  storageAccess(asDefined: () => Promise<AccountAccess>): Promise<AccountAccess>;
  /** The job, with the storage addresses that its cluster is to use. */
  locateJob(job: ResolvedJob, factory: Factory, asDefined: () => Promise<ResolvedJob>): Promise<ResolvedJob>;
  attachStorage(service: StorageService, asDefined: () => Promise<AttachedStorage>): Promise<AttachedStorage>;
  cluster(target: ClusterTarget): ClusterTarget;
  workspace(target: WorkspaceTarget): WorkspaceTarget;
  /** Throws where a cluster that was created would not be used. */
  checkClusterCreation(): void;
  gatewayUrl(host: string): string;
  resourceManagerUrl(endpoint: string): string;
  keyVaultUrl(vault: URL): string;
  principalSecret(reference: SecretRef, asDefined: () => Promise<string>): Promise<string>;
  /** What the definitions need not supply. */
  replaced: { storage?: true; clusterAddress?: true; clusterLogin?: true; workspace?: true; azure?: true };
  /** Whether a stand-in raises the trigger's events, so that it needs no subscription. */
  raisesEvents(factory: Factory, trigger: EventTrigger): boolean;
  findWarnings(factory: Factory): Notice[];
}

export const AS_DEFINED: Destinations = {
  storageAccess: (asDefined) => asDefined(),
  locateJob: (_job, _factory, asDefined) => asDefined(),
  attachStorage: (_service, asDefined) => asDefined(),
  cluster: (target) => target,
  workspace: (target) => target,
  checkClusterCreation: () => undefined,
  gatewayUrl: (host) => `https://${host}`,
  resourceManagerUrl: (endpoint) => endpoint,
  keyVaultUrl: ({ host }) => `https://${host}`,
  principalSecret: (_reference, asDefined) => asDefined(),
  replaced: {},
  raisesEvents: () => false,
  findWarnings: () => [],
};
