import { DAY, HOUR, MINUTE, type TestApp, useApp } from '../support/app';
import { blobEvent, blobTrigger, eventFactory, loadPipeline } from '../support/events';
import { linkedServices, pipeline, spark, step } from '../support/v2-definitions';

const startApp = useApp();

const names = (count: number) =>
  Array.from({ length: count }, (_, at) => `landing/in/${String(at).padStart(3, '0')}`);
const send = (app: TestApp, ...paths: string[]) =>
  app.post(
    'events',
    paths.map((path) => blobEvent(path)),
  );
const listEvents = async (app: TestApp) => (await app.get('event-triggers/OnFile/events')).items;
const readTrigger = async (app: TestApp) => (await app.get('event-triggers')).items[0];

test("a pipeline's concurrency holds, and only so many runs queue while the other events wait", async () => {
  const app = await startApp({ cluster: { job: () => ({ launchMs: 0, queueMs: 0, runMs: 3000 }) } });
  await app.deploy(eventFactory(blobTrigger(), { concurrency: 2 }));
  await send(app, ...names(26));
  expect(await app.runs()).toHaveLength(22);
  expect(await readTrigger(app)).toMatchObject({ waiting: 4, held: null });
  const waiting = (await listEvents(app)).flatMap(({ runs }: any) => runs).filter(({ runId }: any) => !runId);
  expect(waiting.map(({ status, reason }: any) => `${status}: ${reason}`)).toEqual(
    Array(4).fill('Waiting: It waits behind other runs of Load, whose concurrency is 2.'),
  );

  await app.untilIdle();
  expect(app.launched().sort()).toEqual(names(26));
  const runs = await app.runs();
  const runningAt = (time: string) =>
    runs.filter(({ startedAt, endedAt }) => startedAt <= time && time < endedAt);
  expect(Math.max(...runs.map(({ startedAt }) => runningAt(startedAt).length))).toBe(2);
  // They were started by the runs that ended, before the watchdog's first tick.
  expect(runs.filter(({ createdAt }) => createdAt >= '2026-02-01T00:02')).toEqual([]);

  const pages = [await app.get('event-triggers/OnFile/events?limit=20')];
  pages.push(await app.get(`event-triggers/OnFile/events?limit=20&cursor=${pages[0].next}`));
  expect(pages.flatMap(({ items }) => items.map(({ id }: any) => id)).sort()).toEqual(
    names(26).map((name) => `id of ${name}`),
  );
  expect(pages[1].next).toBeNull();
});

test('a stopped trigger ignores events, says so, and stays stopped through a deployment', async () => {
  const app = await startApp();
  await app.deploy(eventFactory());
  await send(app, 'landing/in/first');
  await app.untilIdle();
  expect(await app.post('schedules/onfile/stop')).toEqual({ name: 'OnFile', running: false });
  const { diagnostics } = await app.deploy(eventFactory());
  expect(diagnostics.map(({ message }: any) => message)).toEqual([
    expect.stringMatching(/^Trigger OnFile is stopped/),
  ]);
  await app.advance(MINUTE);
  expect(await send(app, 'landing/in/first', 'landing/in/missed', 'landing/in/missed')).toMatchObject({
    duplicates: 1,
    ignored: 2,
  });
  expect(await listEvents(app)).toMatchObject([
    { id: 'id of landing/in/missed', ignored: 'Trigger OnFile was stopped when it arrived.', runs: [] },
    { id: 'id of landing/in/first', ignored: null },
  ]);

  await app.post('schedules/OnFile/start');
  await app.advance(5 * MINUTE);
  expect(app.launched()).toEqual(['landing/in/first']);
  await send(app, 'landing/in/missed');
  await app.untilIdle();
  expect(app.launched()).toEqual(['landing/in/first', 'landing/in/missed']);
});

test('stopping a trigger holds its queued runs until it is started', async () => {
  const app = await startApp({ cluster: { job: () => ({ runMs: MINUTE }) } });
  await app.deploy(eventFactory(blobTrigger(), { concurrency: 1 }));
  await send(app, ...names(2));
  await app.until(() => app.launched().length === 1);
  await app.post('schedules/OnFile/stop');
  await app.advance(10 * MINUTE);
  expect(await app.runs('?status=Queued')).toMatchObject([
    { reason: expect.stringContaining('OnFile is stopped') },
  ]);
  await app.post('schedules/OnFile/start');
  await app.untilIdle();
  expect(app.launched().sort()).toEqual(names(2));
});

test("a paused pipeline's events wait, hold up no other pipeline, and run what is deployed when it is resumed", async () => {
  const app = await startApp();
  const deploy = (parameters?: object) =>
    app.deploy([
      ...eventFactory(blobTrigger({ targets: ['Load', 'Other'], ...(parameters && { parameters }) })),
      loadPipeline({}, 'Other'),
    ]);
  await deploy();
  await app.post('pipelines/Load/pause');
  await send(app, 'landing/in/a');
  await app.untilIdle();
  await app.advance(10 * MINUTE);
  const reason = 'Pipeline Load is paused; resume it to go on.';
  expect((await listEvents(app))[0].runs).toMatchObject([
    { status: 'Waiting', reason },
    { status: 'Succeeded' },
  ]);
  expect(await readTrigger(app)).toMatchObject({ waiting: 1, held: reason });

  await deploy({ path: '@toUpper(triggerBody().fileName)' });
  await app.post('pipelines/Load/resume');
  expect(await app.runs('?pipeline=Load')).toHaveLength(1);
  await app.untilIdle();
  expect(app.launched()).toEqual(['landing/in/a', 'A']);
});

