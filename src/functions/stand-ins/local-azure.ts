/** Sends what is meant for Resource Manager, Key Vault and Entra ID to one local server. */
import type { AccessToken, TokenCredential } from '@azure/identity';
import { SECOND_MS } from '../../model/time';
import type { Destinations } from '../../services/destinations';
import type { ClientIdentity } from '../entra';

export function useLocalAzure(url: string, base: Destinations): Destinations {
  return {
    ...base,
    gatewayUrl: (host) => (host.includes('://') ? host : base.gatewayUrl(host)),
    resourceManagerUrl: () => url,
    keyVaultUrl: ({ hostname }) => `${url}/vaults/${hostname}`,
    principalSecret: (reference, asDefined) =>
      reference.kind === 'missing' ? Promise.resolve('') : asDefined(),
    checkClusterCreation: () => undefined,
    // With local storage too, a cluster is given no key that would have to be looked up.
    attachStorage(service, asDefined) {
      const { auth } = service;
      const isUnknown = service.account === '' || (auth.kind === 'accountKey' && auth.key.kind === 'missing');
      const local = {
        service: { ...service, account: service.account || 'devstoreaccount1' },
        key: 'stand-in',
      };
      return isUnknown && base.replaced.storage ? Promise.resolve(local) : asDefined();
    },
    replaced: { ...base.replaced, azure: true },
  };
}

/** The library cannot be used here: it insists on HTTPS, and asks the machine's metadata address. */
export function createLocalCredential(
  url: string,
  send: typeof fetch,
  { kind, ...identity }: ClientIdentity,
): TokenCredential {
  return {
    async getToken(scopes, options): Promise<AccessToken> {
      const reply = await send(`${url}/tokens`, {
        method: 'POST',
        // A certificate's key never leaves the app.
        body: JSON.stringify({
          ...identity,
          pfx: undefined,
          password: undefined,
          scope: [scopes].flat().join(' '),
        }),
        redirect: 'manual',
        signal: options?.abortSignal as AbortSignal | undefined,
      });
      const body = (await reply.json()) as {
        access_token: string;
        expires_in: number;
        error_description?: string;
      };
      if (!reply.ok) throw new Error(body.error_description ?? `HTTP ${reply.status}`);
      return { token: body.access_token, expiresOnTimestamp: Date.now() + body.expires_in * SECOND_MS };
    },
  };
}
