import type { TokenCredential } from '@azure/identity';
import { getErrorMessage } from '../model/errors';
import { JobError } from '../model/failure';

const DEADLINE_MS = 30_000;

export interface VaultSecret {
  vault: URL;
  /** Where the request is sent. */
  endpoint: string;
  secretName: string;
  secretVersion?: string;
}

interface VaultReply {
  value?: unknown;
  error?: { innererror?: { code?: string } };
}

/** One GET. The SDK would add a challenge round trip to each look-up, and cannot be pointed at a local vault. */
export async function readVaultSecret(
  send: typeof fetch,
  credential: TokenCredential,
  secret: VaultSecret,
): Promise<string> {
  const { vault, endpoint } = secret;
  const path = [secret.secretName, secret.secretVersion ?? ''].map(encodeURIComponent).join('/');
  const what = `Secret ${secret.secretName} could not be read from Key Vault ${vault.hostname}`;
  let reply: Response;
  try {
    const signal = AbortSignal.timeout(DEADLINE_MS);
    const scope = `https://${vault.hostname.slice(vault.hostname.indexOf('.') + 1)}/.default`;
    const token = await credential.getToken(scope, { abortSignal: signal });
    const headers = { authorization: `Bearer ${token?.token}` };
    reply = await send(`${endpoint}/secrets/${path}?api-version=7.4`, {
      headers,
      redirect: 'manual',
      signal,
    });
  } catch (error) {
    throw new JobError('SecretUnavailable', `${what}: ${getErrorMessage(error).split('\n')[0]}`, true);
  }
  const body = (await reply.json().catch(() => undefined)) as VaultReply | undefined;
  if (reply.ok && typeof body?.value === 'string') return body.value;
  if (reply.status === 404)
    throw new JobError('SecretUnavailable', `${what}: it does not exist. Create it, or correct secretName.`);
  const refused = reply.status === 401 || reply.status === 403;
  const isFirewall = /^ForbiddenBy(Firewall|Connection)$/.test(body?.error?.innererror?.code ?? '');
  const advice = isFirewall
    ? " The vault's firewall refuses the app. Join the app to a subnet that the vault admits."
    : " Give the app's identity the Key Vault Secrets User role on the vault.";
  const fix = refused ? advice : '';
  throw new JobError('SecretUnavailable', `${what}: HTTP ${reply.status}.${fix}`, !refused);
}
