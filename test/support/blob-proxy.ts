/** Stands between storage activities and Azurite, to play what Azurite lacks: slow copies, ADLS directories and faults. */
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Azurite } from './azurite';

export interface BlobCall {
  /** Such as `COPY data/out/a`, `ABORT data/out/a`, `LIST data`, or the method and the path. */
  label: string;
  headers: IncomingHttpHeaders;
}

export interface BlobReply {
  status: number;
  headers?: OutgoingHttpHeaders;
  body?: Buffer;
}

export type Interceptor = (
  call: BlobCall,
  forward: () => Promise<BlobReply>,
) => Promise<BlobReply> | BlobReply;

export const refusal = (status: number, code: string): BlobReply => ({
  status,
  headers: { 'x-ms-error-code': code, 'content-type': 'application/xml' },
  body: Buffer.from(`<Error><Code>${code}</Code><Message>Refused</Message></Error>`),
});

export async function startBlobProxy(azurite: Azurite) {
  const port = azurite.ports.blob;
  const server = createServer(async (incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    const { pathname, searchParams } = new URL(path!, 'http://127.0.0.1');
    const operation = { list: 'LIST', copy: 'ABORT' }[searchParams.get('comp') ?? ''];
    const verb = operation ?? (headers['x-ms-copy-source'] ? 'COPY' : method);
    const call = { label: `${verb} ${decodeURIComponent(pathname).split('/').slice(2).join('/')}`, headers };
    const body = await buffer(incoming);
    const forward = () =>
      new Promise<BlobReply>((resolve, reject) =>
        request({ host: '127.0.0.1', port, method, path, headers }, async (reply) =>
          resolve({ status: reply.statusCode!, headers: reply.headers, body: await buffer(reply) }),
        )
          .on('error', reject)
          .end(body),
      );
    proxy.calls.push(call);
    const reply = await proxy.intercept(call, forward);
    outgoing.writeHead(reply.status, reply.headers).end(reply.body);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const proxy = {
    connectionString: azurite.connectionString.replace(
      `:${port}/`,
      `:${(server.address() as AddressInfo).port}/`,
    ),
    calls: [] as BlobCall[],
    intercept: ((_call, forward) => forward()) as Interceptor,
    listCalls: (verb: string): string[] =>
      proxy.calls.map(({ label }) => label).filter((label) => label.startsWith(`${verb} `)),
    stop: () => server.close().closeAllConnections(),
  };
  return proxy;
}

export type BlobProxy = Awaited<ReturnType<typeof startBlobProxy>>;
