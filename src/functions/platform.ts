import { setTimeout as sleep } from 'node:timers/promises';
import type { TokenCredential } from '@azure/identity';
import { LRUCache } from 'lru-cache';
import { v7 as newId } from 'uuid';
import type { Environment } from '../model/settings';
import type { Platform } from '../services/app-context';
import { JOB_SERVICES } from '../services/job-services';
import { SYSTEM_NETWORK } from '../services/web/guarded-client';
import type { AccountAccess } from '../store/account';
import { AzureBlobs } from '../store/azure-blobs';
import { AzureTables } from '../store/azure-tables';
import type { Blobs } from '../store/blobs';
import { Store } from '../store/store';
import type { ClientIdentity } from './entra';
import { readSettings, SettingsError } from './settings';
import { chooseServices, chooseWebClient, type ChosenServices } from './stand-ins';

const MAX_CACHED_CLIENTS = 100;

/** The app's own storage is the host's: by connection string, or by the identity-based settings. */
function getOwnStorage(
  environment: Environment,
  createCredential: ChosenServices['createCredential'],
): AccountAccess {
  const setting = (name: string): string | undefined => environment[`AzureWebJobsStorage__${name}`];
  if (environment.AzureWebJobsStorage)
    return { kind: 'connectionString', connectionString: environment.AzureWebJobsStorage };
  const account = setting('accountName');
  const [blobUrl, tableUrl] = ['blob', 'table'].map(
    (service) =>
      setting(`${service}ServiceUri`) ?? (account && `https://${account}.${service}.core.windows.net`),
  );
  if (!blobUrl || !tableUrl) {
    throw new SettingsError(
      'The app has no storage. Set AzureWebJobsStorage to a connection string, or AzureWebJobsStorage__accountName, ' +
        'or both AzureWebJobsStorage__blobServiceUri and AzureWebJobsStorage__tableServiceUri.',
    );
  }
  const credential = createCredential({
    kind: 'managedIdentity',
    clientId: setting('clientId'),
    resourceId: setting('managedIdentityResourceId'),
  });
  return { kind: 'url', blobUrl, tableUrl, credential };
}

export function createPlatform(environment: Environment): Platform {
  const { standIns, ...settings } = readSettings(environment);
  const send: typeof fetch = (input, init) => fetch(input, init);
  const { destinations, createCredential } = chooseServices(standIns, send);
  const access = getOwnStorage(environment, createCredential);
  // Clients hold connections and tokens, so they are reused.
  const blobClients = new LRUCache<string, Blobs>({
    max: MAX_CACHED_CLIENTS,
    memoMethod: (key) => new AzureBlobs(JSON.parse(key) as AccountAccess),
  });
  const credentials = new LRUCache<string, TokenCredential>({
    max: MAX_CACHED_CLIENTS,
    memoMethod: (key) => createCredential(JSON.parse(key) as ClientIdentity),
  });
  return {
    settings,
    environment,
    store: new Store(new AzureTables(access), new AzureBlobs(access, true)),
    now: () => Date.now(),
    sleep,
    newId: () => newId(),
    fetch: send,
    sendWebRequest: chooseWebClient(standIns, destinations, environment, SYSTEM_NETWORK),
    openBlobs: (account) =>
      account.kind === 'url' && account.credential
        ? new AzureBlobs(account)
        : blobClients.memo(JSON.stringify(account)),
    credential: (identity) =>
      credentials.memo(JSON.stringify({ clientId: environment.AZURE_CLIENT_ID, ...identity })),
    destinations,
    jobServices: JOB_SERVICES,
    clusterKinds: new Map(),
    workspaceStates: new Map(),
    watcherWokenAt: new Map(),
    eventSources: new LRUCache({ max: 1000 }),
    vaultSecrets: new LRUCache({ max: 1000 }),
    fetchedSecrets: new Set(),
  };
}
