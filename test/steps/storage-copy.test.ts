import { refusal } from '../support/blob-proxy';
import { findActivity, forEach, listStatuses, whenEnded } from '../support/control-flow';
import { listResults, useStorageApp } from '../support/storage-app';
import { container, copy, file, folder, getMetadata, move } from '../support/storage-definitions';

const setUp = useStorageApp();
const containing = expect.stringContaining;

const TREE = ['a.csv', 'b.json', '2026-01/c.csv', '2026-01/deep/d.csv', '2026-02/e.csv', 'x/f.csv'];
const FILES = [...TREE.map((path) => `data/in/${path}`), 'data/inner/g.csv'];

test('copies a folder inside the storage service, and overwrites what is there', async () => {
  const { run, put, read, list, proxy } = await setUp(FILES);
  await put({ 'out/day/a.csv': 'old' });
  const { Copy } = listResults(await run([copy('Copy', folder('data/in'), folder('out/day'))]));
  const bytes = TREE.map((path) => `data/in/${path}`).join('').length;
  expect(Copy).toMatchObject({
    filesRead: 6,
    filesWritten: 6,
    dataRead: bytes,
    dataWritten: bytes,
    errors: [],
  });
  expect(await read('out')).toEqual(
    Object.fromEntries(TREE.map((path) => [`day/${path}`, `data/in/${path}`])),
  );
  expect(await list()).toHaveLength(7);
  expect([proxy.listCalls('GET'), proxy.listCalls('DELETE')]).toEqual([[], []]);
});

test('selects by prefix, wildcards, a list and the time of the last change', async () => {
  const { app, run, put, list } = await setUp(FILES);
  await put({ 'data/list.txt': '\uFEFFa.csv\r\n\r\n/x/f.csv\r\na.csv\r\n' });
  const { lastModified } = await app.blobs
    .getContainerClient('data')
    .getBlobClient('in/x/f.csv')
    .getProperties();
  const time = lastModified!.toISOString();
  const cases: Record<string, [object, string[]]> = {
    shallow: [{ recursive: false }, ['a.csv', 'b.json']],
    prefix: [{ prefix: 'in/2026-01' }, ['2026-01/c.csv', '2026-01/deep/d.csv']],
    name: [{ wildcardFileName: '?.j*' }, ['b.json']],
    folders: [
      { wildcardFolderPath: 'in/2026-*', wildcardFileName: '*.csv', recursive: false },
      ['2026-01/c.csv', '2026-02/e.csv'],
    ],
    below: [{ wildcardFolderPath: 'in/*01' }, ['2026-01/c.csv', '2026-01/deep/d.csv']],
    none: [{ wildcardFileName: '*.xml' }, []],
    listed: [{ fileListPath: 'data/list.txt' }, ['a.csv', 'x/f.csv']],
    from: [{ prefix: 'in/x', modifiedDatetimeStart: time }, ['x/f.csv']],
    before: [{ prefix: 'in/x', modifiedDatetimeEnd: time }, []],
  };
  const { status } = await run(
    Object.entries(cases).map(([name, [settings]]) =>
      copy(name, folder('data/in'), folder(`out/${name}`), settings),
    ),
  );
  const expected = Object.entries(cases).flatMap(([name, [, paths]]) =>
    paths.map((path) => `${name}/${path}`),
  );
  expect([status, await list('out')]).toEqual(['Succeeded', expected.sort()]);
});

test('FlattenHierarchy generates a name for each file, which keeps its extension', async () => {
  const { run, read } = await setUp(['data/in/x/a.csv', 'data/in/y/a.csv']);
  await run([copy('Copy', folder('data/in'), container('out'), { copyBehavior: 'FlattenHierarchy' })]);
  const copies = await read('out');
  expect(Object.keys(copies)).toEqual(Array(2).fill(expect.stringMatching(/^data_\w{32}\.csv$/)));
  expect(Object.values(copies).sort()).toEqual(['data/in/x/a.csv', 'data/in/y/a.csv']);
});

test('a loop moves each file that GetMetadata lists, whatever its name', async () => {
  const names = ['*.csv', '100%25 #1.csv', ' a?b+c&d.csv', 'größe 日本.csv', "@{it's}.csv"];
  const { run, read } = await setUp(names.map((name) => `data/in/${name}`));
  const result = await run([
    getMetadata('List', folder('data/in'), ['childItems']),
    forEach(
      'Each',
      "@activity('List').output.childItems",
      [move('Move', file('data/in', '@item().name'), folder('data/done'))],
      {
        after: { List: 'Succeeded' },
      },
    ),
  ]);
  expect(listStatuses(result).filter((each) => !each.endsWith('Succeeded'))).toEqual([]);
  expect(findActivity(result, 'Move', 2).output.filesWritten).toBe(1);
  expect(await read()).toEqual(Object.fromEntries(names.map((name) => [`done/${name}`, `data/in/${name}`])));
});

