import * as fc from 'fast-check';
import { encode } from 'html-entities';
import {
  answering,
  connectTo,
  CREDENTIAL,
  GATEWAY,
  redirect,
  text,
  useServers,
  type Answer,
} from './support';

const CONTAINER = 'container_1_0001_01_000001';
const NODE_PATH = `/node/containerlogs/${CONTAINER}/livy`;
const DRIVER = {
  number: 1,
  containerId: CONTAINER,
  nodeId: 'wn0.test:30050',
  logsLink: `http://wn0.test:30060${NODE_PATH}`,
};
const SHORT_FORM = `/yarnui/wn0.test${NODE_PATH}`;
const PORT_FORM = `/yarnui/wn0.test/port/30060${NODE_PATH}`;
const HISTORY = `/yarnui/jobhistory/logs/wn0.test/port/30050/${CONTAINER}/${CONTAINER}/livy`;

const START = '<html><td id="navcell">Tools</td><td class="content">';
const page = (content: string) => `${START}${content}</td></html>`;
const logPage = (escaped: string) => text(200, page(`<pre>${escaped}</pre>`));
const refresh = (url: string) =>
  text(200, `<meta http-equiv="refresh" content="1; url=${url}">${page('Redirecting')}`);
const onlyAt =
  (path: string, otherwise: Answer): Answer =>
  (url, init) =>
    url.pathname + url.search === `${path}/stdout?start=0` ? logPage('found') : otherwise(url, init);

const serve = useServers();
afterEach(() => jest.useRealTimers());

async function read(answer: Answer, options = {}, driver = DRIVER) {
  const { yarn, calls } = await answering(answer, options);
  const log = await yarn.openLog(driver, 'stdout');
  const pieces: string[] = [];
  for await (const piece of log ?? []) pieces.push(piece);
  return { text: log && pieces.join(''), pieces, calls };
}

describe('finding the log', () => {
  test.each([
    [SHORT_FORM, 404],
    [PORT_FORM, 404],
    [PORT_FORM, 502],
    [HISTORY, 403],
  ])('at %s, where the other paths give %d', async (path, status) => {
    expect((await read(onlyAt(path, () => text(status, '')))).text).toBe('found');
  });

  test.each([redirect, refresh])('after a %p that drops the stream and the offset', async (send) => {
    const elsewhere = `/yarnui/other/${CONTAINER}/livy`;
    expect((await read(onlyAt(elsewhere, () => send(GATEWAY + elsewhere)))).text).toBe('found');
  });

  test.each([redirect, refresh])('a %p off the gateway is not followed', async (send) => {
    const { text, calls } = await read(onlyAt(HISTORY, () => send(`https://hn0.test/${CONTAINER}`)));
    expect(text).toBe('found');
    expect(calls.filter(({ url }) => !url.startsWith(`${GATEWAY}/`))).toEqual([]);
  });

  test('without a gateway it goes to the node and the history server, without the login', async () => {
    const history = `/jobhistory/logs/wn0.test:30050/${CONTAINER}/${CONTAINER}/livy`;
    const { text, calls } = await read(
      onlyAt(history, () => refresh(`https://history.test${history}`)),
      { yarnUrl: 'https://rm.test' },
      { ...DRIVER, logsLink: `//wn0.test:30060${NODE_PATH}` },
    );
    expect(text).toBe('found');
    expect(calls.map(({ url, authorization }) => [new URL(url).origin, authorization])).toEqual([
      ['https://wn0.test:30060', null],
      ['https://history.test', null],
    ]);
  });

  test.each([
    'Logs not available for x',
    'Unable to locate stdout',
    'Cannot get container logs without a NodeId',
  ])('a 200 that says %j is no log', async (message) => {
    expect((await read(() => text(200, page(`<h1>${message}</h1><pre>trace</pre>`)))).text).toBeNull();
  });

  test.each<[string, Answer, string]>([
    ['401', () => text(401, ''), 'credentials'],
    ['502', () => text(502, ''), 'unreachable'],
    ["a gateway's 404", () => text(404, ''), 'unreachable'],
    ['a page that is not from YARN', () => text(200, `<pre>Sign in, ${CREDENTIAL}</pre>`), 'unreachable'],
    ['a circle of redirects', (url) => redirect(url.href), 'unreachable'],
  ])('%s is a failure, not an absent log', async (_, answer, kind) => {
    await expect(read(answer)).rejects.toMatchObject({ kind });
  });
});

