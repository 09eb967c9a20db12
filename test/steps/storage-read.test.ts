import { hash } from 'node:crypto';
import { DAY, HOUR, MINUTE } from '../support/app';
import { refusal } from '../support/blob-proxy';
import { listArguments, whenEnded } from '../support/control-flow';
import { listResults, useStorageApp } from '../support/storage-app';
import {
  container,
  file,
  fileDataset,
  folder,
  folderDataset,
  getMetadata,
  lookup,
  validation,
} from '../support/storage-definitions';
import { expression, spark, step } from '../support/v2-definitions';

const setUp = useStorageApp();
const containing = expect.stringContaining;

const others = [
  fileDataset('Csv', 'DelimitedText', { firstRowAsHeader: true }),
  fileDataset('Json', 'Json'),
  folderDataset('Tables', 'DelimitedText', {
    firstRowAsHeader: true,
    columnDelimiter: ';',
    encodingName: 'WINDOWS-1252',
  }),
];

describe('GetMetadata', () => {
  test('describes files, folders and ADLS directories', async () => {
    const { app, run } = await setUp({
      'data/in/a.csv': 'id,name\n1,x\n',
      'data/in/sub/b': '',
      'data/inner/c': '',
    });
    for (const path of ['in/sub', 'in/empty'])
      await app.putBlob(`data/${path}`, '', { hdi_isfolder: 'true' });
    const ofFile = ['itemName', 'itemType', 'size', 'lastModified', 'contentMD5', 'columnCount', 'structure'];
    const result = await run(
      [
        getMetadata('File', file('data/in', 'a.csv', 'Csv'), ofFile),
        getMetadata('Folder', folder('data/in'), [
          'exists',
          'itemName',
          'itemType',
          'lastModified',
          'childItems',
        ]),
        getMetadata('Recent', folder('data/in'), ['childItems'], {
          store: { modifiedDatetimeStart: '2020-01-01' },
        }),
        getMetadata('Directory', file('data/in', 'empty'), ['itemType', 'childItems']),
        getMetadata('Root', container('data'), ['itemName', 'childItems']),
        getMetadata('Absent', folder('data/i'), ['exists', 'childItems']),
        getMetadata('NoContainer', container('none'), ['exists']),
        getMetadata('Needed', file('data/in', 'b'), ['size']),
        getMetadata('Misfit', folder('data/in'), ['size']),
      ],
      { others },
    );
    const toFolders = (...names: string[]) => names.map((name) => ({ name, type: 'Folder' }));
    expect(listResults(result)).toEqual({
      File: {
        itemName: 'a.csv',
        itemType: 'File',
        size: 12,
        lastModified: expect.stringMatching(/^\d{4}-.*Z$/),
        contentMD5: hash('md5', 'id,name\n1,x\n', 'base64'),
        columnCount: 2,
        structure: ['id', 'name'].map((name) => ({ name, type: 'String' })),
      },
      Folder: {
        exists: true,
        itemName: 'in',
        itemType: 'Folder',
        lastModified: null,
        childItems: [{ name: 'a.csv', type: 'File' }, ...toFolders('empty', 'sub')],
      },
      Recent: { childItems: [{ name: 'a.csv', type: 'File' }] },
      Directory: { itemType: 'Folder', childItems: [] },
      Root: { itemName: 'data', childItems: toFolders('in', 'inner') },
      Absent: { exists: false },
      NoContainer: { exists: false },
      Needed: containing('DataNotFound: "data/in/b" of dataset File does not exist'),
      Misfit: containing('is a folder, which has no size'),
    });
  });

  test('waits out an outage without using a retry, and a retry finds a file that has come since', async () => {
    const { app, start, put, proxy } = await setUp();
    proxy.intercept = () => refusal(429, 'ServerBusy');
    const policy = { retry: 1, retryIntervalInSeconds: 600 };
    const runId = await start([getMetadata('Size', file('data/in', 'a'), ['size'], { policy })]);
    await app.advance(MINUTE);
    proxy.intercept = (_call, forward) => forward();
    await app.advance(3 * MINUTE);
    await put({ 'data/in/a': '123' });
    const result = await whenEnded(app, runId);
    expect(result.attempts.map(({ error }: any) => error?.code)).toEqual(['DataNotFound', undefined]);
    expect(listResults(result)).toEqual({ Size: { size: 3 } });
  });
});

