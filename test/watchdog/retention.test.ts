import { DAY, MINUTE, type TestApp, useApp } from '../support/app';
import { simpleFactory } from '../support/definitions';
import { pipeline, spark } from '../support/v2-definitions';

const startApp = useApp();
const secure = pipeline('Manual', [spark('Job', { args: ['Manual', '@pipeline().parameters.pin'] })], {
  parameters: { pin: { type: 'SecureString' } },
});
const UNUSED_PARAMETERS = 'sparkslice-private/parameters/019c1000-0000-7000-8000-000000000000.json';

/** A failed slice, a failed manual run with a secure parameter and an Idempotency-Key, and parameters without a run. */
async function startWithRuns(settings = {}) {
  const app = await startApp({
    settings,
    cluster: { job: () => ({ outcome: 'fail', stdout: 'the cause\n' }) },
  });
  await app.deploy([...simpleFactory(), secure]);
  const { body } = await app.request(
    'POST',
    'pipelines/Manual/runs',
    { parameters: { pin: 'a secret pin' } },
    { 'idempotency-key': 'key' },
  );
  await app.putBlob(UNUSED_PARAMETERS, '{}');
  await app.untilIdle();
  return { app, runId: body.runId };
}

async function listStored(app: TestApp) {
  const rows = (await app.allRows()).SparksliceRuns.filter(
    ({ partitionKey }) => partitionKey !== 'indexProgress',
  );
  const blobs = Object.keys(await app.allBlobs()).filter((path) =>
    /^sparkslice-(logs|private\/parameters)/.test(path),
  );
  return [...rows.map(({ partitionKey, rowKey }) => `${partitionKey}/${rowKey}`), ...blobs];
}

async function passDays(app: TestApp, days: number) {
  // The cluster's watcher ends a minute after its last job.
  await app.advance(MINUTE);
  await app.jumpTo(new Date(app.clock.now() + days * DAY).toISOString());
  await app.advance(65 * MINUTE);
}

test('without a retention setting, only secure parameters that have no run are removed', async () => {
  const { app, runId } = await startWithRuns();
  const before = await listStored(app);
  await passDays(app, 3650);
  expect(await listStored(app)).toEqual(before.filter((path) => path !== UNUSED_PARAMETERS));
  await app.post(`runs/${runId}/rerun`);
  await app.untilIdle();
  expect(app.cluster.jobs.at(-1)!.request.args).toEqual(['Manual', 'a secret pin']);
});

test('with one, an old run goes with its logs, key and parameters, and its slice keeps its state and reason', async () => {
  const { app, runId } = await startWithRuns({ SPARKSLICE_RUN_RETENTION_DAYS: '7' });
  const slices = await app.slices();
  await passDays(app, 6);
  expect(await app.runs()).toHaveLength(2);
  await passDays(app, 1);
  expect(await listStored(app)).toEqual([]);
  expect(
    app.host.engine
      .listInstances()
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['schedule', 'scheduler']);
  expect([await app.slices(), (await app.request('GET', `runs/${runId}`)).status]).toEqual([slices, 404]);
  expect(app.launched()).toHaveLength(2);
});

test('a run that is older than that and has not ended is kept, and goes in its turn', async () => {
  const app = await startApp({
    settings: { SPARKSLICE_RUN_RETENTION_DAYS: '1' },
    cluster: { job: () => ({ runMs: 2 * DAY }) },
  });
  await app.deploy(simpleFactory());
  await app.advance(MINUTE);
  await passDays(app, 1.5);
  expect(await app.runs()).toMatchObject([{ status: 'InProgress' }]);
  await passDays(app, 0.5);
  expect(await app.runs()).toMatchObject([{ status: 'Succeeded' }]);
  await passDays(app, 1);
  expect([await app.runs(), await app.states(), app.launched().length]).toEqual([[], ['Ready'], 1]);
});
