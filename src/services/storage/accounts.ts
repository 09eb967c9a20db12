/** The storage accounts of linked services. */
import type { TokenCredential } from '@azure/identity';
import { connectionStringParts } from '../../model/connection-string';
import { isSameJson } from '../../model/json';
import type { StorageService } from '../../model/linked-service';
import { JobError } from '../../model/failure';
import { parseStorageUrl } from '../../model/storage-url';
import type { AccountAccess } from '../../store/account';
import type { Blobs } from '../../store/blobs';
import { StorageError } from '../../store/storage-error';
import { checkStorageAddress } from '../address-checks';
import type { ServiceContext } from '../app-context';
import { describeTokenError, getAuth, getCredential, getDefinition, readSecret } from '../credentials';

/** A SAS URI without its container. An emulator's address has the account as its first folder. */
function toAccountUrl({ name }: StorageService, sasUri: string): string {
  if (!URL.canParse(sasUri))
    throw new JobError(
      'SecretUnavailable',
      `The SAS URI of ${name} is not a web address. Correct the secret.`,
    );
  const { origin, hostname, pathname, search } = new URL(sasUri);
  const account = /^[\d.]+$|^[^.]+$/.test(hostname) ? pathname.split('/')[1] : '';
  return `${origin.replace('.dfs.', '.blob.')}/${account}${search}`;
}

/** Fills in the account where its address is kept in Key Vault or an app setting. */
async function readAddress(context: ServiceContext, service: StorageService): Promise<StorageService> {
  if (!service.address) return service;
  const text = (await readSecret(context, service, service.address)).trim();
  const url = /^https?:/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || url.username || url.search) {
    throw new JobError(
      'SecretUnavailable',
      `The address of ${service.name} is not a storage account's. Set its secret to one such as https://myaccount.dfs.core.windows.net.`,
    );
  }
  return { ...service, ...parseStorageUrl(url) };
}

async function getAccess(context: ServiceContext, service: StorageService): Promise<AccountAccess> {
  const auth = getAuth(context, service);
  if (auth.kind === 'connectionString') {
    const value = (await readSecret(context, service, auth.value)).trim();
    return /^https?:/i.test(value)
      ? { kind: 'url', blobUrl: toAccountUrl(service, value) }
      : { kind: 'connectionString', connectionString: value };
  }
  const [defined, located] = [getDefinition(context, service), await readAddress(context, service)];
  const { account, endpointSuffix, blobEndpoint } = located;
  if (!/^[a-z0-9]+$/i.test(account) && blobEndpoint === undefined)
    throw new JobError('InvalidJob', `The account of ${service.name} is not a storage account's name.`);
  // An address in a secret is trusted, unless a parameter chose the secret.
  if (!service.address || !isSameJson(defined.address, service.address))
    checkStorageAddress(defined, located);
  const blobUrl = blobEndpoint ?? `https://${account}.blob.${endpointSuffix}`;
  if (auth.kind === 'anonymous') return { kind: 'url', blobUrl };
  if (auth.kind === 'sas')
    return {
      kind: 'url',
      blobUrl: `${blobUrl}?${(await readSecret(context, service, auth.token)).replace(/^\?/, '')}`,
    };
  if (auth.kind !== 'accountKey') {
    const credential = await getCredential(context, service, auth);
    // The storage client would reduce any other error to its name.
    const getToken: TokenCredential['getToken'] = (scopes, options) =>
      credential.getToken(scopes, options).catch((error: unknown) => {
        throw new StorageError(describeTokenError(service, error).replace(/\.$/, ''));
      });
    return { kind: 'url', blobUrl, credential: { getToken } };
  }
  const key = await readSecret(context, service, auth.key);
  const protocol = blobUrl.startsWith('http:') ? 'http' : 'https';
  const connectionString = `DefaultEndpointsProtocol=${protocol};AccountName=${account};AccountKey=${key};BlobEndpoint=${blobUrl}`;
  return { kind: 'connectionString', connectionString };
}

const FIXES: Record<NonNullable<StorageError['refused']>, string> = {
  credentials: "Check the storage linked service's credentials and their rights.",
  network:
    "That is how the account's firewall answers. Join the app to a subnet that the account admits, or that has a private endpoint to it.",
  sharedKey: 'The account allows no keys, nor a SAS made from one. Give the linked service an identity.',
};

export function throwAsJobError(error: unknown): never {
  if (!(error instanceof StorageError)) throw error;
  const { refused, message } = error;
  if (!refused) throw new JobError('StorageUnavailable', `${message}.`, true);
  throw new JobError(
    refused === 'network' ? 'StorageUnavailable' : 'CredentialsRefused',
    `${message}. ${FIXES[refused]}`,
  );
}

export function findAccess(context: ServiceContext, service: StorageService): Promise<AccountAccess> {
  return context.destinations.storageAccess(() => getAccess(context, service));
}

/**
 * This account's errors are the job's, so they leave here as `JobError`s. A `StorageError` anywhere else thus comes
 * from the app's own storage. `work` must not use that.
 */
export async function useStorage<T>(
  context: ServiceContext,
  service: StorageService,
  work: (blobs: Blobs) => Promise<T>,
): Promise<T> {
  const access = await findAccess(context, service);
  try {
    return await work(context.openBlobs(access));
  } catch (error) {
    return throwAsJobError(error);
  }
}

/** Fills in the account where only a connection string or an address kept elsewhere names it. */
export async function findAccount(context: ServiceContext, service: StorageService): Promise<StorageService> {
  if (service.account !== '') return service;
  if (service.address) return readAddress(context, service);
  const access = await getAccess(context, service);
  const parts = connectionStringParts(
    access.kind === 'url' ? `BlobEndpoint=${access.blobUrl}` : access.connectionString,
  );
  const endpoint = parts.get('blobendpoint') ?? '';
  const [, account = '', suffix] =
    /^https?:\/\/([^.]+)\.(?:blob|dfs)\.([^/?:]+)/.exec(endpoint) ??
    /^https?:\/\/[^/]+\/(\w+)/.exec(endpoint) ??
    [];
  return {
    ...service,
    account: parts.get('accountname') ?? account,
    endpointSuffix: parts.get('endpointsuffix') ?? suffix ?? service.endpointSuffix,
  };
}
