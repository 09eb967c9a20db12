import { planRun } from '../../src/pipelines/plan';
import { cli, definitionFiles, useWorkspace } from '../support/cli';
import { declare, forEach } from '../support/control-flow-definitions';
import {
  copy,
  dataset,
  datasets,
  file,
  fileDataset,
  folder,
  getMetadata,
  lookup,
  move,
  remove,
  use,
  validation,
} from '../support/storage-definitions';
import { linkedServices, pipeline, spark, step } from '../support/v2-definitions';
import { containing, entity, expectRoundTrip, read, readClean, ref, service } from './samples';

const workspace = useWorkspace();

const toFactory = (activities: object[], others: object[] = [], more = {}) => [
  ...linkedServices,
  ...datasets,
  ...others,
  pipeline('Main', activities, more),
];

describe('what cannot run', () => {
  const others = [
    service('Sql', 'AzureSqlDatabase', {}),
    entity('Orders', { type: 'AzureSqlTable', linkedServiceName: ref('Sql') }),
    fileDataset('Csv', 'DelimitedText'),
    fileDataset('Parquet', 'Parquet'),
    fileDataset('Zip', 'Binary', { compression: { type: 'ZipDeflate' } }),
    dataset('Ftp', 'Binary', { type: 'FtpServerLocation' }),
  ];
  const inBlob = (name: string) => file('data', 'a', name);

  test.each<[any, string]>([
    [
      copy('A', use('Orders'), inBlob('Csv')),
      'Copy from dataset "Orders" (AzureSqlTable in AzureSqlDatabase) to dataset "Csv" (DelimitedText in AzureBlobStorage),',
    ],
    [copy('A', inBlob('Zip'), folder('out')), 'Copy from dataset "Zip" (compressed Binary'],
    [copy('A', use('Ftp'), folder('out')), 'Copy from dataset "Ftp"'],
    [copy('A', folder('data'), folder('out'), { copyBehavior: 'MergeFiles' }), 'with MergeFiles'],
    [lookup('A', use('Orders')), 'Lookup on dataset "Orders"'],
    [
      lookup('A', use('NotGiven'), { source: { type: 'AzureSqlSource' } }),
      'Lookup on dataset "NotGiven" (AzureSqlSource)',
    ],
    [lookup('A', inBlob('Parquet')), 'Lookup on dataset "Parquet"'],
    [getMetadata('A', inBlob('Parquet'), ['structure']), 'GetMetadata on dataset "Parquet"'],
    [remove('A', use('Ftp')), 'Delete on dataset "Ftp"'],
  ])('case %# is a warning that names its datasets', (activity, text) => {
    const result = read(toFactory([forEach('Loop', [1], [activity])], others));
    expect([result.errors, result.warnings]).toEqual([[], containing(text)]);
    expect(result.pipelines).toMatchObject([{ runnable: false, blockedBy: [activity.type] }]);
    expect(result.pipeline('Main').notRunnable).toContain(text);
  });

  test('a file of any format can be checked and deleted', () => {
    const activities = [
      getMetadata('A', inBlob('Parquet'), ['size']),
      validation('B', inBlob('Zip')),
      remove('C', inBlob('Csv')),
    ];
    const result = readClean(toFactory(activities, others));
    expect(result.pipelines).toMatchObject([{ runnable: true, blockedBy: [] }]);
    expectRoundTrip(result);
  });
});

test.each<[object, string, string]>([
  [getMetadata('A', use('Fodler'), ['exists']), 'Main.json', 'Did you mean "Folder"?'],
  [getMetadata('A', folder('data'), ['colour']), 'Main.json', '"fieldList" must be one of exists'],
  [validation('A', folder('data'), { sleep: 0 }), 'Main.json', '"sleep" must be a whole number from 1'],
  [remove('A', folder('data'), { modifiedDatetimeEnd: 'soon' }), 'Main.json', 'must be a date and time'],
  [remove('A', folder('@dataset().path')), 'Main.json', 'dataset() can be used only in a dataset'],
  [remove('A', use('Typo')), 'Typo.json', 'There is no dataset parameter "nmae"'],
])('error %# names its file and its field', (activity, path, text) => {
  const others = [dataset('Typo', 'Binary', { container: '@dataset().nmae' })];
  expect(read(toFactory([activity], others)).diagnostics).toMatchObject([
    { severity: 'error', file: path, message: expect.stringContaining(text) },
  ]);
});

