import { refusal } from '../support/blob-proxy';
import { forEach } from '../support/control-flow';
import { listResults, useStorageApp } from '../support/storage-app';
import { container, dataset, file, folder, move, remove, use } from '../support/storage-definitions';
import { pipeline, reference, step } from '../support/v2-definitions';

const setUp = useStorageApp();
const containing = expect.stringContaining;

const FILES = ['in', 'in.csv', 'in/*.csv', 'in/a.csv', 'in/b.txt', 'in/sub/c.csv', 'inner/d.csv'];
const inData = (paths: string[]) => paths.map((path) => `data/${path}`);

test.each<[string, object, object, string[]]>([
  ["a folder's own files", folder('data/in'), {}, ['in/*.csv', 'in/a.csv', 'in/b.txt']],
  ['a tree', folder('/data/in/'), { recursive: true }, ['in/*.csv', 'in/a.csv', 'in/b.txt', 'in/sub/c.csv']],
  ['one file, whose star is no wildcard', file('data/in', '*.csv'), { recursive: true }, ['in/*.csv']],
  [
    'what a wildcard matches',
    folder('data/in'),
    { recursive: true, wildcardFileName: '?.csv' },
    ['in/*.csv', 'in/a.csv', 'in/sub/c.csv'],
  ],
  [
    'only its own part of a prefix',
    folder('data/in'),
    { prefix: 'in', recursive: true },
    ['in/*.csv', 'in/a.csv', 'in/b.txt', 'in/sub/c.csv'],
  ],
  [
    'only its own part of a wildcard folder',
    folder('data/in'),
    { wildcardFolderPath: 'in*', wildcardFileName: '?.csv' },
    ['in/*.csv', 'in/a.csv'],
  ],
  ['nothing that is too new', folder('data/in'), { modifiedDatetimeEnd: '2020-01-01T00:00:00Z' }, []],
  ['nothing where there is no container', folder('none/in'), {}, []],
])('deletes %s', async (_title, target, settings, deleted) => {
  const { run, list } = await setUp(inData(FILES));
  const { Delete } = listResults(await run([remove('Delete', target, settings)]));
  expect(Delete).toMatchObject({ filesDeleted: deleted.length });
  expect(await list()).toEqual(FILES.filter((path) => !deleted.includes(path)));
});

test('a path that an expression leaves empty, or that leads elsewhere, deletes nothing', async () => {
  const { run, proxy } = await setUp(inData(FILES));
  const inFolder = dataset(
    'InData',
    'Binary',
    { container: 'data', folderPath: '@dataset().path' },
    { parameters: { path: { type: 'string' } } },
  );
  const all = { recursive: true };
  const result = await run(
    [
      forEach(
        'Folders',
        ['', ' ', '/', '\\', '//', null, '.', 'in/..', 'in\\..\\inner', 'in//sub', { name: 'in' }],
        [remove('A', folder('@item()', 'InData'), all)],
      ),
      forEach(
        'Names',
        ['', ' ', '/', null, '..', '../in.csv'],
        [remove('B', file('data/in', '@item()'), all)],
      ),
      remove('Root', folder("@concat('data/', '')"), all),
      remove('Container', container("@concat('data/', '')"), all),
      remove('Pattern', folder('data/in'), { wildcardFileName: "@string('')" }),
      remove('Time', folder('data/in'), { modifiedDatetimeEnd: "@string('')" }),
      remove('Prefix', folder('data/in'), { prefix: 'inner/' }),
      remove('Others', file('data/in', 'a.csv'), { wildcardFileName: '*' }),
    ],
    { others: [inFolder] },
  );
  expect(result.attempts.map(({ error }: any) => error?.code)).not.toContain(undefined);
  expect(
    result.activities.filter(
      ({ type, error }: any) => type === 'Delete' && error?.code === 'InvalidActivity',
    ),
  ).toHaveLength(23);
  expect(listResults(result)).toMatchObject({
    Root: containing('Dataset Folder: The expression in "folderPath" leaves it empty'),
    Time: containing('"modifiedDatetimeEnd" leaves it empty'),
    Prefix: containing("leads outside the dataset's folder"),
    Others: containing('The dataset names one file'),
  });
  expect(proxy.calls).toEqual([]);
});

