/** Crashes, slow copies, cancels and secrets in a Copy or a move. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HOUR, MINUTE } from '../support/app';
import { type BlobProxy, type BlobReply, refusal } from '../support/blob-proxy';
import { whenEnded } from '../support/control-flow';
import { listResults, useStorageApp } from '../support/storage-app';
import {
  copy,
  file,
  fileDataset,
  folder,
  getMetadata,
  lookup,
  move,
  remove,
} from '../support/storage-definitions';

const setUp = useStorageApp();
const containing = expect.stringContaining;

const scratch = mkdtempSync(join(tmpdir(), 'storage-faults-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const FILES = ['data/in/a', 'data/in/b', 'data/in/c'];
const MOVED = { 'done/a': 'data/in/a', 'done/b': 'data/in/b', 'done/c': 'data/in/c' };
const moveAll = (more = {}) => move('Move', folder('data/in'), folder('data/done'), {}, more);

/** Azurite ends each copy at once. This reports those to `target` with `status`, until they are aborted. */
function slowDown(proxy: BlobProxy, target: string) {
  const copy = { status: 'pending' };
  const report = (reply: BlobReply) =>
    reply.headers?.['x-ms-copy-status']
      ? { ...reply, headers: { ...reply.headers, 'x-ms-copy-status': copy.status } }
      : reply;
  proxy.intercept = async ({ label }, forward) => {
    if (label !== `ABORT ${target}`)
      return label.endsWith(` ${target}`) ? report(await forward()) : forward();
    copy.status = 'aborted';
    return { status: 204 };
  };
  return copy;
}

describe('the host dies', () => {
  /** Stops the host once storage has carried out that call, and starts another. The first never gets its reply. */
  async function crashAfter(label: string, activity: object) {
    const setting = await setUp(FILES, { dataDir: mkdtempSync(join(scratch, 'host-')) });
    const { app, proxy, start } = setting;
    const reached = Promise.withResolvers<void>();
    proxy.intercept = async (call, forward) => {
      const reply = await forward();
      if (call.label !== label) return reply;
      proxy.intercept = (_call, next) => next();
      reached.resolve();
      return new Promise<BlobReply>(() => undefined);
    };
    const runId = await start([activity]);
    await reached.promise;
    await app.host.stop();
    const resume = async () => (await app.start(), whenEnded(app, runId));
    return { ...setting, resume };
  }

  test.each(['LIST data', 'HEAD data/done/b', 'COPY data/done/b', 'DELETE data/in/b'])(
    'after %s, and the move ends with each file moved and counted once',
    async (label) => {
      const { resume, read } = await crashAfter(label, moveAll());
      const result = await resume();
      expect(listResults(result).Move).toMatchObject({ filesWritten: 3, dataWritten: 27, filesSkipped: 0 });
      expect([result.attempts.length, await read()]).toEqual([1, MOVED]);
    },
  );

  test.each(['COPY data/done/b', 'DELETE data/in/b'])(
    'after %s, and a new file of that name is left alone',
    async (label) => {
      const { resume, put, read } = await crashAfter(label, moveAll());
      await put({ 'data/in/b': 'new' });
      const { status, attempts } = await resume();
      expect([status, attempts[0].warnings]).toEqual(['Succeeded', [containing('did not delete 1 file')]]);
      expect(await read()).toEqual({ ...MOVED, 'in/b': 'new' });
    },
  );

  test('in a Delete, which then takes no file that has come since', async () => {
    const { resume, put, list } = await crashAfter('DELETE data/in/b', remove('Delete', folder('data/in')));
    await put(['data/in/later']);
    expect(listResults(await resume()).Delete.filesDeleted).toBe(3);
    expect(await list()).toEqual(['in/later']);
  });
});

describe('a copy that takes time', () => {
  test('keeps its source until storage has confirmed it, and is started once', async () => {
    const { app, proxy, start, list, read } = await setUp(FILES);
    const slow = slowDown(proxy, 'data/done/b');
    const runId = await start([moveAll()]);
    await app.advance(10 * MINUTE);
    expect(await list()).toContain('in/b');
    expect((await app.get(`runs/${runId}`)).attempts[0].reason).toBe(
      'It has copied 2 of 3 files, and waits for the storage service.',
    );
    expect(proxy.listCalls('HEAD').length).toBeLessThan(40);
    slow.status = 'success';
    expect(listResults(await whenEnded(app, runId)).Move.filesWritten).toBe(3);
    expect([proxy.listCalls('COPY').length, await read()]).toEqual([3, MOVED]);
    const { items } = await app.get(`runs/${runId}/history`);
    expect(items.filter(({ activity }: any) => activity === 'Move')).toMatchObject([
      { name: 'accessStorage', status: 'Completed' },
    ]);
  });

  test.each([
    ['Cancelled', 'is cancelled'],
    ['TimedOut', 'times out'],
    ['StorageRejected', 'fails'],
  ])('ends as %s when it %s, and leaves its source and no partial copy', async (code) => {
    const { app, proxy, start, list } = await setUp(FILES);
    const slow = slowDown(proxy, 'data/done/b');
    const runId = await start([moveAll({ policy: { timeout: '00:05:00' } })]);
    await app.advance(MINUTE);
    if (code === 'Cancelled') await app.post(`runs/${runId}/cancel`);
    if (code === 'StorageRejected') slow.status = 'failed';
    const { attempts, activities } = await whenEnded(app, runId, 5 * MINUTE);
    expect([attempts[0].error.code, activities[0].output.filesWritten]).toEqual([code, 2]);
    expect(slow.status).toBe(code === 'StorageRejected' ? 'failed' : 'aborted');
    expect(await list()).toEqual(['done/a', 'done/c', 'in/b']);
  });
});

