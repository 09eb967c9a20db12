import { HOUR, MINUTE, useApp } from '../support/app';
import { simpleFactory } from '../support/definitions';
import { linkedServices, pipeline, spark } from '../support/v2-definitions';

const startApp = useApp();

/** The history of a run in which the result of one step is delivered this many times. */
async function historyWithCopies(noteOfStep: string, copies: number) {
  const app = await startApp({
    deliveryDelays: (message) =>
      Array(message.kind === 'event' && message.event.Result?.includes(noteOfStep) ? copies : 1).fill(0),
  });
  const { runId, status } = await app.run(simpleFactory());
  expect([status, app.launched().length]).toEqual(['Succeeded', 1]);
  const { items, incomplete } = await app.get(`runs/${runId}/history`);
  return { steps: items.map(({ name }: any) => name), incomplete };
}

test('a result that is delivered twice is shown once', async () => {
  expect(await historyWithCopies('"step":"submitJob"', 2)).toEqual({
    steps: ['checkJobFolder', 'submitJob', 'watchJob', 'copyLogs', 'writeState'],
    incomplete: undefined,
  });
});

test('a history from which Durable drops a step says that it is incomplete', async () => {
  expect(await historyWithCopies('Livy accepted', 2)).toEqual({
    steps: ['submitJob', 'watchJob', 'copyLogs', 'writeState'],
    incomplete: true,
  });
});

test('so does one that Durable cannot list at all', async () => {
  expect(await historyWithCopies('"step":"submitJob"', 3)).toEqual({ steps: [], incomplete: true });
});

test.each([
  ['its first polls', MINUTE],
  ['its watch', HOUR],
])('a job is one step from its submission on, also while the run is in %s', async (_, afterMs) => {
  const app = await startApp({ cluster: { job: () => ({ runMs: afterMs + MINUTE, outcome: 'fail' }) } });
  await app.deploy(simpleFactory());
  await app.advance(afterMs);
  const readSteps = async () => (await app.get(`runs/${(await app.runs())[0].runId}/history`)).items.slice(1);
  const [submit, ...others] = await readSteps();
  const step = { name: 'watchJob', activity: 'Job', startedAt: submit.endedAt };
  expect(others).toMatchObject([{ ...step, status: 'Running', endedAt: null }]);
  await app.untilIdle();
  expect(await readSteps()).toMatchObject([
    { name: 'submitJob' },
    { ...step, status: 'Failed' },
    { name: 'copyLogs' },
    { name: 'writeState' },
  ]);
});

test('a run of so many steps that Durable has dropped the first says that its history is incomplete', async () => {
  const app = await startApp();
  const policy = { retry: 100, retryIntervalInSeconds: 30 };
  await app.deploy([
    ...linkedServices,
    pipeline('P', [spark('Job', { policy, job: { entryFilePath: 'missing.py' } })]),
  ]);
  const { runId } = await app.post('pipelines/P/runs');
  await app.advance(MINUTE);
  expect((await app.get(`runs/${runId}/history`)).incomplete).toBeUndefined();
  await app.untilIdle();
  expect((await app.get(`runs/${runId}/history`)).incomplete).toBe(true);
});
