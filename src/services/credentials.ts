/** The secrets and tokens of linked services. A run in flight uses those that are deployed now. */
import type { TokenCredential } from '@azure/identity';
import { getErrorMessage } from '../model/errors';
import type { ComputeService, EntraAuth, LinkedService } from '../model/linked-service';
import { findByName } from '../model/names';
import { JobError } from '../model/failure';
import type { SecretRef } from '../model/secrets';
import { isUnresolvedReference } from '../model/settings';
import { MINUTE_MS } from '../model/time';
import { bindService, findService } from '../pipelines/linked-services';
import { readVaultSecret } from '../secrets/key-vault';
import { findSuccessor, getStoredSecret } from '../secrets/stored-secrets';
import type { ServiceContext } from './app-context';

const VAULT_CACHE_MS = 5 * MINUTE_MS;

export function describeTokenError({ name }: LinkedService, error: unknown): string {
  return `Entra ID gave no token for ${name}: ${getErrorMessage(error).split('\n')[0]}`;
}

/** As it is written, before its parameters are filled in. */
export function getDefinition<T extends LinkedService>({ factory }: ServiceContext, service: T): T {
  return (findByName(factory.linkedServices, service.name) as T | undefined) ?? service;
}

/** The deployed linked service of that name, provided that it still leads to the same place. */
export function findDeployed<T extends LinkedService>(context: ServiceContext, service: T): T | undefined {
  return findSuccessor(getDefinition(context, service), context.current.factory);
}

/** A deployment may change the user or the kind of login as well as the secret. */
export function getAuth<T extends LinkedService>(context: ServiceContext, service: T): T['auth'] {
  const deployed = findDeployed(context, service);
  const needsBinding = deployed?.parameters && JSON.stringify(deployed.auth).includes('@');
  return deployed && !needsBinding ? deployed.auth : service.auth;
}

function readAppSetting({ environment }: ServiceContext, name: string): string {
  const value = environment[name];
  if (typeof value !== 'string' || value === '')
    throw new JobError('SecretUnavailable', `App setting ${name} is not set. Set it on the Function App.`);
  if (!isUnresolvedReference(value)) return value;
  throw new JobError(
    'SecretUnavailable',
    `Azure has not resolved the Key Vault reference in app setting ${name}. Check that the secret exists and that the app's identity may read it.`,
    true,
  );
}

async function readFromVault(
  context: ServiceContext,
  owner: LinkedService,
  reference: Extract<SecretRef, { kind: 'keyVault' }>,
): Promise<string> {
  const { current, vaultSecrets, destinations } = context;
  // A linked service that now leads elsewhere keeps its old vault, where its old secret is.
  const isDeployed =
    findDeployed(context, owner) &&
    findByName(current.factory.linkedServices, reference.vault)?.kind === 'keyVault';
  const vaultContext = isDeployed ? { ...context, factory: current.factory } : context;
  const service = bindService(findService(vaultContext.factory, reference.vault, 'keyVault'));
  const key = JSON.stringify([service, reference]);
  const cached = context.mayUseCachedSecrets && vaultSecrets.get(key);
  if (cached && context.now() - cached.readAt < VAULT_CACHE_MS) return cached.value;

  const credential = await getCredential(vaultContext, service, getAuth(vaultContext, service));
  const vault = new URL(service.url);
  const value = await readVaultSecret(context.fetch, credential, {
    ...reference,
    vault,
    endpoint: destinations.keyVaultUrl(vault),
  });
  vaultSecrets.set(key, { value, readAt: context.now() });
  return value;
}

export async function readSecret(
  context: ServiceContext,
  owner: LinkedService,
  reference: SecretRef,
): Promise<string> {
  if (reference.kind === 'stored')
    return getStoredSecret(
      context.current,
      reference.id,
      findDeployed(context, owner) ? undefined : getDefinition(context, owner),
    );
  if (reference.kind === 'missing')
    throw new JobError(
      'SecretUnavailable',
      `${reference.id} is a placeholder. Give it its value, and deploy again.`,
    );
  const value =
    reference.kind === 'keyVault'
      ? await readFromVault(context, owner, reference)
      : readAppSetting(context, reference.name);
  context.fetchedSecrets.add(value);
  return value;
}

/** For a secret that an activity names itself. */
export async function readExternalSecret(
  context: ServiceContext,
  reference: Extract<SecretRef, { kind: 'keyVault' | 'appSetting' }>,
): Promise<string> {
  if (reference.kind === 'appSetting') return readAppSetting(context, reference.name);
  return readSecret(context, findService(context.factory, reference.vault, 'keyVault'), reference);
}

export async function getCredential(
  context: ServiceContext,
  owner: LinkedService,
  auth: EntraAuth,
): Promise<TokenCredential> {
  if (auth.kind === 'managedIdentity') return context.credential(auth);
  const secret = await context.destinations.principalSecret(auth.secret, () =>
    readSecret(context, owner, auth.secret),
  );
  return context.credential({ ...auth, secret });
}

/** For a linked service that logs in through Entra ID. */
export async function getToken(
  context: ServiceContext,
  service: ComputeService,
  scope: string,
): Promise<string> {
  const credential = await getCredential(context, service, getAuth(context, service) as EntraAuth);
  const token = await credential.getToken(scope).catch((error: unknown) => {
    throw new JobError('SecretUnavailable', describeTokenError(service, error), true);
  });
  return token?.token ?? '';
}
