import { once } from 'node:events';
import { runInThisContext } from 'node:vm';
import { answering, connectTo, json, NO_BATCHES, redirect, REQUEST, text, useServers } from './support';

const serve = useServers();
afterEach(() => jest.useRealTimers());

/** Jest's sandbox hides the global by which Node shares its connection pool. */
const SHARED_POOL = Symbol.for('undici.globalDispatcher.2');
Object.defineProperty(globalThis, SHARED_POOL, { get: () => runInThisContext('globalThis')[SHARED_POOL] });

const failure = (cause: object) => new TypeError('fetch failed', { cause });
const refused = { code: 'ECONNREFUSED', syscall: 'connect' };

test.each<[string, string, Response | Error]>([
  ['accepted', 'batch 0', json(201, { id: 0, state: 'starting' })],
  ['notSent', 'too many sessions', json(400, 'Rejected, too many sessions are being created!')],
  ['notSent', 'an unknown host', failure({ code: 'ENOTFOUND', syscall: 'getaddrinfo' })],
  ['notSent', 'no route while connecting', failure({ code: 'EHOSTUNREACH', syscall: 'connect' })],
  ['notSent', 'every address refusing', failure(new AggregateError([refused, refused]))],
  ['notSent', 'an expired certificate', failure({ code: 'CERT_HAS_EXPIRED' })],
  ['credentials', '401', text(401, '<h2>401 - Unauthorized</h2>')],
  ['credentials', '403', text(403, '')],
  [
    'duplicateName',
    'a duplicate in 0.7',
    json(400, { msg: 'Duplicate session name: Some(a) for session 3' }),
  ],
  [
    'duplicateName',
    'a duplicate in 0.8',
    json(400, { msg: 'Rejected, Reason: Duplicate session name: Some(a)' }),
  ],
  ['rejected', 'impersonation', json(403, "User 'a' not allowed to impersonate 'Some(b)'.")],
  ['rejected', 'a bare string', json(400, 'requirement failed: File is required.')],
  [
    'rejected',
    "a refusal that quotes the user's text",
    json(400, "Path 'Duplicate session name' is not absolute."),
  ],
  ['rejected', 'the CSRF page', text(400, '<h2>Missing Required Header for CSRF protection.</h2>')],
  ['unknown', "somebody else's 400", text(400, '<h2>Bad Request</h2>')],
  ['unknown', '404', text(404, '')],
  ['unknown', '429', text(429, '')],
  ['unknown', '500', json(500, 'java.io.IOException')],
  ['unknown', '502', text(502, '<title>502.3</title>')],
  ['unknown', 'HTML with 200', text(200, '<title>Sign in</title>')],
  ['unknown', 'half a 201', text(201, '{"id": 4, "sta')],
  ['unknown', 'a 201 without an id', json(201, { state: 'starting' })],
  ['unknown', 'a redirect', redirect('/livy/batches/')],
  ['unknown', 'a reset', failure({ code: 'ECONNRESET', syscall: 'read' })],
  ['unknown', 'no route while writing', failure({ code: 'EHOSTUNREACH', syscall: 'write' })],
  ['unknown', 'an error that says nothing', new Error()],
])('%s, after one POST: %s', async (kind, _, result) => {
  const { livy, calls } = await answering(() => (result instanceof Error ? Promise.reject(result) : result));
  expect((await livy.submit(REQUEST, 1000)).kind).toBe(kind);
  expect(calls).toMatchObject([{ method: 'POST' }]);
});

test('no reply by the deadline is unknown, and the request is aborted', async () => {
  jest.useFakeTimers();
  let signal;
  const { livy } = await answering((_, init) => new Promise(() => (signal = init.signal)));
  const submitting = livy.submit(REQUEST, 20_000);
  await jest.advanceTimersByTimeAsync(20_000);
  expect(await submitting).toEqual({ kind: 'unknown', message: expect.stringContaining('within 20 s') });
  expect(signal!.aborted).toBe(true);
});

test('credentials that come after the deadline do not cause a late POST', async () => {
  jest.useFakeTimers();
  const authorization = () => new Promise<string>((resolve) => setTimeout(resolve, 5000, 'Bearer late'));
  const { livy, calls } = await answering(() => json(201, {}), { authorization });
  const submitting = livy.submit(REQUEST, 1000);
  await jest.advanceTimersByTimeAsync(10_000);
  expect((await submitting).kind).toBe('notSent');
  expect((await livy.submit(REQUEST, 0)).kind).toBe('notSent');
  expect(calls).toEqual([]);
});

describe('over real sockets', () => {
  test('a closed port is notSent', async () => {
    const { server, url } = await serve(() => undefined);
    await once(server.close(), 'close');
    expect((await (await connectTo(fetch, { url })).livy.submit(REQUEST, 10_000)).kind).toBe('notSent');
  });

  test('a failed TLS handshake is notSent', async () => {
    const { url } = await serve(() => undefined);
    const { livy } = await connectTo(fetch, { url: url.replace('http', 'https') });
    expect((await livy.submit(REQUEST, 10_000)).kind).toBe('notSent');
  });

  test.each(['reset', 'redirect', 'misdirect'])(
    'a POST that meets a %s is unknown, and is not repeated',
    async (fault) => {
      let posts = 0;
      const { url } = await serve((request, response) => {
        posts++;
        request.resume().on('end', () => {
          if (fault === 'reset') request.socket.resetAndDestroy();
          else response.writeHead(fault === 'redirect' ? 307 : 421, { location: '/livy/batches' }).end();
        });
      });
      expect((await (await connectTo(fetch, { url })).livy.submit(REQUEST, 10_000)).kind).toBe('unknown');
      expect(posts).toBe(1);
    },
  );

  test('the POST never meets a connection that went stale after an earlier call', async () => {
    const used = new WeakSet();
    const { url } = await serve((request, response) => {
      if (used.has(request.socket)) return void request.socket.resetAndDestroy();
      used.add(request.socket);
      response.setHeader('connection', 'keep-alive');
      response.end(JSON.stringify(request.method === 'POST' ? { id: 0, state: 'starting' } : NO_BATCHES));
    });
    const { livy } = await connectTo(fetch, { url });
    await livy.probe();
    for (let round = 0; round < 3; round++) {
      await new Promise(setImmediate);
      expect((await livy.submit(REQUEST, 10_000)).kind).toBe('accepted');
    }
  });

  test('other calls share a connection', async () => {
    const sockets = new Set();
    const { url } = await serve((request, response) => {
      sockets.add(request.socket);
      response.end(JSON.stringify(NO_BATCHES));
    });
    const { livy } = await connectTo(fetch, { url });
    for (let round = 0; round < 5; round++) {
      await livy.probe();
      await new Promise(setImmediate);
    }
    expect(sockets.size).toBe(1);
  });
});