describe('Lookup', () => {
  test('gives the first row or all, of one file or of a folder', async () => {
    const { app, run } = await setUp({
      'data/t.csv': Buffer.from('\uFEFFid,note\r\n1,"two\r\nlines"\r\n2,\r\n', 'utf16le'),
      'data/t.json': '[{"id": 9007199254740993, "tags": ["a"]}, {"id": 2}]',
      'data/empty.csv': '',
      'data/parts/1.csv': Buffer.from('Report\ncity;n\nK\xF6ln \x80;1\n', 'latin1'),
      'data/parts/2.csv': 'Report\ncity;n\nRom;2\n',
      'data/parts/_SUCCESS': 'x',
    });
    const source = { storeSettings: { wildcardFileName: '*.csv' }, formatSettings: { skipLineCount: 1 } };
    const result = await run(
      [
        lookup('Csv', file('data', 't.csv', 'Csv')),
        lookup('Json', file('data', 't.json', 'Json'), { firstRowOnly: true }),
        lookup('Empty', file('data', 'empty.csv', 'Csv'), { firstRowOnly: true }),
        lookup('Parts', folder('data/parts', 'Tables'), { source }),
        lookup('Missing', file('data', 'none.csv', 'Csv')),
        spark('Job', { args: ["@activity('Json').output.firstRow.id"], after: { Json: 'Succeeded' } }),
      ],
      { others },
    );
    expect(listResults(result)).toMatchObject({
      Csv: {
        count: 2,
        value: [
          { id: '1', note: 'two\r\nlines' },
          { id: '2', note: null },
        ],
      },
      Json: { firstRow: { tags: ['a'] } },
      Parts: {
        count: 2,
        value: [
          { city: 'Köln €', n: '1' },
          { city: 'Rom', n: '2' },
        ],
      },
      Missing: containing('DataNotFound'),
    });
    expect(listResults(result).Empty).toEqual({});
    expect(listArguments(app)).toEqual(['9007199254740993']);
  });

  test('takes a backslash at the end of a value as itself, also in a file too large to read whole', async () => {
    const { run } = await setUp({
      'data/t.csv': `id,path\n1,"C:\\data\\"\n${`2,${'x'.repeat(1000)}\n`.repeat(18_000)}`,
    });
    const result = await run([lookup('First', file('data', 't.csv', 'Csv'), { firstRowOnly: true })], {
      others,
    });
    expect(listResults(result).First).toEqual({ firstRow: { id: '1', path: 'C:\\data\\' } });
  });

  test('reads no more of a large file than it needs, and keeps to 5,000 rows and 4 MB', async () => {
    const { run, proxy } = await setUp({
      'data/long.csv': `id,text\n${'1,"é\né"\n'.repeat(1_000_000)}`,
      'data/wide.json': `{"text": "${'x'.repeat(1000)}"}\n`.repeat(4500),
    });
    const result = await run(
      [
        lookup('First', file('data', 'long.csv', 'Csv'), { firstRowOnly: true }),
        lookup('All', file('data', 'long.csv', 'Csv')),
        lookup('Wide', file('data', 'wide.json', 'Json')),
      ],
      { others },
    );
    const reads = proxy.calls.filter(({ label }) => label === 'GET data/long.csv');
    expect(reads.map(({ headers }) => headers['x-ms-range'])).toEqual(Array(2).fill('bytes=0-65535'));
    expect(listResults(result)).toMatchObject({
      First: { firstRow: { id: '1', text: 'é\né' } },
      Wide: containing('LimitExceeded: The rows of "data/wide.json" of dataset Json are over 4 MB'),
    });
    expect(result.attempts.flatMap(({ warnings }: any) => warnings)).toEqual([
      containing('5000 rows at most'),
    ]);
  });

  test("a cell can neither run a command nor choose a credential's host", async () => {
    const { app, run } = await setUp({ 'data/t.csv': 'arg,url\n`touch x`,http://127.0.0.1:9/\n' });
    const [after, row] = [{ Read: 'Succeeded' }, "@activity('Read').output.firstRow"];
    const authentication = { type: 'Basic', username: 'u', password: 'a-long-password' };
    const result = await run(
      [
        lookup('Read', file('data', 't.csv', 'Csv'), { firstRowOnly: true }),
        spark('Job', { args: [`${row}.arg`], after }),
        step(
          'Call',
          'WebActivity',
          { method: 'GET', url: expression(`${row}.url`), authentication },
          { after },
        ),
      ],
      { others },
    );
    expect(listResults(result)).toMatchObject({
      Job: containing('InvalidJob'),
      Call: containing('its host comes from'),
    });
    expect(app.cluster.jobs).toEqual([]);
  });
});

