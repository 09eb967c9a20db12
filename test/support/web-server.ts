/** A server on loopback for web activities to call. */
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface ReceivedRequest {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** A body that is not a string is sent as JSON. */
export type Answer = { status?: number; headers?: Record<string, string>; body?: unknown } | 'hang' | 'reset';

export async function startWebServer(
  answer: (request: ReceivedRequest, count: number) => Answer | Promise<Answer> = () => ({}),
) {
  const requests: ReceivedRequest[] = [];
  const server = createServer(async (incoming, response) => {
    const request = {
      method: incoming.method!,
      path: incoming.url!,
      headers: incoming.headers,
      body: await text(incoming),
    };
    const reply = await answer(request, requests.push(request));
    if (reply === 'reset') incoming.socket.destroy();
    if (typeof reply === 'string') return;
    const { status = 200, headers, body = '' } = reply;
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => {
    server.closeAllConnections();
    return server[Symbol.asyncDispose]();
  };
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests, stop };
}

/** Gives a function that starts a server, which is stopped after the test. */
export function useWebServers(): typeof startWebServer {
  const servers: { stop: () => Promise<void> }[] = [];
  afterEach(() => Promise.all(servers.splice(0).map(({ stop }) => stop())));
  return async (answer) => {
    const server = await startWebServer(answer);
    servers.push(server);
    return server;
  };
}
