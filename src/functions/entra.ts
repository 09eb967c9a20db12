import type { TokenCredential } from '@azure/identity';
import pTimeout from 'p-timeout';
import { SECOND_MS } from '../model/time';
import type { EntraIdentity } from '../services/app-context';
import { convertToPem } from './pfx';

const TOKEN_DEADLINE_MS = 30 * SECOND_MS;

export type ClientIdentity = EntraIdentity & { clientId?: string };

/** The library does not pass its signal on to every request, so the wait is cut short here as well. */
export function withDeadline(
  credential: TokenCredential,
  milliseconds: number = TOKEN_DEADLINE_MS,
): TokenCredential {
  const message = `There was no answer within ${milliseconds / SECOND_MS} s.`;
  return {
    getToken: (scopes, options) =>
      pTimeout(credential.getToken(scopes, { ...options, abortSignal: AbortSignal.timeout(milliseconds) }), {
        milliseconds,
        message,
      }),
  };
}

/** Loads the identity library only when a token is first wanted, since it is a large part of start-up. */
export function createEntraCredential(identity: ClientIdentity): TokenCredential {
  const create = async (): Promise<TokenCredential> => {
    const { ClientCertificateCredential, ClientSecretCredential, ManagedIdentityCredential } =
      await import('./identity-library');
    if (identity.kind === 'servicePrincipal') {
      const { tenantId, clientId, secret, authorityHost } = identity;
      return new ClientSecretCredential(tenantId, clientId, secret, { authorityHost });
    }
    if (identity.kind === 'servicePrincipalCertificate') {
      const { tenantId, clientId, pfx, password } = identity;
      return new ClientCertificateCredential(tenantId, clientId, {
        certificate: convertToPem(pfx, password),
      });
    }
    const { resourceId, clientId } = identity;
    return resourceId
      ? new ManagedIdentityCredential({ resourceId })
      : new ManagedIdentityCredential({ clientId });
  };
  let credential: Promise<TokenCredential> | undefined;
  return { getToken: async (scopes, options) => (await (credential ??= create())).getToken(scopes, options) };
}