describe('the text', () => {
  const inChunks = (html: string, sizes: number[]) => {
    const bytes = Buffer.from(html);
    return new Response(
      new ReadableStream({
        start(controller) {
          for (let at = 0, turn = 0; at < bytes.length; turn++) {
            controller.enqueue(bytes.subarray(at, (at += sizes[turn % sizes.length])));
          }
          controller.close();
        },
      }),
    );
  };
  const escapers = [
    (log: string) => encode(log),
    (log: string) => encode(log, { mode: 'nonAscii', level: 'html4' }),
    // As older Hadoop does: one number for each UTF-16 unit.
    (log: string) => log.replace(/[<>&\u0080-\uffff]/g, (unit) => `&#${unit.charCodeAt(0)};`),
  ];

  test('is exact however it is escaped and split', async () => {
    const awkward = fc.constantFrom(
      '\n',
      '\r\n',
      '&',
      '&amp;',
      '</pre>',
      '<',
      'é',
      '😀',
      '\u2329',
      '\u0085',
      '\ufeff',
      'Unable to locate',
    );
    const logs = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: 'binary', maxLength: 3 })) });
    const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });
    await fc.assert(
      fc.asyncProperty(logs, sizes, fc.constantFrom(...escapers), async (log, chunkSizes, escape) => {
        const { text, pieces } = await read(() => inChunks(page(`<pre>${escape(log)}</pre>`), chunkSizes));
        expect(text).toBe(log);
        expect(Buffer.concat(pieces.map((piece) => Buffer.from(piece))).toString()).toBe(log);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test('an empty log is empty, not absent', async () => {
    expect((await read(() => logPage(''))).text).toBe('');
  });

  test('a page that breaks off is a failure, not a short log', async () => {
    await expect(read(() => text(200, `${START}<pre>half`))).rejects.toThrow('broke off');
  });
});

describe('streaming', () => {
  async function openEndless() {
    const source = { sent: 0, stalled: false };
    const body = new ReadableStream({
      pull(controller) {
        if (!source.stalled)
          controller.enqueue(Buffer.from(source.sent++ ? 'x'.repeat(65_536) : `${START}<pre>`));
      },
    });
    const { yarn } = await answering(() => new Response(body));
    return { source, pieces: (await yarn.openLog(DRIVER, 'stdout'))![Symbol.asyncIterator]() };
  }

  test('reads no further than its consumer, even in a log with no line break', async () => {
    const { source, pieces } = await openEndless();
    for (let count = 0; count < 50; count++) expect((await pieces.next()).value).toHaveLength(65_536);
    expect(source.sent).toBeLessThan(55);
    await pieces.return!();
  });

  test('a slow consumer is waited for, and a silent server is not', async () => {
    jest.useFakeTimers();
    const { source, pieces } = await openEndless();
    await pieces.next();
    expect(jest.getTimerCount()).toBe(0);
    await jest.advanceTimersByTimeAsync(3_600_000);
    expect((await pieces.next()).done).toBe(false);
    source.stalled = true;
    const drain = async () => {
      while (!(await pieces.next()).done);
    };
    await Promise.all([
      expect(drain()).rejects.toThrow('within 60 s'),
      jest.advanceTimersByTimeAsync(60_000),
    ]);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('does not ask the server to close, which with a slow consumer crashes the fetch of Node 22', async () => {
    const { url } = await serve((request, response) =>
      response.end(page(`<pre>${request.headers.connection}</pre>`)),
    );
    expect((await read((target, init) => fetch(target, init), { url })).text).toBe('keep-alive');
  });

  test.each([0, 1])('stopping after %d pieces closes the connection', async (count) => {
    let closed!: Promise<unknown>;
    const { url } = await serve((_, response) => {
      closed = new Promise((resolve) => response.on('close', () => resolve(response.writableEnded)));
      response.write(`${START}<pre>more to come`);
    });
    const log = await (await connectTo(fetch, { url })).yarn.openLog(DRIVER, 'stdout');
    const pieces = log![Symbol.asyncIterator]();
    if (count) await pieces.next();
    await pieces.return!();
    expect(await closed).toBe(false);
  });
});
