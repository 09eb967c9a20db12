import { MINUTE, SECOND, useApp } from '../support/app';
import {
  activity,
  cluster,
  dataset,
  hourly,
  pipeline,
  simpleFactory,
  storage,
  toFiles,
} from '../support/definitions';
import * as v2 from '../support/v2-definitions';

const startApp = useApp();
const messages = ({ diagnostics }: any) => diagnostics.map(({ message }: any) => message).join('\n');
const windowed = { job: { arguments: ["$$Text.Format('{0:HH}-{1:HH}', SliceStart, SliceEnd)"] } };
const factory = (availability: object, start: string, end: string) => [
  storage(),
  cluster(),
  dataset('Out', availability),
  pipeline('P', start, end, [activity('Job', 'Out', windowed)]),
];

test('bad definitions get the file and the field, and change nothing', async () => {
  const app = await startApp();
  const { version } = await app.deploy(simpleFactory(), { backfill: 'none' });
  const before = await app.allBlobs();
  const { status, headers, body } = await app.request('PUT', 'definitions', {
    files: toFiles(simpleFactory({ job: { getDebugInfo: 'Sometimes' } })),
  });
  expect([status, headers.get('content-type')]).toEqual([422, 'application/problem+json']);
  expect(body.diagnostics).toMatchObject([
    { severity: 'error', file: 'P.json', path: 'properties.activities[0].typeProperties.getDebugInfo' },
  ]);
  expect((await app.request('PUT', 'definitions', { files: [] })).status).toBe(422);
  expect(
    (await app.request('PUT', 'definitions?dryRun=true', { files: toFiles(simpleFactory({ slices: 3 })) }))
      .body.overdue,
  ).toEqual([{ schedule: 'Out', slices: 2 }]);
  expect(
    (await app.request('PUT', 'definitions', { files: toFiles(simpleFactory()), ifVersion: 'older' })).status,
  ).toBe(409);
  expect((await app.get('definitions')).version).toBe(version);
  expect(await app.allBlobs()).toEqual(before);
});

test('more than 100 overdue slices are refused until backfill says which to run', async () => {
  const app = await startApp();
  const refused = await app.request('PUT', 'definitions', { files: toFiles(simpleFactory({ slices: 101 })) });
  expect(refused.body).toMatchObject({
    status: 422,
    overdue: [{ schedule: 'Out', slices: 101 }],
    diagnostics: [{ file: 'Out.json', line: 2 }],
  });
  expect((await app.get('definitions')).version).toBeNull();

  expect(
    (await app.deploy(simpleFactory({ slices: 101 }), { backfill: '2026-01-05T03:30:00Z' })).overdue,
  ).toEqual([{ schedule: 'Out', slices: 2 }]);
  await app.untilIdle();
  expect(app.launched()).toEqual(['Job@2026-01-05T03:00', 'Job@2026-01-05T04:00']);
  expect((await app.slices())[0]).toMatchObject({
    state: 'Ready',
    runId: null,
    reason: expect.stringContaining('backfill cut-off'),
  });
  expect((await app.allRows()).SparksliceSlices).toHaveLength(2);

  await app.post('schedules/Out/rerun', { from: '2026-01-01', only: 'all' });
  await app.run(simpleFactory({ slices: 101, policy: { retry: 2 } }));
  expect(app.launched().slice(2)).toEqual(['Job@2026-01-01T00:00']);
  expect(
    (await app.request('PUT', 'definitions', { files: toFiles(simpleFactory({ slices: 300 })) })).body
      .overdue,
  ).toEqual([{ schedule: 'Out', slices: 199 }]);
});

test('the overdue slices of a paused pipeline count too, since resuming would start them', async () => {
  const app = await startApp();
  const paused = [
    storage(),
    cluster(),
    dataset('Out'),
    pipeline('P', '2017-01-01', '9999-09-09', [activity('Job', 'Out')], { isPaused: true }),
  ];
  expect((await app.request('PUT', 'definitions', { files: toFiles(paused) })).status).toBe(422);
});

test('moved boundaries are announced, and no moment is run twice or never', async () => {
  const app = await startApp({
    now: '2026-01-01T04:10:00Z',
    cluster: { job: () => ({ runMs: 10 * SECOND }) },
  });
  await app.deploy(factory(hourly, '2026-01-01T01:00', '2026-01-01T09:00'));
  await app.until(() => app.launched().length === 3);
  const reply = await app.deploy(
    factory({ frequency: 'Hour', interval: 3 }, '2026-01-01T01:00', '2026-01-01T09:00'),
  );
  expect(messages(reply)).toContain('The slice boundaries of Out have moved');
  await app.advance(MINUTE);
  await app.jumpTo('2026-01-01T09:00:00Z');
  await app.untilIdle();
  expect(app.launched()).toEqual(['01-02', '02-03', '03-04', '04-06', '06-09']);
  expect(await app.states()).toEqual(['Ready', 'Ready', 'Ready']);

  await app.run(factory({ frequency: 'Minute', interval: 30 }, '2026-01-01T01:00', '2026-01-01T09:00'));
  expect(app.launched()).toHaveLength(5);
});

