/** Gathers what a cluster's creation needs, secrets included. */
import { connectionStringParts } from '../../../model/connection-string';
import type { CurrentDeployment } from '../../../model/deployment';
import {
  getUserNames,
  type Login,
  type OnDemandClusterService,
  type StorageService,
} from '../../../model/linked-service';
import { JobError } from '../../../model/failure';
import type { SecretRef } from '../../../model/secrets';
import { revealSecrets } from '../../../secrets/stored-secrets';
import { type ClusterSecrets, findLogins, updateClusterSecrets } from '../../../store/cluster-secrets';
import type { OnDemandCluster } from '../../../store/on-demand-clusters';
import type { AppContext, ServiceContext } from '../../app-context';
import { readSecret } from '../../credentials';
import type { AttachedStorage } from '../../destinations';
import { findAccount } from '../../storage/accounts';
import { type ClusterSpec, getClusterSpec } from './cluster-spec';
import { generatePassword } from './names';
import type { ClusterCreation } from './request';
import type { ResourceManager } from './resource-manager';

/** The logins are stored before they are used, so that no cluster exists that the app cannot log in to. */
async function saveLogins(
  context: ServiceContext,
  name: string,
  service: OnDemandClusterService,
): Promise<ClusterSecrets> {
  const userNames = getUserNames(service);
  const createLogin = async (userName: string, secret: SecretRef | undefined): Promise<Login> => ({
    userName,
    password:
      secret && secret.kind !== 'missing'
        ? await readSecret(context, service, secret)
        : generatePassword(Object.values(userNames)),
  });
  const added = {
    cluster: name,
    gateway: await createLogin(userNames.gateway, service.password),
    ssh: await createLogin(userNames.ssh, service.sshPassword),
  };
  return updateClusterSecrets(context, (logins) =>
    logins.some(({ cluster }) => cluster === name) ? logins : [...logins, added],
  );
}

async function readAccountKey(context: ServiceContext, service: StorageService): Promise<string | undefined> {
  const { auth } = service;
  if (auth.kind === 'accountKey') return readSecret(context, service, auth.key);
  if (auth.kind !== 'connectionString') return undefined;
  return connectionStringParts(await readSecret(context, service, auth.value)).get('accountkey');
}

async function attachStorage(
  context: ServiceContext,
  azure: ResourceManager,
  { service: { storageIdentity }, storages }: ClusterSpec,
  service: StorageService,
): Promise<AttachedStorage> {
  const located = await findAccount(context, service);
  if (storageIdentity && service.name === storages[0]?.name)
    return { service: located, resourceId: storageIdentity.storageResourceId };
  const key = await readAccountKey(context, service);
  if (key) return { service: located, key };
  const resourceId = storageIdentity && (await azure.findStorageAccount(located.account))?.id;
  if (resourceId) return { service: located, resourceId };
  const fix = storageIdentity
    ? `give the identity that creates the cluster the Reader role on account ${located.account}, which Azure does not list for it`
    : 'give the cluster storageResourceId and storageIdentityResourceId';
  throw new JobError(
    'ClusterMisconfigured',
    `HDInsight attaches storage by its account key or by a managed identity, and ${service.name} has no key. Give it one, or ${fix}.`,
  );
}

/** HDInsight needs its storage in its own region, so Data Factory takes that of the storage account. */
async function findLocation(
  { log }: AppContext,
  azure: ResourceManager,
  linkedService: string,
  { service: { account }, resourceId }: AttachedStorage,
): Promise<string> {
  const found = await azure.findStorageAccount(account, resourceId);
  if (found) return found.location;
  const location = await azure.readGroupLocation();
  log(
    'warn',
    `Azure does not show storage account ${account} to ${linkedService}, so its cluster gets the resource group's region, ${location}. ` +
      'Set "location", or give its identity the Reader role on the account.',
    { linkedService },
  );
  return location;
}

export async function prepareCreation(
  app: AppContext,
  current: CurrentDeployment,
  { name, version, site }: OnDemandCluster,
  azure: ResourceManager,
): Promise<ClusterCreation> {
  const context = { ...app, current, factory: await app.store.definitions.factory(version) };
  const spec = getClusterSpec(context.factory, site);
  const { service } = spec;
  const storages = await Promise.all(
    spec.storages.map((storage) =>
      context.destinations.attachStorage(storage, () => attachStorage(context, azure, spec, storage)),
    ),
  );
  const location = service.location ?? (await findLocation(context, azure, service.name, storages[0]!));
  const secrets = await saveLogins(context, name, service);
  const { gateway: login, ssh: sshLogin } = findLogins(secrets, name)!;
  return {
    name,
    owner: secrets.owner,
    location,
    service: revealSecrets(current, service),
    login,
    sshLogin,
    storages,
  };
}