test('a move into a subfolder of its source leaves what is there already', async () => {
  const { run, list } = await setUp(['data/in/a', 'data/in/archive/old']);
  const { attempts } = await run([move('Move', folder('data/in'), folder('data/in/archive'))]);
  expect(await list()).toEqual(['in/archive/a', 'in/archive/old']);
  expect(attempts[0].warnings).toEqual([containing("The sink's folder is inside the source's")]);
});

test('refuses, before it touches a file, what would lose data or cannot be found', async () => {
  const { run, put, proxy } = await setUp(['data/in/a', 'data/in/in/a']);
  await put({ 'data/list.txt': 'a\nmissing', 'data/escape.txt': '../list.txt' });
  const result = await run([
    move('Same', file('data/in', 'a'), folder('data/in')),
    move('Above', folder('data/in'), container('data')),
    move('Many', folder('data/in'), file('out', 'one')),
    move('Empty', file('data/in', "@string('')"), folder('out/x')),
    move('Escape', folder('data/in'), folder('out/x'), { fileListPath: 'data/escape.txt' }),
    copy('NoFile', file('data/in', 'A'), folder('out/x')),
    copy('NoFolder', folder('data/i'), folder('out/x')),
    copy('NotListed', folder('data/in'), folder('out/x'), { fileListPath: 'data/list.txt' }),
    copy('Own', container('sparkslice-private'), folder('out/x')),
  ]);
  expect(listResults(result)).toEqual({
    Same: containing('"data/in/a" of dataset File would be copied onto itself'),
    Above: containing('would itself be among the files to copy'),
    Many: containing('Dataset File names one file, but several are to be copied'),
    Empty: containing('The expression in "fileName" leaves it empty'),
    Escape: containing('"fileListPath" has "." or ".."'),
    NoFile: containing('DataNotFound: "data/in/A" of dataset File does not exist'),
    NoFolder: containing('DataNotFound: "data/i/"'),
    NotListed: containing('DataNotFound: "data/in/missing"'),
    Own: containing('in which the Function App keeps its own state'),
  });
  expect([proxy.listCalls('COPY'), proxy.listCalls('DELETE')]).toEqual([[], []]);
});

test('refuses a file list in which one file is the target of another, on whichever page', async () => {
  const between = Array.from({ length: 500 }, (_each, index) => `other-${index}`);
  const { run, put, proxy } = await setUp(['data/in/a', 'data/in/done/a', 'data/in/x/b', 'data/in/x/x/b']);
  await put({
    'data/down.txt': 'a\ndone/a',
    'data/up.txt': 'x/b\nb',
    'data/long.txt': ['a', ...between, 'done/a'].join('\n'),
    ...Object.fromEntries(between.map((name) => [`data/in/${name}`, ''])),
  });
  const result = await run([
    move('Down', folder('data/in'), folder('data/in/done'), { fileListPath: 'data/down.txt' }),
    move('Up', folder('data/in/x'), folder('data/in'), { fileListPath: 'data/up.txt' }),
    copy('Long', folder('data/in'), folder('data/in/done'), { fileListPath: 'data/long.txt' }),
  ]);
  expect(Object.values(listResults(result))).toEqual(
    Array(3).fill(containing('would itself be among the files')),
  );
  expect([proxy.listCalls('COPY'), proxy.listCalls('DELETE')]).toEqual([[], []]);
});

test('a rerun from the failed activities repeats generated names, and a whole rerun does not', async () => {
  const { app, proxy, start, list } = await setUp(['data/in/a', 'data/in/b']);
  proxy.intercept = ({ headers }, forward) =>
    String(headers['x-ms-copy-source']).endsWith('/b') ? refusal(409, 'BlobArchived') : forward();
  const runId = await start([
    copy('Copy', folder('data/in'), container('out'), { copyBehavior: 'FlattenHierarchy' }),
  ]);
  await whenEnded(app, runId);
  expect(await list('out')).toHaveLength(1);
  proxy.intercept = (_call, forward) => forward();
  await whenEnded(app, (await app.post(`runs/${runId}/rerun`, { fromFailedActivities: true })).runId);
  expect(await list('out')).toHaveLength(2);
  await whenEnded(app, (await app.post(`runs/${runId}/rerun`, {})).runId);
  expect(await list('out')).toHaveLength(4);
});
