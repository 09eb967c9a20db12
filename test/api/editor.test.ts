/** What the console's editor asks of the API. */
import { readFactory } from '../../src/definitions';
import { useApp } from '../support/app';
import { activity, cluster, dataset, pipeline, storage, toFiles } from '../support/definitions';
import * as v2 from '../support/v2-definitions';

const startApp = useApp();

const twoWriters = (more = {}) => [
  storage(),
  cluster(),
  dataset('Out'),
  pipeline('Old', '2026-01-01', '2026-01-01T02:00:00Z', [activity('OldJob', 'Out')], more),
  pipeline('New', '2026-01-01T02:00:00Z', '2026-01-01T05:00:00Z', [activity('NewJob', 'Out')]),
];

test('a plan of named definitions has their own slices, their first ones, or a manual run', async () => {
  const app = await startApp();
  const parameters = { day: { type: 'String' }, rows: { type: 'Int', defaultValue: 7 } };
  const args = ['@pipeline().parameters.day', '@pipeline().parameters.rows'];
  const files = toFiles([
    ...twoWriters(),
    v2.pipeline('Manual', [v2.spark('Job', { args })], { parameters }),
    v2.pipeline('Triggered', [v2.spark('Load')]),
    v2.tumbling('Hourly', 'Triggered', {}),
  ]);
  const preview = async (name: string) => {
    const { slices, note } = await app.post('definitions/plan', {
      files,
      names: [name],
      from: '2026-01-01T03:00',
      limit: 1,
    });
    return [slices[0]?.activities[0].request.args, note];
  };
  expect(await preview('new')).toEqual([['NewJob@2026-01-01T03:00'], undefined]);
  expect(await preview('Out')).toEqual([['NewJob@2026-01-01T03:00'], undefined]);
  expect(await preview('Hourly')).toEqual([['Load'], undefined]);
  expect(await preview('Old')).toEqual([
    ['OldJob@2026-01-01T00:00'],
    expect.stringContaining('the first ones'),
  ]);
  expect(await preview('Manual')).toEqual([['<day>', '7'], expect.stringContaining('without a default')]);
  expect(await preview('Cluster')).toEqual([undefined, undefined]);
});

test("a deployment tells a paused pipeline's overdue slices from those that it starts", async () => {
  const app = await startApp();
  const { overdue } = await app.deploy(twoWriters({ isPaused: true }));
  expect(overdue).toEqual([
    { schedule: 'Out', slices: 2, held: 'Pipeline Old is paused; resume it to go on.' },
    { schedule: 'Out', slices: 3 },
  ]);
  await app.untilIdle();
  expect(app.launched()).toHaveLength(3);
});

const schema = 'https://schema.management.azure.com/schemas/2019-04-01';
const asFile = (path: string, value: object) => ({ path, content: JSON.stringify(value) });
const parameterFile = (path: string, key: object = { value: 'a' }) =>
  asFile(path, { $schema: `${schema}/deploymentParameters.json#`, parameters: { key } });
const template = asFile('template.json', {
  $schema: `${schema}/deploymentTemplate.json#`,
  parameters: { key: { type: 'string' } },
  resources: [],
});

test.each([
  ['a parameter file alone', [parameterFile('a.json')]],
  ['a Visual Studio configuration', [asFile('a.json', { $schema: 'Microsoft.DataFactory.Config.json' })]],
  ['two parameter files', [template, parameterFile('a.json'), parameterFile('b.json')]],
  ['a parameter in Key Vault', [template, parameterFile('a.json', { reference: {} })]],
  [
    'a stopped trigger',
    toFiles([
      ...v2.linkedServices,
      v2.pipeline('P', [v2.spark('Job')]),
      v2.tumbling('T', 'P', {}, {}, 'Stopped'),
    ]),
  ],
  [
    'a dataset that is marked manually',
    toFiles([
      storage(),
      cluster(),
      dataset('In'),
      dataset('Out'),
      pipeline('P', '2026-01-01', '2026-01-02', [activity('Job', 'Out', { inputs: ['In'] })]),
    ]),
  ],
])('the message about %s advises the command line, except in the editor', (_name, files) => {
  const advisesCommand = (fromEditor: boolean) =>
    readFactory({ files, purpose: 'check', fromEditor }).diagnostics.some(({ message }) =>
      / --\w|`sparkslice /.test(message),
    );
  expect([advisesCommand(false), advisesCommand(true)]).toEqual([true, false]);
});
