import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';

/** Web activities do not go through the test's `fetch`, so they get a server on loopback. */
export function useWebServer(status: number, body: object): { url: string } {
  const address = { url: '' };
  let server: Server;
  beforeAll(async () => {
    server = createServer((_request, reply) => {
      reply.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    });
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    address.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  });
  afterAll(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
  return address;
}

export const ALLOW_LOOPBACK = { SPARKSLICE_REDIRECT_WEB: 'loopback' };
