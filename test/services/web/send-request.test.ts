import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { TLSSocket } from 'node:tls';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { followRedirects } from '../../../src/services/web/follow-redirects';
import { sendRequest } from '../../../src/services/web/send-request';
import type { WebRequest } from '../../../src/services/web/web-client';
import { createCertificate, requestTo } from './support';

const servers: Server[] = [];
afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

async function serve(listener: RequestListener, tls?: ServerOptions) {
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const call = (url: string, rest?: Partial<WebRequest>) =>
  followRedirects(requestTo(url, rest), (request) => sendRequest(request, ['127.0.0.1']));

const receive = async (headers: Record<string, string>, body: Buffer) =>
  call(await serve((_, response) => response.writeHead(200, headers).end(body)));

test('a request has its own length, host and connection, whatever its headers say', async () => {
  const seen: unknown[] = [];
  const url = await serve(async (request, response) => {
    seen.push([request.url, request.headers, await text(request)]);
    response.writeHead(201, ['X-Mixed', 'a', 'x-mixed', 'b']).end('done');
  });
  const headers = {
    'X-Key': 'k',
    'content-length': '1',
    'Transfer-Encoding': 'chunked',
    Connection: 'keep-alive',
    Host: 'other.test',
  };
  expect(await call(`${url}/a?b=c`, { method: 'DELETE', headers, body: 'é€' })).toMatchObject({
    status: 201,
    headers: { 'X-Mixed': 'a, b' },
    body: 'done',
  });
  await call(url, { method: 'POST' });
  const own = { host: new URL(url).host, connection: 'close' };
  expect(seen).toEqual([
    ['/a?b=c', { ...own, 'x-key': 'k', 'content-length': '5' }, 'é€'],
    ['/', { ...own, 'content-length': '0' }, ''],
  ]);
});

test('a name is connected at the address that was given', async () => {
  const { port } = new URL(await serve((request, response) => response.end(request.headers.host)));
  expect(await call(`http://pinned.localhost:${port}`)).toMatchObject({ body: `pinned.localhost:${port}` });
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
])('%s is decoded, up to the limit', async (coding, compress) => {
  const headers = { 'Content-Encoding': coding };
  expect(await receive(headers, compress('a'.repeat(1000)))).toMatchObject({ body: 'a'.repeat(1000) });
  expect(await receive(headers, compress('a'.repeat(1001)))).toMatchObject({
    cause: 'tooLarge',
    mayHaveArrived: true,
  });
  expect(await receive(headers, Buffer.alloc(0))).toMatchObject({ body: '' });
  expect(await receive(headers, Buffer.from('ffffff', 'hex'))).toMatchObject({ cause: 'network' });
});

test.each([
  ['text/plain', 'efbbbfc3a9', 'é'],
  ['text/plain; charset=utf-8', 'fffee900', 'é'],
  ['text/plain', 'feff00e9', 'é'],
  ['text/plain; Charset="windows-1252"', 'e980', 'é€'],
  ['text/plain; charset=unknown', 'c3a9', 'é'],
])('%s with bytes %s is %s', async (type, hex, body) => {
  expect(await receive({ 'Content-Type': type }, Buffer.from(hex, 'hex'))).toMatchObject({ body });
});

test.each<[string, string, RequestListener]>([
  ['passes the limit and goes on', 'tooLarge', (_, response) => response.write('a'.repeat(1001))],
  ['never begins', 'timeout', () => {}],
  ['never ends', 'timeout', (_, response) => response.write('a')],
  ['has no length and never ends', 'timeout', ({ socket }) => socket.write('HTTP/1.1 200 OK\r\n\r\na')],
  ['is a closed connection', 'network', ({ socket }) => socket.destroy()],
  ['is cut short', 'network', ({ socket }) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\na')],
  ['is not HTTP', 'network', ({ socket }) => socket.end('hello')],
  [
    'switches protocols',
    'network',
    ({ socket }) => socket.write('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: a\r\n\r\n'),
  ],
])('a response that %s is a failure (%s) that may have arrived', async (_, cause, listener) => {
  const timeoutMs = cause === 'timeout' ? 500 : 20_000;
  expect(await call(await serve(listener), { method: 'POST', timeoutMs })).toMatchObject({
    cause,
    mayHaveArrived: true,
  });
});

test('a call is given up on its signal', async () => {
  const stop = new AbortController();
  const url = await serve(() => stop.abort());
  expect(await call(url, { signal: stop.signal })).toMatchObject({ cause: 'aborted', mayHaveArrived: true });
  expect(await call(url, { signal: stop.signal })).toMatchObject({ cause: 'aborted', mayHaveArrived: false });
});

test('a refused connection did not arrive', async () => {
  const url = await serve(() => {});
  await once(servers.pop()!.close(), 'close');
  expect(await call(`${url}/path?query`)).toEqual({
    kind: 'failure',
    cause: 'network',
    message: `The call to ${new URL(url).host} failed: it refused the connection (ECONNREFUSED).`,
    mayHaveArrived: false,
  });
});

test("the server's certificate is checked unless that is disabled, and the client's is presented", async () => {
  const { key, cert, files } = createCertificate('-passout pass:right');
  const callers: unknown[] = [];
  const url = await serve(
    (request, response) => {
      callers.push((request.socket as TLSSocket).getPeerCertificate().subject.CN);
      response.end();
    },
    { key, cert, ca: cert, requestCert: true },
  );
  const clientCertificate = { pfx: files[0], password: 'right' };
  expect(await call(url, { clientCertificate })).toMatchObject({
    cause: 'network',
    message: expect.stringContaining('its certificate is not trusted'),
    mayHaveArrived: false,
  });
  expect(await call(url, { disableCertValidation: true })).toMatchObject({ cause: 'network' });
  for (const bad of [{ password: 'wrong' }, { pfx: 'AAAA' }, { pfx: '' }])
    expect(await call(url, { clientCertificate: { ...clientCertificate, ...bad } })).toMatchObject({
      cause: 'badCertificate',
      mayHaveArrived: false,
    });
  expect(await call(url, { clientCertificate, disableCertValidation: true })).toMatchObject({ status: 200 });
  expect(callers).toEqual(['caller']);
});
