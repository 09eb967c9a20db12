/** Lets web activities call this machine and the hosts that were allowed, and answers every other call itself. */
import { getHostName, isHttp, isKeyVaultHost, isLoopbackHost } from '../../model/urls';
import type { Destinations } from '../../services/destinations';
import { createAddressGuard, getFixedAddresses } from '../../services/web/address-guard';
import { followRedirects, type Hop } from '../../services/web/follow-redirects';
import { createGuardedHop, type Network } from '../../services/web/guarded-client';
import type { SingleRequest } from '../../services/web/send-request';
import type { WebClient } from '../../services/web/web-client';

export interface LocalWebOptions {
  allowedHosts: string[];
  identityEndpoints: URL[];
  destinations: Destinations;
}

const JSON_TYPE = { 'Content-Type': 'application/json' };

function findLocalCallback(body: string = ''): URL | undefined {
  try {
    const url = new URL((JSON.parse(body) as { callBackUri: string }).callBackUri);
    return isHttp(url) && isLoopbackHost(url) ? url : undefined;
  } catch {
    // It is not a WebHook's body.
    return undefined;
  }
}

/** Does what a WebHook's endpoint would, or the activity would wait until its timeout. */
async function callBack(request: SingleRequest, send: Hop, log: (message: string) => void): Promise<void> {
  const url = findLocalCallback(request.body);
  if (!url) return;
  const { maxResponseBytes, signal } = request;
  const result = await send({
    method: 'POST',
    url,
    headers: JSON_TYPE,
    body: '{}',
    maxResponseBytes,
    signal,
  });
  if (result.kind === 'failure') log(`The stand-in could not call back. ${result.message}`);
  else if (result.status >= 300) log(`The stand-in's callback was answered with HTTP ${result.status}.`);
}

export function createLocalWebClient(options: LocalWebOptions, network: Network): WebClient {
  const { allowedHosts, identityEndpoints, destinations } = options;
  const rules = { identityEndpoints, allowsLoopback: true };
  const send = createGuardedHop(rules, network);
  const checkWithoutLookUp = createAddressGuard(rules, () => Promise.resolve([]));

  const sendToLocalVault: Hop = async (request) => {
    const { url } = request;
    const local = new URL(destinations.keyVaultUrl(url) + url.pathname + url.search);
    const result = await send({ ...request, url: local, clientCertificate: undefined });
    return result.kind === 'response' ? { ...result, url } : result;
  };

  return (call, log) =>
    followRedirects(call, async (request) => {
      const { method, url } = request;
      const host = getHostName(url);
      if (isLoopbackHost(url) || allowedHosts.includes(host)) return send(request);
      if (isKeyVaultHost(url) && destinations.replaced.azure) return sendToLocalVault(request);
      // An address that Azure would refuse must not seem to work here.
      const checked = getFixedAddresses(url) && (await checkWithoutLookUp(url));
      if (checked && !Array.isArray(checked)) return checked;
      log(
        `${method} ${url.origin}${url.pathname} was not sent, and was answered with 200 and {}. To send it, add --allow-host ${host.replace(/^\[|\]$/g, '')}`,
      );
      await callBack(request, send, log);
      return { kind: 'response', status: 200, headers: { ...JSON_TYPE }, body: '{}', url };
    });
}
