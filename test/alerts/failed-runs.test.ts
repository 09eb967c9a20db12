import { type AppOptions, MINUTE, type TestApp, useApp } from '../support/app';
import { execute, fail, runMain, startMain, wait, whenEnded } from '../support/control-flow';
import { linkedServices, pipeline, tumbling } from '../support/v2-definitions';

const startApp = useApp();

async function startAlerting(options: AppOptions = {}) {
  const receiver = { status: 200, alerts: [] as any[] };
  const app = await startApp({
    ...options,
    settings: {
      SPARKSLICE_ALERT_WEBHOOK_URL: 'https://hooks.test/alerts',
      SPARKSLICE_PUBLIC_URL: 'https://app.test',
    },
    fetch: async (_input, init) => {
      receiver.alerts.push(JSON.parse(init?.body as string));
      return new Response('', { status: receiver.status });
    },
  });
  return { app, receiver, alerts: receiver.alerts };
}

const listRows = async (app: TestApp, partition: string) =>
  (await app.allRows()).SparksliceState.filter(({ partitionKey }) => partitionKey === partition);

test("a manual run is reported with the user's code, and its text cannot mention a channel", async () => {
  const { app, alerts } = await startAlerting();
  const { runId } = await runMain(app, [fail('Stop', 'No rows <!channel> `x`', 'E <42>')]);
  await app.advance(2 * MINUTE);
  const link = `https://app.test/api/console#/runs/${runId}`;
  const commands = [`sparkslice runs ${runId}`, `sparkslice rerun ${runId}`];
  expect(alerts).toEqual([
    {
      version: 1,
      id: expect.stringMatching(/^[0-9a-f]{32}$/),
      type: 'RunFailed',
      createdAt: '2026-02-01T00:02:00Z',
      pipeline: 'Main',
      count: 1,
      runs: [{ runId, parentRunId: null, code: 'E <42>', reason: 'No rows <!channel> `x`', link, commands }],
      text: [
        'A run of `Main` failed.',
        `${runId}: \`No rows ‹!channel› ˋxˋ\``,
        link,
        ...commands.map((command) => `\`${command}\``),
      ].join('\n'),
    },
  ]);
});

test('a child is reported only if its parent does not wait for it, and a cancelled run never', async () => {
  const { app, alerts } = await startAlerting();
  const others = [
    ...['Awaited', 'Loose'].map((name) => pipeline(name, [fail('Stop', name, '1')])),
    pipeline('Slow', [wait('Sleep', 3600)]),
  ];
  const calls = [execute('A', 'Awaited'), execute('B', 'Loose', {}, { waitOnCompletion: false })];
  const { runId } = await runMain(app, calls, { others });
  await app.post(`runs/${(await app.post('pipelines/Slow/runs', {})).runId}/cancel`);
  await app.advance(4 * MINUTE);
  expect(alerts.map(({ pipeline, count, runs }) => [pipeline, count, runs[0].parentRunId]).sort()).toEqual([
    ['Loose', 1, runId],
    ['Main', 1, null],
  ]);
});

test('later failures of a pipeline are added up, and a refused alert is repeated unchanged', async () => {
  const { app, receiver, alerts } = await startAlerting();
  receiver.status = 500;
  await runMain(app, [fail('Stop', 'No rows', '1')]);
  await app.advance(2 * MINUTE);
  expect((await app.get('status')).undeliveredAlerts).toEqual([
    { schedule: 'Main', type: 'RunFailed', since: alerts[0].createdAt, tries: 1, error: 'it answered 500' },
  ]);
  receiver.status = 200;
  for (let count = 0; count < 12; count++) await app.post('pipelines/Main/runs', {});
  await app.advance(10 * MINUTE);
  expect(alerts).toEqual([alerts[0], alerts[0]]);
  await app.jumpTo('2026-02-01T00:40:30Z');
  await app.advance(2 * MINUTE);
  expect(alerts.slice(2).map(({ count, runs, text }) => [count, runs.length, text.split('\n')[4]])).toEqual([
    [12, 10, 'And 9 more.'],
  ]);
});

test('a run whose last step is repeated is counted once', async () => {
  const { app, alerts } = await startAlerting();
  const runId = await startMain(app, [
    wait('Sleep', 5),
    fail('Stop', 'x', '1', { after: { Sleep: 'Succeeded' } }),
  ]);
  const [{ etag: _etag, timestamp: _timestamp, ...entry }] = await listRows(app, 'openRun');
  await whenEnded(app, runId);
  await app.advance(2 * MINUTE);
  // As after a crash just before the entry was removed: the watchdog ends the run again.
  await app.table('SparksliceState').createEntity(entry);
  await app.until(async () => (await listRows(app, 'openRun')).length === 0);
  await app.jumpTo('2026-02-01T03:00:30Z');
  await app.advance(4 * MINUTE);
  expect(alerts.map(({ count }) => count)).toEqual([1]);
  expect(await listRows(app, 'alertRunNote')).toEqual([]);
});

test("a slice's run is reported as its slice alone, with the Fail activity's code", async () => {
  const { app, alerts } = await startAlerting();
  const trigger = tumbling('Hourly', 'Main', { endTime: '2026-01-01T01:00:00Z' });
  await app.run([...linkedServices, pipeline('Main', [fail('Stop', 'No rows', 'E42')]), trigger]);
  await app.advance(2 * MINUTE);
  expect(alerts.map(({ type, slices }) => [type, slices[0].code])).toEqual([['SliceFailed', 'E42']]);
});
