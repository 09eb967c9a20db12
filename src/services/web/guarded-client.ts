/** Puts the address guard in front of every request of a call. */
import { lookup } from 'node:dns/promises';
import { type AddressRules, createAddressGuard, type Resolve } from './address-guard';
import { abortedFailure } from './failures';
import { followRedirects, type Hop } from './follow-redirects';
import { type SendRequest, sendRequest } from './send-request';
import type { WebClient } from './web-client';

/** All that the web client asks of the outside. */
export interface Network {
  resolve: Resolve;
  send: SendRequest;
}

export const SYSTEM_NETWORK: Network = {
  resolve: async (hostName) => (await lookup(hostName, { all: true })).map(({ address }) => address),
  send: sendRequest,
};

/** A look-up cannot be cancelled, so it is left behind. */
function unlessAborted<T>(signal: AbortSignal, start: () => Promise<T>): Promise<T | undefined> {
  if (signal.aborted) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    const leave = (): void => resolve(undefined);
    signal.addEventListener('abort', leave);
    void start()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', leave));
  });
}

export function createGuardedHop(rules: AddressRules, { resolve, send }: Network): Hop {
  const guard = createAddressGuard(rules, resolve);
  return async (request) => {
    const checked = await unlessAborted(request.signal, () => guard(request.url));
    if (!checked) return abortedFailure(request.url, false);
    return Array.isArray(checked) ? send(request, checked) : checked;
  };
}

/** The client of a deployed app. */
export function createGuardedClient(identityEndpoints: URL[], network: Network): WebClient {
  const hop = createGuardedHop({ identityEndpoints, allowsLoopback: false }, network);
  return (request) => followRedirects(request, hop);
}
