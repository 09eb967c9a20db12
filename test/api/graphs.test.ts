import { useApp } from '../support/app';
import { execute, fail, forEach, ifCondition, runMain, wait } from '../support/control-flow';
import { activity, cluster, dataset, pipeline, storage, toFiles } from '../support/definitions';
import * as v2 from '../support/v2-definitions';

const startApp = useApp();

test("a run's graph is that of the version it started with, and has the shape of its pipeline's", async () => {
  const app = await startApp();
  const cases = [{ value: 'a', activities: [wait('InA', 0)] }];
  const choose = v2.step('Choose', 'Switch', { on: 'b', cases, defaultActivities: [wait('Else', 0)] });
  const run = await runMain(app, [
    forEach('Each', [1], [ifCondition('If', '@true', [], [wait('No', 0)])]),
    choose,
    wait('Last', 0, { after: { Each: ['Failed', 'Skipped'], Choose: 'Completed' } }),
  ]);
  const { activities: defined } = await app.get('pipelines/main/graph');
  await app.deploy([v2.pipeline('Main', [wait('Other', 0)])]);

  const { activities } = await app.get(`runs/${run.runId}/graph`);
  expect(activities).toEqual(defined.map(({ inputs, outputs, ...rest }: any) => rest));
  expect(activities.map(({ name, container, branches }: any) => [name, container, branches])).toEqual([
    ['Each', null, ['Activities']],
    ['If', { name: 'Each', branch: 0 }, ['True', 'False']],
    ['No', { name: 'If', branch: 1 }, []],
    ['Choose', null, ['Case a', 'Default']],
    ['InA', { name: 'Choose', branch: 0 }, []],
    ['Else', { name: 'Choose', branch: 1 }, []],
    ['Last', null, []],
  ]);
  expect(run.activities.flatMap(({ branch }: any) => branch ?? [])).toEqual([0, 1]);
  expect((await app.get('pipelines/Main/graph')).activities.map(({ name }: any) => name)).toEqual(['Other']);
  expect((await app.request('GET', 'pipelines/Mian/graph')).body.detail).toContain('The nearest is "Main"');
});

test('the lineage keeps each activity its own inputs, and has what cannot run and what nothing uses', async () => {
  const app = await startApp({ now: '2025-01-01T00:00:00Z' });
  const copy = { name: 'Ship', type: 'Copy', inputs: [{ name: 'Out' }], outputs: [{ name: 'Shipped' }] };
  await app.deploy([
    ...[storage(), cluster(), ...['Old', 'New', 'Out', 'Shipped', 'Unused'].map((name) => dataset(name))],
    pipeline('Before', '2026-01-01', '2026-01-02', [activity('Job', 'Out', { inputs: ['Old'] })]),
    pipeline('Since', '2026-01-02', '2026-01-03', [activity('Job', 'Out', { inputs: ['New'] }), copy]),
    v2.pipeline('Flow', [v2.step('Merge', 'ExecuteDataFlow', {})]),
    v2.pipeline('Parent', [execute('Call', 'flow')]),
  ]);
  const { datasets, pipelines } = await app.get('lineage');
  expect(datasets).toEqual(['New', 'Old', 'Out', 'Shipped', 'Unused']);
  expect(pipelines.flatMap(({ activities }: any) => activities)).toMatchObject([
    { name: 'Job', inputs: ['Old'], outputs: ['Out'] },
    { name: 'Merge', notRunnable: 'sparkslice does not run activities of type ExecuteDataFlow.' },
    { name: 'Call', childPipeline: 'Flow', notRunnable: expect.stringContaining('"Merge"') },
    { name: 'Job', inputs: ['New'], outputs: ['Out'] },
    { name: 'Ship', dependsOn: [{ activity: 'Job' }], notRunnable: expect.stringContaining('Copy') },
  ]);
});

test('a preview for the console advises no command', async () => {
  const app = await startApp();
  const reads = pipeline('P', '2026-01-01', '2026-01-02', [activity('Job', 'Out', { inputs: ['In'] })]);
  const files = toFiles([storage(), cluster(), dataset('In'), dataset('Out'), reads]);
  const { diagnostics } = await app.post('definitions/plan', { files });
  expect(diagnostics).toMatchObject([{ message: expect.stringContaining('waits for someone to mark it') }]);
});

test('the iterations of a loop are listed from any number and by status, with masked items', async () => {
  const app = await startApp();
  const check = ifCondition('Check', '@equals(mod(item(), 300), 0)', [fail('Stop', 'a round number', '7')]);
  const secret = forEach('Secret', '@createArray(pipeline().parameters.token)', [wait('Rest', 0)]);
  const { runId } = await runMain(app, [forEach('Each', '@range(11, 700)', [check]), secret], {
    parameters: { token: { type: 'SecureString' } },
    given: { token: 'not-for-pages' },
  });
  const list = (query: string) => app.get(`runs/${runId}/iterations?activity=${query}`);
  expect(await list('each&cursor=699&limit=1')).toMatchObject({
    items: [{ iteration: 699, item: 709, status: 'Succeeded', error: null }],
    next: '700',
  });
  expect(await list('Each&status=Failed')).toMatchObject({
    items: [{ iteration: 290, item: 300, error: { code: '7' } }, { iteration: 590 }],
    next: null,
  });
  const masked = await list('Secret');
  expect(masked.items).toHaveLength(1);
  expect(JSON.stringify(masked)).not.toContain('not-for-pages');
  expect((await app.request('GET', `runs/${runId}/iterations?activity=Check`)).status).toBe(404);
});