test.each<[object, string]>([
  [
    getMetadata('A', folder('data'), ['exists'], { store: { wildcardFileName: '*' } }),
    'takes no wildcards, so remove "wildcardFileName"',
  ],
  [validation('A', use('Starred')), '"fileName" has a wildcard'],
  [getMetadata('A', folder('data'), ['created']), 'Remove it from "fieldList"'],
  [
    step('A', 'Delete', { dataset: folder('data'), recursive: false, storeSettings: { recursive: true } }),
    '"recursive" differs',
  ],
  [remove('A', use('NotAmongTheFiles')), 'No v2 dataset is named "NotAmongTheFiles". Add its file'],
  [copy('A', folder('data'), use('NotAmongTheFiles')), 'No v2 dataset is named'],
  [remove('A', use('Unlinked')), 'No linked service is named "NotAmongTheFiles"'],
  [remove('A', use('Up')), 'Dataset "Up": "folderPath" has "." or ".."'],
  [remove('A', use('Nowhere')), 'Dataset "Nowhere": It names no container'],
  [lookup('A', use('Ebcdic')), 'Dataset "Ebcdic": "encodingName" must be an encoding'],
])('obstacle %# is a warning, and stops only its pipeline', (activity, text) => {
  const others = [
    dataset('Up', 'Binary', { container: 'data', folderPath: 'a/..' }),
    dataset('Nowhere', 'Binary', { fileName: 'a' }),
    dataset('Ebcdic', 'DelimitedText', { container: 'data' }, { encodingName: 'IBM037' }),
    dataset('Unlinked', 'Binary', { container: 'data' }, { service: 'NotAmongTheFiles' }),
    entity('Starred', {
      type: 'AzureBlob',
      linkedServiceName: ref('Storage'),
      typeProperties: { folderPath: 'data', fileName: '*.csv' },
    }),
    pipeline('Other', [spark('Job')]),
  ];
  const result = read(toFactory([activity], others));
  expect([result.errors, result.warnings]).toEqual([[], containing(text)]);
  expect(result.pipelines).toMatchObject([{ runnable: false }, { name: 'Other', runnable: true }]);
  expect(result.pipeline('Main').notRunnable).toContain(text);
});

test('a linked service without its credentials stops only the pipelines whose datasets are in it', () => {
  const others = [
    service('Lake', 'AzureBlobStorage', { connectionString: 'AccountName=<account>;AccountKey=<key>' }),
    dataset('InLake', 'Binary', { container: 'data' }, { service: 'Lake' }),
    pipeline('Other', [spark('Job')]),
  ];
  const result = read(toFactory([remove('A', use('InLake'))], others), { purpose: 'deploy' });
  expect([result.errors, result.pipelines]).toMatchObject([[], [{ runnable: false }, { runnable: true }]]);
  expect(result.pipeline('Main').notRunnable).toContain('"Lake" is incomplete');
});

test('plan shows each path, with placeholders for what only a run knows', () => {
  const location = {
    container: 'data',
    folderPath: '@pipeline().parameters.day',
    fileName: '@toUpper(dataset().name)',
  };
  const { factory } = readClean(
    toFactory(
      [
        getMetadata('List', folder("@concat('data/', pipeline().parameters.day)"), ['childItems']),
        forEach(
          'Each',
          "@activity('List').output.childItems",
          [move('Move', file('data/in', '@item().name'), use('Upper', { name: '@item().name' }))],
          { after: { List: 'Succeeded' } },
        ),
        remove('Known', use('Upper', { name: 'a' })),
        remove('Secure', folder('data/x'), {}, { policy: { secureInput: true } }),
        remove('Wrong', file('data/in', "@string('')")),
        spark('Job', { args: ["@activity('Known').output.filesDeleted"], after: { Known: 'Succeeded' } }),
      ],
      [dataset('Upper', 'Binary', location, { parameters: declare({ name: 'String' }) })],
      { parameters: declare({ day: 'String' }) },
    ),
  );
  const entries = planRun(factory, 'Main', { day: 'monday' }).activities;
  expect(
    Object.fromEntries(entries.map(({ name, request, error }) => [name, error ?? request])),
  ).toMatchObject({
    List: { dataset: 'Folder', linkedService: 'Storage', path: 'data/monday', fieldList: ['childItems'] },
    Move: {
      source: { path: 'data/in/<name of item of Each>', deleteFilesAfterCompletion: true },
      sink: { path: 'data/monday/<toUpper(dataset().name)>' },
    },
    Known: { path: 'data/monday/A', recursive: false },
    Secure: { path: '***' },
    Wrong: expect.stringContaining('"fileName" leaves it empty'),
    Job: { args: ['<filesDeleted of Known>'] },
  });
});

test('the plan command says whether a Delete enters subfolders', async () => {
  const path = workspace.folder(
    definitionFiles(toFactory([remove('Clean', folder('data/in'), { recursive: true })])),
  );
  const { stdout } = await cli(['plan', path, '--pipeline', 'Main']);
  expect(stdout).toMatch(/path +data\/in\n +recursive +true\n/);
});