test('neither a filter nor the rest of a path makes up for an empty name', async () => {
  const { run, proxy, list } = await setUp(inData([...FILES, 'tmp/e']));
  const parameters = { path: { type: 'string' } };
  const others = [
    dataset('InData', 'Binary', { container: 'data', folderPath: '@dataset().path' }, { parameters }),
    dataset('Day', 'Binary', { container: 'data', folderPath: 'in/@{dataset().path}' }, { parameters }),
  ];
  const prefix = { prefix: 'in', recursive: true };
  const activities = [
    remove('Prefix', folder('', 'InData'), prefix),
    remove('Folders', folder('', 'InData'), { wildcardFolderPath: 'in*' }),
    remove('Root', folder('data/'), prefix),
    remove('NameAndPrefix', file('data/in', ''), prefix),
    remove('NameAndStar', file('data/in', ''), { wildcardFileName: '*' }),
    remove('First', folder("@concat('', '/tmp')", 'InData')),
    remove('Last', folder("@concat('data/in/', null)")),
    remove('InDataset', folder('', 'Day')),
    remove('Pattern', folder('data/in'), { wildcardFileName: "@{string('')}*" }),
    move('Move', folder('', 'InData'), folder('out/x'), prefix),
  ];
  expect(Object.values(listResults(await run(activities, { others })))).toEqual(
    activities.map(() => expect.stringMatching(/^InvalidActivity: .* leaves (a part of )?it empty/)),
  );
  expect(proxy.calls).toEqual([]);
  await run([remove('Suffix', folder("data/tmp@{string('')}/"))]);
  expect(await list()).toEqual(FILES);
});

test('a Delete that cannot run stops only its own pipeline', async () => {
  const { app, run, list } = await setUp(['data/in/a']);
  const settings = { dataset: folder('data/in'), recursive: false, storeSettings: { recursive: true } };
  const others = [
    pipeline('Differs', [step('A', 'Delete', settings)]),
    pipeline('Absent', [remove('A', use('NotAmongTheFiles'))]),
  ];
  const { status } = await run([remove('Delete', folder('data/in'))], { others });
  expect([status, await list()]).toEqual(['Succeeded', []]);
  const shown = JSON.stringify(await app.get('pipelines'));
  expect(shown).toMatch(/recursive.{2} differs/);
  expect(shown).toContain('No v2 dataset is named');
});

test('an AzureBlob dataset has its wildcard and its times in itself', async () => {
  const { run, list } = await setUp(inData(FILES));
  const older = (name: string, typeProperties: object) => ({
    name,
    properties: { type: 'AzureBlob', linkedServiceName: reference('Storage'), typeProperties },
  });
  const others = [
    older('Texts', { folderPath: 'data/in', fileName: '*.txt' }),
    older('Old', { folderPath: 'data/inner', modifiedDatetimeEnd: '2020-01-01T00:00:00Z' }),
  ];
  await run([remove('A', use('Texts')), remove('B', use('Old'))], { others });
  expect(await list()).toEqual(FILES.filter((path) => path !== 'in/b.txt'));
});

test('a file that is written again after it was listed stays', async () => {
  const { run, put, read, proxy } = await setUp(inData(['in/a', 'in/b']));
  proxy.intercept = async ({ label }, forward) => {
    if (label === 'DELETE data/in/a') await put({ 'data/in/a': 'new' });
    return forward();
  };
  const result = await run([remove('Delete', folder('data/in'))]);
  expect(listResults(result).Delete).toMatchObject({ filesDeleted: 1, filesSkipped: 1 });
  expect(result.attempts[0].warnings).toEqual([containing('did not delete 1 file')]);
  expect(await read()).toEqual({ 'in/a': 'new' });
});

test('a leased file fails it at once', async () => {
  const { app, run } = await setUp(['data/in/a']);
  await app.blobs.getContainerClient('data').getBlobClient('in/a').getBlobLeaseClient().acquireLease(-1);
  const { Delete } = listResults(await run([remove('Delete', folder('data/in'))]));
  expect(Delete).toMatch(
    /^StorageRejected: Deleting "data\/in\/a" of dataset Folder failed .*LeaseIdMissing/,
  );
});

test('ADLS directories go after what is in them, also across pages of the listing', async () => {
  const many = Array.from({ length: 520 }, (_each, index) => `data/in/sub/deep/${index}`);
  const { app, run, list, proxy } = await setUp([...many, 'data/in/z', 'data/inner/kept']);
  const directories = ['in', 'in/empty', 'in/sub', 'in/sub/deep', 'inner'];
  for (const path of directories) await app.putBlob(`data/${path}`, '', { hdi_isfolder: 'true' });
  proxy.intercept = async ({ label }, forward) => {
    const path = directories.find((each) => label === `DELETE data/${each}`);
    const isInUse = path && (await list()).some((each) => each.startsWith(`${path}/`));
    return isInUse ? refusal(409, 'DirectoryNotEmpty') : forward();
  };
  const { Delete } = listResults(await run([remove('Delete', folder('data/in'), { recursive: true })]));
  expect([Delete.filesDeleted, await list()]).toEqual([521, ['inner', 'inner/kept']]);
});