describe('Validation', () => {
  test('waits until a file is large enough, and a folder is filled or empty', async () => {
    const { app, start, put } = await setUp({ 'data/a': '1', 'data/busy/x': '' });
    for (const path of ['busy', 'fills']) await app.putBlob(`data/${path}`, '', { hdi_isfolder: 'true' });
    const runId = await start([
      validation('Size', file('data', 'a'), { minimumSize: 3 }),
      validation('Filled', folder('data/fills'), { childItems: true }),
      validation('Emptied', folder('data/busy'), { childItems: false, sleep: expression('@add(10, 20)') }),
      validation('Never', folder('data/none'), { timeout: '00:03:00' }),
    ]);
    await app.advance(2 * MINUTE);
    expect((await app.get(`runs/${runId}`)).attempts.map(({ reason }: any) => reason)).toEqual(
      ['has 1 bytes', 'is empty', 'is not empty', 'does not exist'].map((text) => containing(text)),
    );
    await put({ 'data/a': '123', 'data/fills/x': '' });
    await app.blobs.getContainerClient('data').deleteBlob('busy/x');
    expect(listResults(await whenEnded(app, runId))).toEqual({
      Size: { exists: true, itemName: 'a', size: 3 },
      Filled: { exists: true, itemName: 'fills' },
      Emptied: { exists: true, itemName: 'busy' },
      Never: expect.stringMatching(/^TimedOut: .*3 min.*"data\/none\/" of dataset Folder does not exist/),
    });
  });

  test('times out after 7 days, with a short history', async () => {
    const { app, start } = await setUp();
    const runId = await start([validation('Wait', file('data', 'a'), { sleep: 60 })]);
    await app.advance(HOUR);
    const { items } = await app.get(`runs/${runId}/history`);
    await app.jumpTo(new Date(app.clock.now() + 7 * DAY - HOUR - 20 * MINUTE).toISOString());
    const { attempts } = await whenEnded(app, runId);
    const overrunMs = Date.parse(attempts[0].endedAt) - Date.parse(attempts[0].startedAt) - 7 * DAY;
    expect([attempts[0].error.code, Math.floor(overrunMs / MINUTE)]).toEqual(['TimedOut', 0]);
    expect(items.length).toBeLessThan(10);
    expect((await app.get(`runs/${runId}/history`)).items.length).toBeLessThan(10);
  });

  test('a cancel ends it without waiting for its next look', async () => {
    const { app, start } = await setUp();
    const runId = await start([validation('Wait', file('data', 'a'), { sleep: 3600 })]);
    await app.advance(MINUTE);
    await app.post(`runs/${runId}/cancel`);
    expect((await whenEnded(app, runId, MINUTE)).status).toBe('Cancelled');
  });
});
