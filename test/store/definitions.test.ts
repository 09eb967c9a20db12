/** Stored definitions that this release cannot use: those of a later release, and those that someone has deleted. */
import { HOUR, MINUTE, type TestApp, useApp } from '../support/app';
import { simpleFactory } from '../support/definitions';
import { linkedServices, pipeline, spark } from '../support/v2-definitions';

const startApp = useApp();
const factoryBlob = (app: TestApp, version: string) =>
  app.blobs.getContainerClient('sparkslice-definitions').getBlockBlobClient(`${version}/factory.json`);

/** Changes the stored factory, and restarts the app so that it reads that. */
async function editFactory(app: TestApp, version: string, edit?: (stored: any) => void) {
  await app.host.stop();
  const blob = factoryBlob(app, version);
  const stored = JSON.parse((await blob.downloadToBuffer()).toString());
  edit?.(stored);
  await (edit ? blob.uploadData(Buffer.from(JSON.stringify(stored))) : blob.delete());
  await app.start();
}

test('a stored factory lists the features that it needs', async () => {
  const app = await startApp();
  const { version } = await app.deploy(simpleFactory());
  const { features } = JSON.parse((await factoryBlob(app, version).downloadToBuffer()).toString());
  expect(features).toEqual(['activity:spark', 'linkedService:cluster', 'linkedService:storage']);
});

test('one that needs an unknown feature starts nothing and says why, until other definitions are deployed', async () => {
  const app = await startApp({ now: '2026-01-01T00:30:00Z' });
  const { version } = await app.deploy(simpleFactory());
  await editFactory(app, version, ({ features }) => features.push('trigger:blobEvents'));
  await app.advance(HOUR);
  expect(await app.slices()).toMatchObject([
    { state: 'Waiting', reason: expect.stringContaining('need trigger:blobEvents') },
  ]);
  expect((await app.request('POST', 'pipelines/P/runs', { start: '2026-01-01' })).status).toBe(400);
  expect(app.launched()).toEqual([]);

  await app.run(simpleFactory());
  expect(await app.states()).toEqual(['Ready']);
});

test('an activity of an unknown kind fails the run in flight, and never counts as Succeeded', async () => {
  const app = await startApp({ cluster: { job: () => ({ runMs: 5 * MINUTE }) } });
  const activities = [
    spark('First'),
    spark('Later', { after: { First: 'Succeeded' } }),
    spark('Last', { after: { Later: 'Succeeded' } }),
  ];
  const { version } = await app.deploy([...linkedServices, pipeline('P', activities)]);
  await app.post('pipelines/P/runs');
  await app.advance(MINUTE);
  await editFactory(app, version, ({ value }) => (value.pipelines[0].activities[1].kind = 'ofLaterRelease'));
  await app.untilIdle();
  const [run] = await app.runs();
  expect(run.error).toEqual({
    code: 'NotRunnable',
    message: expect.stringContaining('need activity:ofLaterRelease'),
  });
  expect([run.activities.map(({ status }: any) => status), app.launched()]).toEqual([
    ['Succeeded', 'Failed', 'Skipped'],
    ['First'],
  ]);
});

test("without an old version's blob, its runs are still listed, and one in flight ends with the cause", async () => {
  const app = await startApp({
    cluster: {
      job: ({ args }) =>
        args![0].endsWith('T00:00') ? { outcome: 'fail', stdout: 'kept\n' } : { runMs: HOUR },
    },
  });
  const { version } = await app.deploy(simpleFactory({ slices: 2 }));
  await app.advance(MINUTE);
  await app.deploy(simpleFactory({ slices: 2, policy: { retry: 2 } }));
  await editFactory(app, version);
  await app.untilIdle();
  const [inFlight, ended] = await app.runs();
  expect(ended).toMatchObject({
    status: 'Failed',
    activities: [{ name: 'Job', status: 'Failed' }],
    attempts: [{ batchId: 0 }],
  });
  expect(await app.get(`runs/${ended.runId}/logs`)).toBe('kept\n');
  expect(inFlight.error).toEqual({
    code: 'OutcomeUnknown',
    message: expect.stringContaining(`${version}/factory.json is missing`),
  });
  expect(await app.states()).toEqual(['Failed', 'Failed/OutcomeUnknown']);
});
