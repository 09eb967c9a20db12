import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { errorPage, parseBody, type Delivery, type SimulatedRequest } from './http';

export interface SimulatorServer {
  url: string;
  stop(): Promise<void>;
}

interface Receiver {
  receive(request: SimulatedRequest): Delivery | Promise<Delivery>;
}

const MAX_REQUEST_BYTES = 8 * 2 ** 20;

/** Puts a cluster or a workspace on loopback, by default on a port that the system chooses. */
export async function serveSimulator(
  cluster: Receiver,
  { port = 0 }: { port?: number } = {},
): Promise<SimulatorServer> {
  const server = createServer((request, response) => {
    deliver(cluster, request)
      .then((delivery) => respond(delivery, response))
      .catch((error: unknown) => {
        if (response.headersSent) response.destroy();
        else response.writeHead(500).end(JSON.stringify(String(error)));
      });
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function deliver(cluster: Receiver, request: IncomingMessage): Promise<Delivery> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes <= MAX_REQUEST_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_REQUEST_BYTES) return errorPage(413, '413 - The request is too large.');
  const url = new URL(`http://127.0.0.1${request.url}`);
  return cluster.receive({
    method: request.method ?? 'GET',
    path: url.pathname,
    query: url.searchParams,
    headers: request.headers as Record<string, string>,
    body: parseBody(Buffer.concat(chunks).toString()),
  });
}

async function respond(delivery: Delivery, response: ServerResponse): Promise<void> {
  // The connection has been accepted by now, so a refusal can only be a reset too.
  if (typeof delivery === 'string') return void response.socket?.resetAndDestroy();
  const { status, headers, body } = delivery;
  if (typeof body === 'string') {
    response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
  } else {
    await pipeline(Readable.from(body()), response.writeHead(status, headers));
  }
}
