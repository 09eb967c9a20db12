import { MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import { execute, runMain, scriptByArguments } from '../support/control-flow';
import { activity, cluster, dataset, hourly, pipeline, simpleFactory, storage } from '../support/definitions';
import * as v2 from '../support/v2-definitions';

const startApp = useApp();

const label = ({ slice, pipeline }: any) =>
  slice ? `${slice.schedule} ${slice.start.slice(11, 13)}` : pipeline;

async function readInPages(app: TestApp, limit: number) {
  const items = [];
  for (let next: string | null = ''; next !== null;) {
    const page = await app.get(`failures?limit=${limit}${next && `&cursor=${encodeURIComponent(next)}`}`);
    items.push(...page.items);
    next = page.next;
  }
  return items;
}

test('failures are listed newest first, with cancelled slices last and two outputs as one', async () => {
  const app = await startApp({ now: '2026-01-01T02:00:30Z', cluster: { job: () => ({ outcome: 'fail' }) } });
  const both = activity('Split', 'A', { outputs: [{ name: 'A' }, { name: 'A2' }] });
  await app.deploy([
    ...[storage(), cluster(), dataset('A'), dataset('A2'), dataset('B')],
    pipeline('P', '2026-01-01', '2026-01-02', [both, activity('Job', 'B')]),
    v2.pipeline('Manual', [v2.spark('Job')]),
  ]);
  await app.advance(5 * MINUTE);
  await app.post('pipelines/Manual/runs', {});
  await app.post('schedules/B/cancel', { from: '2026-01-01T10:00Z', to: '2026-01-01T12:00Z' });
  await app.advance(5 * MINUTE);

  const { items, counts } = await app.get('failures');
  expect(items.map(label)).toEqual(['Manual', 'B 01', 'A 01', 'B 00', 'A 00', 'B 11', 'B 10']);
  expect(counts).toEqual({
    slices: (await app.get('status')).failedSlices,
    schedules: 2,
    runs: 1,
    events: 0,
  });
  expect(counts.slices).toBe(6);
  expect(items[1].reason).toBe((await app.slices('B'))[1].reason);
  for (const limit of [1, 2, 5]) expect(await readInPages(app, limit)).toEqual(items);
  expect((await app.request('GET', 'failures?cursor=7')).body.field).toBe('cursor');
});

test('failures are in the order in which they failed, whenever they were due or began', async () => {
  const job = ({ args = [] }: { args?: string[] }) => ({
    outcome: 'fail' as const,
    runMs: args[0] === 'slow' ? 10 * MINUTE : SECOND,
  });
  const app = await startApp({ now: '2026-01-01T03:00:30Z', cluster: { job } });
  await app.deploy([
    ...[storage(), cluster(), dataset('A')],
    pipeline('P', '2026-01-01', '2026-01-02', [activity('Job', 'A')]),
    v2.pipeline('Slow', [v2.spark('Job', { args: ['slow'] })]),
    v2.pipeline('Quick', [v2.spark('Job')]),
  ]);
  await app.post('pipelines/Slow/runs', {});
  await app.advance(5 * MINUTE);
  await app.post('pipelines/Quick/runs', {});
  await app.untilIdle();
  await app.post('schedules/A/rerun', { from: '2026-01-01T00:00Z', to: '2026-01-01T01:00Z' });
  expect((await app.get('failures')).items.map(label)).toEqual(['Slow', 'Quick', 'A 02', 'A 01']);
  await app.untilIdle();

  const { items } = await app.get('failures');
  expect(items.map(label)).toEqual(['A 00', 'Slow', 'Quick', 'A 02', 'A 01']);
  expect(items[0].at).toBe('2026-01-01T01:00:00Z');
  for (const { runId, failedAt } of items) expect(failedAt).toBe((await app.get(`runs/${runId}`)).endedAt);
  for (const limit of [1, 2]) expect(await readInPages(app, limit)).toEqual(items);
  expect(await app.get('status')).toMatchObject({ failedSlices: 3, failures: 5 });
});

test('data that is not found has failed when it was looked for', async () => {
  const app = await startApp({ cluster: { job: () => ({ outcome: 'fail' }) } });
  await app.run(simpleFactory());
  await app.advance(10 * MINUTE);
  await app.run([
    ...simpleFactory(),
    ...[dataset('In', hourly, { external: true }), dataset('B')],
    pipeline('Q', '2026-01-01', '2026-01-01T01:00', [activity('Job', 'B', { inputs: ['In'] })]),
  ]);
  await app.until(async () => (await app.states('In'))[0] === 'Failed/Validation');
  expect((await app.get('failures')).items.map(label)).toEqual(['In 00', 'Out 00']);
});

test('a child that is waited for is not listed beside its parent, and a rerun takes the place of a run', async () => {
  const app = await startApp({ cluster: { job: scriptByArguments } });
  const others = ['Awaited', 'Detached'].map((name) =>
    v2.pipeline(name, [v2.spark('Job', { args: ['fail'] })]),
  );
  const calls = [execute('One', 'Awaited'), execute('Two', 'Detached', {}, { waitOnCompletion: false })];
  const main = await runMain(app, calls, { others });
  await app.untilIdle();
  expect((await app.get('failures')).items.map(label).sort()).toEqual(['Detached', 'Main']);

  const { runId } = await app.post(`runs/${main.runId}/rerun`, { fromFailedActivities: true });
  expect((await app.get('failures')).items.map(label)).toEqual(['Detached']);
  expect((await app.get(`runs/${main.runId}`)).rerunAs).toBe(runId);
  await app.untilIdle();
  await app.advance(5 * MINUTE);
  const { items, counts } = await app.get('failures');
  expect([items[0].runId, items.length, counts.runs]).toEqual([runId, 2, 2]);
});

test('a dismissed run leaves the list and the count, stays Failed, and can still be rerun', async () => {
  const app = await startApp({ cluster: { job: scriptByArguments } });
  const { runId } = await runMain(app, [v2.spark('Job', { args: ['fail'] })]);
  const before = app.clock.now();
  const { status, dismissedAt } = await app.post(`runs/${runId}/dismiss`);
  expect([status, Date.parse(dismissedAt)]).toEqual(['Failed', before]);
  // The watchdog indexes older runs, and must not bring it back.
  await app.advance(5 * MINUTE);
  expect([(await app.get('failures')).items, (await app.get('status')).failures]).toEqual([[], 0]);
  expect((await app.post(`runs/${runId}/dismiss`)).dismissedAt).toBe(dismissedAt);
  expect((await app.runs('?status=Failed')).map((run) => run.runId)).toEqual([runId]);

  const rerun = await app.post(`runs/${runId}/rerun`, {});
  await app.untilIdle();
  expect((await app.get('failures')).items).toMatchObject([{ runId: rerun.runId }]);
});

test('a run that is not itself a listed failure cannot be dismissed, and the refusal says what to do', async () => {
  const app = await startApp({ now: '2026-01-01T01:00:30Z', cluster: { job: () => ({ outcome: 'fail' }) } });
  await app.deploy([
    ...[storage(), cluster(), dataset('A')],
    pipeline('P', '2026-01-01', '2026-01-02', [activity('Job', 'A')]),
    v2.pipeline('Parent', [execute('Call', 'Child')]),
    v2.pipeline('Child', [v2.spark('Job')]),
  ]);
  const refusalOf = async (name: string) => {
    const [{ runId }] = await app.runs(`?pipeline=${name}`);
    const { status, body } = await app.request('POST', `runs/${runId}/dismiss`);
    return `${status} ${body.detail}`;
  };
  const parent = await app.post('pipelines/Parent/runs', {});
  expect(await refusalOf('Parent')).toMatch(/^409 The run is (Queued|InProgress), and only a Failed run/);
  await app.untilIdle();
  expect(await refusalOf('P')).toMatch(/^409 .* slice of A\. Mark that slice Skipped/);
  expect(await refusalOf('Child')).toMatch(new RegExp(`^409 .* its parent, run ${parent.runId}\\.`));
  expect((await app.get('status')).failures).toBe(2);
});
