import * as z from 'zod';
import {
  choice,
  flag,
  ignored,
  unchecked,
  integer,
  list,
  raw,
  reference,
  secret,
  text,
  textOrReference,
  timespan,
  userMap,
} from './fields';
import type { Dialect } from '../entity';

export const envelope = z.object({
  type: unchecked,
  typeProperties: unchecked,
  parameters: userMap.optional(),
  description: unchecked,
  annotations: unchecked,
  version: unchecked,
  hubName: unchecked,
  connectVia: unchecked,
  id: unchecked,
  provisioningState: unchecked,
});

export const entra = z.object({
  tenant: text().optional(),
  servicePrincipalId: text().optional(),
  servicePrincipalKey: secret,
  servicePrincipalCredentialType: choice('ServicePrincipalKey', 'ServicePrincipalCert').optional(),
  servicePrincipalCredential: secret,
  azureCloudType: choice('AzurePublic', 'AzureChina', 'AzureUsGovernment', 'AzureGermany').optional(),
  credential: reference('a credential').optional(),
  encryptedCredential: unchecked,
});

export const credential = z.object({ ...entra.shape, resourceId: text().optional() });

export const storage = z.object({
  connectionString: secret,
  accountKey: secret,
  sasUri: secret,
  sasToken: secret,
  serviceEndpoint: textOrReference().optional(),
  url: textOrReference().optional(),
  containerUri: textOrReference().optional(),
  authenticationType: choice('Anonymous', 'AccountKey', 'SasUri', 'ServicePrincipal', 'Msi').optional(),
  accountKind: unchecked,
  ...entra.shape,
});

const compute = {
  linkedServiceName: reference('a storage linked service').optional(),
  maxConcurrentJobs: integer(1, 10_000).optional(),
  schemaGeneration: unchecked,
  ...entra.shape,
};

export const cluster = z.object({
  clusterUri: text().optional(),
  userName: text().optional(),
  password: secret,
  clusterAuthType: choice(
    'BasicAuth',
    'ServicePrincipal',
    'SystemAssignedManagedIdentity',
    'UserAssignedManagedIdentity',
  ).optional(),
  yarnUri: text().optional(),
  allowInsecureHttp: flag.optional(),
  isEspEnabled: unchecked,
  fileSystem: unchecked,
  location: unchecked,
  hcatalogLinkedServiceName: unchecked,
  ...compute,
});

/** Data Factory's name for each configuration map, and HDInsight's. */
export const CONFIGURATION_FILES = {
  coreConfiguration: 'core-site',
  hBaseConfiguration: 'hbase-site',
  hdfsConfiguration: 'hdfs-site',
  hiveConfiguration: 'hive-site',
  mapReduceConfiguration: 'mapred-site',
  oozieConfiguration: 'oozie-site',
  stormConfiguration: 'storm-site',
  yarnConfiguration: 'yarn-site',
  sparkConfiguration: 'spark2-defaults',
};

const onDemandFields = {
  clusterSize: integer(1, 1000).optional(),
  clusterType: text().optional(),
  version: text().optional(),
  sparkVersion: text().optional(),
  osType: choice('Linux', 'Windows').optional(),
  hostSubscriptionId: text().optional(),
  clusterResourceGroup: text().optional(),
  clusterResourceGroupAuthType: choice(
    'ServicePrincipalKey',
    'SystemAssignedManagedIdentity',
    'UserAssignedManagedIdentity',
  ).optional(),
  location: text().optional(),
  clusterNamePrefix: text().optional(),
  clusterUserName: text().optional(),
  clusterPassword: secret,
  clusterSshUserName: text().optional(),
  clusterSshPassword: secret,
  sshUserName: text().optional(),
  sshPassword: secret,
  sshPublicKey: ignored('the cluster is created with an SSH password'),
  headNodeSize: text().optional(),
  dataNodeSize: text().optional(),
  zookeeperNodeSize: text().optional(),
  additionalLinkedServiceNames: list(reference('a storage linked service')),
  storageResourceId: text().optional(),
  storageIdentityResourceId: text().optional(),
  virtualNetworkId: text().optional(),
  subnetName: text().optional(),
  scriptActions: list(
    z.object({
      name: text(),
      uri: raw("the script's address", { type: 'string' }),
      roles: raw('headnode, workernode or zookeeper'),
      parameters: unchecked,
    }),
  ),
  hcatalogLinkedServiceName: ignored(
    'the cluster is created without an external metastore, so its tables end with it',
  ),
  hiveCustomLibrariesContainer: ignored('only Spark jobs are run'),
  ...Object.fromEntries(Object.keys(CONFIGURATION_FILES).map((key) => [key, userMap.optional()])),
  ...compute,
};

const onDemandV1 = z.object({ ...onDemandFields, timeToLive: timespan('v1').optional() });
const onDemandV2 = z.object({ ...onDemandFields, timeToLive: timespan('v2').optional() });
export const onDemandCluster: Record<Dialect, typeof onDemandV1> = { v1: onDemandV1, v2: onDemandV2 };

export const keyVault = z.object({ baseUrl: text().optional(), ...entra.shape });

export const azureFunction = z.object({
  functionAppUrl: text().optional(),
  functionKey: secret,
  authentication: choice(
    'Anonymous',
    'MSI',
    'SystemAssignedManagedIdentity',
    'UserAssignedManagedIdentity',
    'ServicePrincipal',
  ).optional(),
  resourceId: text().optional(),
  ...entra.shape,
});

export const synapse = z.object({
  endpoint: text().optional(),
  authentication: choice(
    'MSI',
    'SystemAssignedManagedIdentity',
    'UserAssignedManagedIdentity',
    'ServicePrincipal',
  ).optional(),
  workspaceResourceId: unchecked,
  maxConcurrentJobs: compute.maxConcurrentJobs,
  ...entra.shape,
});

export const keyVaultSecret = z.object({
  type: unchecked,
  store: reference('an AzureKeyVault linked service'),
  secretName: text("the secret's name in the vault"),
  secretVersion: text().optional(),
});

export const appSetting = z.object({ type: unchecked, name: text("the app setting's name") });

export const SERVICE_TYPES = {
  AzureStorage: { kind: 'storage', shape: storage },
  AzureStorageSas: { kind: 'storage', shape: storage },
  AzureStorageLinkedService: { kind: 'storage', shape: storage },
  AzureBlobStorage: { kind: 'storage', shape: storage },
  AzureBlobFS: { kind: 'storage', shape: storage },
  HDInsight: { kind: 'cluster', shape: cluster },
  HDInsightBYOCLinkedService: { kind: 'cluster', shape: cluster },
  HDInsightOnDemand: { kind: 'onDemandCluster', shape: onDemandV2 },
  HDInsightOnDemandLinkedService: { kind: 'onDemandCluster', shape: onDemandV2 },
  AzureKeyVault: { kind: 'keyVault', shape: keyVault },
  AzureFunction: { kind: 'azureFunction', shape: azureFunction },
  AzureSynapseArtifacts: { kind: 'synapse', shape: synapse },
} as const;

export type ServiceType = (typeof SERVICE_TYPES)[keyof typeof SERVICE_TYPES];

/** Undefined for a type that sparkslice does not use. */
export function findServiceType(foldedType: string): ServiceType | undefined {
  return Object.entries(SERVICE_TYPES).find(([name]) => name.toLowerCase() === foldedType)?.[1];
}
