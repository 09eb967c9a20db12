/** One request on one new connection. The only code of the web client that opens a socket. */
import { type ClientRequest, type IncomingMessage, request as requestHttp } from 'node:http';
import { request as requestHttps, type RequestOptions } from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { abortedFailure, failure, getErrorCode, networkFailure } from './failures';
import { readResponse } from './read-response';
import type { WebFailure, WebRequest, WebResponse } from './web-client';

/** Its signal stands for the deadline too. */
export type SingleRequest = Omit<WebRequest, 'timeoutMs' | 'signal'> & { signal: AbortSignal };

/** Connects to one of `addresses`, follows no redirect, and never throws. */
export type SendRequest = (request: SingleRequest, addresses: string[]) => Promise<WebResponse | WebFailure>;

/** Host is among them since, behind a shared front end, it would hand a credential to another site than the URL's. */
const TRANSPORT_HEADERS =
  /^(content-length|transfer-encoding|connection|keep-alive|upgrade|trailer|expect|host)$/i;

function getHeaders({ method, headers, body }: SingleRequest): Record<string, string> {
  const kept = Object.entries(headers).filter(([name]) => !TRANSPORT_HEADERS.test(name));
  if (body !== undefined || ['POST', 'PUT', 'PATCH'].includes(method))
    kept.push(['Content-Length', String(Buffer.byteLength(body ?? ''))]);
  return Object.fromEntries(kept);
}

/** A second look-up could give another address than the one that was checked. */
function pinTo(addresses: string[]): LookupFunction {
  const all = addresses.map((address) => ({ address, family: isIP(address) }));
  // Node attaches its error listeners only after this returns.
  return (_name, options, answer) =>
    void setImmediate(() =>
      options.all ? answer(null, all) : answer(null, all[0]!.address, all[0]!.family),
    );
}

function loadCertificate({ url, clientCertificate }: SingleRequest): SecureContext | WebFailure | undefined {
  if (!clientCertificate || url.protocol !== 'https:') return undefined;
  try {
    const pfx = Buffer.from(clientCertificate.pfx, 'base64');
    return createSecureContext({ pfx, passphrase: clientCertificate.password });
  } catch (error) {
    const advice =
      getErrorCode(error) === 'ERR_CRYPTO_UNSUPPORTED_OPERATION'
        ? 'It uses an old cipher, such as RC2. Export it again with AES.'
        : 'Check that pfx is a PKCS#12 file in base64, and that the password is right.';
    return failure('badCertificate', `The client certificate for ${url.host} cannot be read. ${advice}`);
  }
}

export const sendRequest: SendRequest = async (request, addresses) => {
  const { url, method, body, signal } = request;
  if (signal.aborted) return abortedFailure(url, false);
  const secureContext = loadCertificate(request);
  if (secureContext && 'kind' in secureContext) return secureContext;
  const isSecure = url.protocol === 'https:';
  const options: RequestOptions & { secureContext?: SecureContext } = {
    method,
    headers: getHeaders(request),
    // A kept connection may have been closed by the server, and then nobody knows whether a POST arrived.
    agent: false,
    lookup: pinTo(addresses),
    secureContext,
    rejectUnauthorized: !request.disableCertValidation,
    signal,
  };
  let outgoing: ClientRequest | undefined;
  let isConnected = false;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing = (isSecure ? requestHttps : requestHttp)(url, options, resolve)
        .on('socket', (socket) =>
          socket.once(isSecure ? 'secureConnect' : 'connect', () => (isConnected = true)),
        )
        .on('error', reject)
        // A switch of protocols ends the request with neither a response nor an error.
        .on('close', () => reject(Object.assign(new Error('closed'), { code: 'ECONNRESET' })));
      outgoing.end(body === undefined ? undefined : Buffer.from(body));
    });
    const result = await readResponse(response, request);
    // A body that runs until the connection closes looks complete when it is cut off here.
    return signal.aborted ? abortedFailure(url, true) : result;
  } catch (error) {
    return signal.aborted ? abortedFailure(url, isConnected) : networkFailure(url, error, isConnected);
  } finally {
    outgoing?.destroy();
  }
};
