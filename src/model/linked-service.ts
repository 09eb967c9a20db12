import type { Json } from './json';
import type { SecretRef } from './secrets';
import type { Template } from './template';

export interface LinkedServiceRef {
  name: string;
  parameters?: Record<string, Template>;
}

interface Named {
  name: string;
  /**
   * Its parameters, with their defaults (null for none). Where this is present, each string in the linked
   * service is in the `@` language and may use `linkedService()`.
   */
  parameters?: Record<string, Json>;
}

export type EntraAuth =
  | {
      kind: 'servicePrincipal';
      tenantId: string;
      clientId: string;
      secret: SecretRef;
      authorityHost?: string;
    }
  /** The Function App's own identity, or the user-assigned one that is named. */
  | { kind: 'managedIdentity'; resourceId?: string };

export type StorageAuth =
  | { kind: 'accountKey'; key: SecretRef }
  | { kind: 'sas'; token: SecretRef }
  /** A whole connection string or SAS URI that is kept elsewhere, and so also supplies the account. */
  | { kind: 'connectionString'; value: SecretRef }
  | { kind: 'anonymous' }
  | EntraAuth;

export interface StorageService extends Named {
  kind: 'storage';
  /** Empty where only a `connectionString` or an `address` kept elsewhere knows it. */
  account: string;
  /** The account's blob or dfs address, where it is kept in Key Vault or an app setting. */
  address?: SecretRef;
  /** Such as `core.windows.net`. */
  endpointSuffix: string;
  /** Only where it is not `https://<account>.blob.<endpointSuffix>`. */
  blobEndpoint?: string;
  /** How the cluster addresses it: `abfss` for ADLS Gen2. */
  scheme: 'wasbs' | 'abfss';
  auth: StorageAuth;
}

interface Compute extends Named {
  /** The cluster's own storage. */
  storage?: LinkedServiceRef;
  /** Across all pipelines. */
  maxConcurrentJobs?: number;
}

export type ClusterAuth =
  { kind: 'basic'; userName: string; password: SecretRef } | { kind: 'none' } | EntraAuth;

export interface ClusterService extends Compute {
  kind: 'cluster';
  url: string;
  /** YARN's web address, for a plain Livy server. A gateway has its own. */
  yarnUrl?: string;
  /** Lets credentials go over plain HTTP to a host that is not loopback. */
  allowInsecureHttp?: boolean;
  auth: ClusterAuth;
}

export interface ScriptAction {
  name: string;
  uri: string;
  roles: ('headnode' | 'workernode' | 'zookeeper')[];
  parameters?: string;
}

export interface OnDemandClusterService extends Compute {
  kind: 'onDemandCluster';
  subscriptionId: string;
  resourceGroup: string;
  /** By default, that of its storage account. */
  location?: string;
  auth: EntraAuth;
  workerCount: number;
  timeToLiveMs: number;
  /** Take the place of those two, once the linked service's parameters are filled in. */
  expressions?: Partial<Record<'clusterSize' | 'timeToLive', string>>;
  version?: string;
  sparkVersion?: string;
  namePrefix?: string;
  userName?: string;
  password?: SecretRef;
  sshUserName?: string;
  sshPassword?: SecretRef;
  nodeSizes: { head?: string; worker?: string; zookeeper?: string };
  additionalStorage: LinkedServiceRef[];
  /** Where the cluster's storage is attached without a key: the account's resource id, and the identity that reaches it. */
  storageIdentity?: { storageResourceId: string; identityResourceId: string };
  scriptActions: ScriptAction[];
  /** By HDInsight's name for the file, such as `core-site` or `spark2-defaults`. */
  configurations: Record<string, Record<string, string>>;
  virtualNetwork?: { id: string; subnetName: string };
}

export interface KeyVaultService extends Named {
  kind: 'keyVault';
  url: string;
  auth: EntraAuth;
}

export interface AzureFunctionService extends Named {
  kind: 'azureFunction';
  url: string;
  functionKey?: SecretRef;
  auth: EntraAuth | { kind: 'none' };
  /** With an Entra login, the audience of its token. */
  resource?: string;
}

export interface SynapseService extends Named {
  kind: 'synapse';
  /** The workspace's development endpoint. Empty for `OWN_WORKSPACE`. */
  url: string;
  auth: EntraAuth;
  /** For each pool that has no cap of its own. */
  maxConcurrentJobs?: number;
}

export type ComputeService = ClusterService | OnDemandClusterService | SynapseService;
export type LinkedService = StorageService | ComputeService | KeyVaultService | AzureFunctionService;

export type LinkedServiceRole = 'storage' | 'cluster' | 'keyVault' | 'azureFunction' | 'synapse';

/** What each kind can be used as. A Spark activity runs on any kind whose role is `cluster`. */
export const LINKED_SERVICE_ROLES: Record<LinkedService['kind'], LinkedServiceRole> = {
  storage: 'storage',
  cluster: 'cluster',
  onDemandCluster: 'cluster',
  keyVault: 'keyVault',
  synapse: 'synapse',
  azureFunction: 'azureFunction',
};

export function getUserNames(service: OnDemandClusterService): { gateway: string; ssh: string } {
  const gateway = service.userName ?? 'admin';
  return { gateway, ssh: service.sshUserName ?? (gateway === 'sshuser' ? 'operator' : 'sshuser') };
}

export interface ResourceGroup {
  /** Azure Resource Manager's address. */
  endpoint: string;
  subscriptionId: string;
  name: string;
}

export interface Login {
  userName: string;
  password: string;
}