describe('another run takes the same file', () => {
  const ONE = { 'data/in/a': 'one' };

  test('and empties the confirmed target, so the source stays until it has been copied again', async () => {
    const { app, proxy, start, put, read } = await setUp(ONE);
    let isEmptied = false;
    proxy.intercept = async ({ label }, forward) => {
      const reply = await forward();
      if (label === 'COPY data/done/a' && !isEmptied) await put({ 'data/done/a': '' });
      isEmptied ||= label === 'COPY data/done/a';
      return reply;
    };
    const { status } = await whenEnded(app, await start([moveAll()]));
    expect([status, await read()]).toEqual(['Succeeded', { 'done/a': 'one' }]);
  });

  test('and cannot write the target while the source is deleted, but can afterwards', async () => {
    const { proxy, run, put, read } = await setUp(ONE);
    let refused: unknown;
    proxy.intercept = async ({ label }, forward) => {
      if (label === 'DELETE data/in/a') await put({ 'data/done/a': '' }).catch((error) => (refused = error));
      return forward();
    };
    await run([moveAll()]);
    expect([refused, await read()]).toMatchObject([{ statusCode: 412 }, { 'done/a': 'one' }]);
    await put({ 'data/done/a': 'two' });
  });

  test.each([
    ['move', moveAll(), { 'done/a': 'one' }],
    ['Delete', remove('Delete', folder('data/done')), { 'in/a': 'one' }],
  ])('and has leased the target, so a %s waits', async (_title, activity, files) => {
    const { app, start, read } = await setUp({ ...ONE, 'data/done/a': 'old' });
    const lease = app.blobs.getContainerClient('data').getBlobClient('done/a').getBlobLeaseClient();
    await lease.acquireLease(60);
    const runId = await start([activity]);
    await app.advance(MINUTE);
    expect(await read()).toEqual({ 'in/a': 'one', 'done/a': 'old' });
    await lease.releaseLease();
    expect([(await whenEnded(app, runId)).status, await read()]).toEqual(['Succeeded', files]);
  });

  test('at the same moment, and one copy is left', async () => {
    const { run, read } = await setUp(FILES);
    await run([moveAll(), move('Other', folder('data/in'), folder('data/done'))]);
    expect(await read()).toEqual(MOVED);
  });
});

test('an earlier copy at the target does not pass for this one', async () => {
  const { run, put, read } = await setUp({ 'data/in/a': 'one' });
  await run([moveAll()]);
  await put({ 'data/in/a': 'two' });
  await run([moveAll()]);
  expect(await read()).toEqual({ 'done/a': 'two' });
});

test('an outage is waited out, and a refusal is left to a retry or a rerun, which take only what is left', async () => {
  const { app, proxy, start, read } = await setUp(FILES);
  let reply: BlobReply | undefined = refusal(429, 'ServerBusy');
  proxy.intercept = ({ label }, forward) => (label === 'COPY data/done/b' && reply) || forward();
  const runId = await start([
    getMetadata('List', folder('data/in'), ['childItems']),
    moveAll({ after: { List: 'Succeeded' }, policy: { retry: 1 } }),
  ]);
  await app.advance(3 * MINUTE);
  expect((await app.get(`runs/${runId}`)).attempts[1]).toMatchObject({
    status: 'InProgress',
    reason: containing('ServerBusy'),
  });
  reply = refusal(409, 'BlobArchived');
  const { attempts } = await whenEnded(app, runId);
  expect(attempts.map(({ error }: any) => error?.code)).toEqual([
    undefined,
    'StorageRejected',
    'StorageRejected',
  ]);
  reply = undefined;
  const rerun = await app.post(`runs/${runId}/rerun`, { fromFailedActivities: true });
  const { List, Move } = listResults(await whenEnded(app, rerun.runId));
  expect([List.childItems.length, Move.filesWritten, await read()]).toEqual([3, 1, MOVED]);
});

test('secureInput and secureOutput keep paths and cells out of replies, rows and logs', async () => {
  const { app, proxy, start, list } = await setUp({
    'data/t.csv': 'hidden-folder\n',
    'data/hidden-folder/hidden-name': 'x',
  });
  const slow = slowDown(proxy, 'data/done/hidden-name');
  const path = "@concat('data/', activity('Read').output.firstRow.Prop_0)";
  const more = { after: { Read: 'Succeeded' }, policy: { secureInput: true } };
  const runId = await start(
    [
      lookup('Read', file('data', 't.csv', 'Csv'), { firstRowOnly: true, policy: { secureOutput: true } }),
      copy('Copy', folder(path), folder('data/done'), {}, more),
      getMetadata('Missing', file(path, 'none'), ['size'], { after: more.after }),
    ],
    { others: [fileDataset('Csv', 'DelimitedText')] },
  );
  const expectHidden = async () => {
    const blobs = Object.entries(await app.allBlobs()).filter(([name]) =>
      name.startsWith('sparkslice-logs/'),
    );
    const seen = [
      await app.get(`runs/${runId}`),
      await app.get(`runs/${runId}/history`),
      await app.allRows(),
      blobs,
      app.logs,
    ];
    expect(JSON.stringify(seen)).not.toContain('hidden-');
  };
  await app.advance(MINUTE);
  await expectHidden();
  slow.status = 'success';
  expect(listResults(await whenEnded(app, runId, HOUR))).toMatchObject({
    Copy: { filesWritten: 1 },
    Missing: containing('DataNotFound'),
  });
  await expectHidden();
  expect(await list()).toContain('done/hidden-name');
});