test('after moved boundaries, each slice over a failed run still has its cause', async () => {
  const app = await startApp({
    cluster: { job: ({ args }) => ({ outcome: args![0] === '00-01' ? 'fail' : 'succeed' }) },
  });
  await app.run(factory(hourly, '2026-01-01T00:00', '2026-01-01T02:00'));
  const [{ reason, runId }] = await app.slices();
  await app.run(factory({ ...hourly, offset: '00:20:00' }, '2026-01-01T00:00', '2026-01-01T02:00'));
  expect(await app.slices()).toMatchObject([{ reason, runId }, { reason, runId }, { state: 'Ready' }]);
  expect(await app.get('schedules/Out/slices/2026-01-01T00:20:00Z')).toMatchObject({
    reason,
    runId,
    runs: [{}, {}],
  });
  expect(app.launched()).toHaveLength(2);
});

test('a removed schedule lets its run end with the old definitions, and carries on if it comes back', async () => {
  const app = await startApp({ cluster: { job: () => ({ runMs: 30 * SECOND }) } });
  await app.deploy(simpleFactory({ slices: 2 }));
  await app.advance(5 * SECOND);
  expect(messages(await app.deploy([storage()]))).toMatch(
    /Run \S+ is working on a slice of Out that these definitions remove/,
  );
  await app.untilIdle();
  expect(await app.runs()).toMatchObject([{ status: 'Succeeded' }]);
  // The cluster's watcher ends a minute after its last job.
  await app.advance(MINUTE);
  expect(
    app.host.engine.listInstances({}).filter(({ runtimeStatus }) => runtimeStatus === 'Running'),
  ).toMatchObject([{ name: 'scheduler' }]);
  await app.run(simpleFactory({ slices: 2 }));
  expect(app.launched()).toEqual(['Job@2026-01-01T00:00', 'Job@2026-01-01T01:00']);
});

test("an activity's outputs keep their states when they are reordered, added to or parted", async () => {
  const app = await startApp();
  const making = (...groups: string[][]) => [
    storage(),
    cluster(),
    ...groups.flat().map((name) => dataset(name)),
    pipeline(
      'P',
      '2026-01-01',
      '2026-01-01T01:00',
      groups.map((outputs, index) => ({
        ...activity(`J${index}`, ''),
        outputs: outputs.map((name) => ({ name })),
      })),
    ),
  ];
  for (const groups of [[['A', 'B']], [['B', 'A']], [['C', 'A', 'B']], [['A'], ['B'], ['C']]])
    await app.run(making(...groups));
  expect(app.launched()).toHaveLength(1);
  await app.post('schedules/B/rerun', { from: '2026-01-01', only: 'all' });
  await app.untilIdle();
  expect(app.launched().slice(1)).toEqual(['J1@2026-01-01T00:00']);
  expect(messages(await app.deploy(making(['A', 'B'], ['C'])))).toContain('B is now made together with A');
});

test('skipInvalid deploys what does not depend on the fault', async () => {
  const app = await startApp();
  const broken = [
    dataset('Other'),
    pipeline('Bad', '2026-01-01', '2026-01-02', [activity('X', 'Other', { linkedServiceName: 'Nowhere' })]),
  ];
  expect(messages(await app.deploy([...simpleFactory(), ...broken], { skipInvalid: true }))).toContain(
    'Nowhere',
  );
  await app.untilIdle();
  expect(app.launched()).toEqual(['Job@2026-01-01T00:00']);
});

test('a storage account that cannot be pointed at local storage gets a warning', async () => {
  const app = await startApp();
  const reply = await app.deploy(
    simpleFactory({ job: { arguments: ['wasbs://c@stranger.blob.core.windows.net/x'] } }),
    { backfill: 'none' },
  );
  expect(reply.diagnostics).toMatchObject([
    { severity: 'warning', file: 'P.json', message: expect.stringContaining('account stranger') },
  ]);
});

test('leftovers, a damaged marker and placeholders, as they arrive from an editor', async () => {
  const app = await startApp();
  await app.deploy([...v2.linkedServices, v2.pipeline('P', [v2.spark('Job')])]);
  const { files, version } = await app.get('definitions');
  const put = (change: (content: string) => string, more: object[] = []) =>
    app.request('PUT', 'definitions', {
      files: [...files.map((file: any) => ({ ...file, content: change(file.content) })), ...more],
      fromEditor: true,
    });

  const damaged = await put((content) => content.replace('Cluster.password>', 'Cluster.password'));
  expect([damaged.status, damaged.body.detail]).toEqual([
    422,
    expect.stringContaining('damaged secret marker'),
  ]);
  const unfilled = await put((content) => content.replace('jobs/app', '<container>'));
  expect(unfilled.body.detail).toMatch(/<container>\. Fill it in\.$/);

  const leftover = {
    path: 'PartialArmTemplates/a.json',
    content: JSON.stringify(v2.pipeline('Old', [v2.spark('Job')])),
  };
  expect((await put((content) => content, [leftover])).body.version).toBe(version);
});