test('the events of a trigger that is removed while they wait still run', async () => {
  const app = await startApp();
  await app.deploy(eventFactory());
  await app.post('pipelines/Load/pause');
  await send(app, 'landing/in/a');
  const { diagnostics } = await app.deploy([...linkedServices, loadPipeline()]);
  expect(diagnostics.map(({ message }: any) => message)).toEqual([
    expect.stringContaining('removes event trigger OnFile'),
    expect.stringContaining('OnFile has waiting events for Load, which it does not start'),
  ]);
  await app.post('pipelines/Load/resume');
  await app.untilIdle();
  expect(app.launched()).toEqual(['landing/in/a']);
});

test("waiting events can be cancelled, for good, and another trigger's stay", async () => {
  const app = await startApp();
  await app.deploy([...eventFactory(), blobTrigger({ name: 'Second', blobPathEndsWith: '000' })]);
  await app.post('pipelines/Load/pause');
  await send(app, ...names(40));
  expect(await app.post('event-triggers/OnFile/cancel')).toEqual({ cancelled: 40, hasMore: false });
  await send(app, ...names(40));
  await app.post('pipelines/Load/resume');
  await app.untilIdle();
  expect((await app.runs()).map(({ trigger }) => trigger.name)).toEqual(['Second']);
  expect((await listEvents(app)).map(({ runs }: any) => runs[0].status)).toEqual(Array(40).fill('Cancelled'));
});

test('an event is kept as long as its run, and while it waits', async () => {
  const app = await startApp({ settings: { SPARKSLICE_RUN_RETENTION_DAYS: '1' } });
  await app.deploy(eventFactory());
  await app.post('events', [blobEvent('landing/in/done', { data: { password: 'kept apart' } })]);
  await app.untilIdle();
  await app.post('pipelines/Load/pause');
  await send(app, 'landing/in/waiting');
  const passHours = async (from: number) => {
    for (const at of [from, from + 2 * HOUR]) {
      await app.jumpTo(new Date(Date.parse('2026-02-01T00:00:00Z') + at).toISOString());
      await app.advance(4 * MINUTE);
    }
  };
  await passHours(20 * HOUR);
  expect(await listEvents(app)).toHaveLength(2);
  await passHours(2 * DAY);
  expect(await listEvents(app)).toMatchObject([{ id: 'id of landing/in/waiting' }]);
  expect((await app.allRows()).SparksliceEvents).toHaveLength(2);
  expect(Object.keys(await app.allBlobs()).filter((path) => path.includes('/events/'))).toEqual([]);
});

test('the events of a paused pipeline that is renamed are reported, and run once its old name is resumed', async () => {
  const app = await startApp();
  await app.deploy(eventFactory());
  await app.post('pipelines/Load/pause');
  await send(app, 'landing/in/a');
  const { diagnostics } = await app.deploy([
    ...linkedServices,
    loadPipeline({}, 'New'),
    blobTrigger({ targets: ['New'] }),
  ]);
  expect(diagnostics.at(-1).message).toContain('OnFile has waiting events for Load');
  expect((await readTrigger(app)).held).toContain('Pipeline Load is paused');
  await app.post('pipelines/load/resume');
  await app.untilIdle();
  expect(await app.runs()).toMatchObject([{ pipeline: 'Load', status: 'Succeeded' }]);
  expect((await app.request('POST', 'pipelines/Load/resume')).status).toBe(404);
});

test("the runs that a stopped trigger holds do not keep out another trigger's", async () => {
  const app = await startApp();
  const activities = [
    step('First', 'Wait', { waitTimeInSeconds: 5 }),
    spark('Job', { args: ['@pipeline().parameters.path'], after: { First: 'Succeeded' } }),
  ];
  const load = pipeline('Load', activities, { concurrency: 1, parameters: { path: { type: 'String' } } });
  await app.deploy([
    ...linkedServices,
    load,
    blobTrigger(),
    blobTrigger({ name: 'Second', blobPathBeginsWith: '/other/' }),
  ]);
  await send(app, ...names(22));
  await app.post('schedules/OnFile/stop');
  await send(app, 'other/a');
  await app.until(() => app.launched().length > 0, 5 * MINUTE);
  expect(app.launched()).toEqual(['other/a']);
});

test('an error in a stopped trigger is a warning, unless an operator has started it', async () => {
  const app = await startApp();
  const stopped = (more = {}) => eventFactory(blobTrigger({ runtimeState: 'Stopped', ...more }));
  expect((await app.deploy(stopped({ scope: '' }))).diagnostics).toMatchObject([
    { severity: 'warning', message: expect.stringMatching(/"scope" is missing.*left out: it is stopped/) },
  ]);
  await app.deploy(stopped());
  await app.post('schedules/OnFile/start');
  await expect(app.deploy(stopped({ scope: '' }))).rejects.toThrow('gave 422');
});
