/** A rerun from failed activities, in pipelines with loops, variables and children. */
import { MINUTE, type TestApp, useApp } from '../support/app';
import {
  appendVariable,
  count,
  COUNTER,
  declare,
  execute,
  findActivity,
  forEach,
  listArguments,
  runMain,
  setVariable,
  until,
  wait,
  whenEnded,
} from '../support/control-flow';
import { expression, linkedServices, pipeline, spark, tumbling } from '../support/v2-definitions';

const startApp = useApp();
const after = (name: string) => ({ after: { [name]: 'Succeeded' } });

/** A job fails as often as its first argument is listed. */
function startFailing(...failing: string[]) {
  const job = ({ args }: any) =>
    failing.includes(args[0]) && failing.splice(failing.indexOf(args[0]), 1)
      ? { outcome: 'fail' as const }
      : {};
  return startApp({ cluster: { job } });
}

/** Gives the new run, and the jobs that it submitted. */
async function rerun(app: TestApp, { runId }: any) {
  const before = app.cluster.jobs.length;
  await app.advance(MINUTE);
  const run = await whenEnded(
    app,
    (await app.post(`runs/${runId}/rerun`, { fromFailedActivities: true })).runId,
  );
  return { run, jobs: listArguments(app).slice(before) };
}

test('repeats only the failed items, again and again, and gets its variables back', async () => {
  const app = await startFailing('b', 'd', 'd');
  const first = await runMain(
    app,
    [
      spark('Before'),
      forEach(
        'Loop',
        [...'abcd'],
        [spark('Work', { args: ['@item()'] }), appendVariable('Add', 'done', '@item()', after('Work'))],
        { isSequential: true, ...after('Before') },
      ),
      spark('After', {
        args: ["@join(variables('done'), '')", "@activity('Before').output.jobId"],
        ...after('Loop'),
      }),
    ],
    { variables: declare({ done: 'Array' }) },
  );
  const second = await rerun(app, first);
  expect([second.run.status, second.jobs]).toEqual(['Failed', ['b', 'd']]);
  const third = await rerun(app, second.run);
  expect([third.run.status, third.jobs]).toEqual(['Succeeded', ['d', 'abcd 0']]);
  expect([1, 2, 4].map((at) => findActivity(third.run, 'Work', at).takenFromRunId)).toEqual([
    first.runId,
    second.run.runId,
    undefined,
  ]);
});

test('keeps the time and the guid that a kept job was given, and does not wait again', async () => {
  const app = await startFailing('read');
  const first = await runMain(
    app,
    [
      setVariable('Name', 'folder', '@concat(utcNow(), guid())'),
      spark('Write', { args: ['write', "@variables('folder')"], ...after('Name') }),
      wait('Settle', 3600, after('Write')),
      spark('Read', { args: ['read', "@variables('folder')"], ...after('Settle') }),
    ],
    { variables: declare({ folder: 'String' }) },
  );
  const { run, jobs } = await rerun(app, first);
  expect(jobs).toEqual([`read ${first.variables.folder}`]);
  expect(Date.parse(run.endedAt) - Date.parse(run.startedAt)).toBeLessThan(5 * MINUTE);
});

test('takes over an Until that succeeded whole, with the pass that failed', async () => {
  const app = await startFailing('1', 'After');
  const body = [...count(), spark('Try', { args: ["@string(variables('i'))"], ...after('Count') })];
  const loop = until('Loop', "@equals(activity('Try').Status, 'Succeeded')", body);
  const { run, jobs } = await rerun(
    app,
    await runMain(app, [loop, spark('After', after('Loop'))], { variables: COUNTER }),
  );
  expect([run.status, run.variables.i, jobs]).toEqual(['Succeeded', 2, ['After']]);
});

test('runs an iteration whose item has changed', async () => {
  const app = await startFailing('c');
  const loop = (items: string) => [
    forEach('Loop', [...items], [spark('Work', { args: ['@item()'] })], { isSequential: true }),
  ];
  const first = await runMain(app, loop('abc'));
  await app.deploy([...linkedServices, pipeline('Main', loop('axc'))]);
  expect((await rerun(app, first)).jobs).toEqual(['x', 'c']);
});

test('resumes a child that failed, and starts none that succeeded', async () => {
  const app = await startFailing('second b');
  const job = (name: string, more = {}) =>
    spark(name, { args: [`${name} @{pipeline().parameters.x}`], ...more });
  const child = pipeline('Child', [job('first'), job('second', after('first'))], {
    parameters: declare({ x: 'String' }),
  });
  const first = await runMain(
    app,
    [forEach('Loop', ['a', 'b'], [execute('Call', 'Child', { x: expression('@item()') })])],
    { others: [child] },
  );
  const { run, jobs } = await rerun(app, first);
  expect([run.status, jobs, (await app.runs('?pipeline=Child')).length]).toEqual([
    'Succeeded',
    ['second b'],
    3,
  ]);
});

test('works for a slice', async () => {
  const app = await startFailing('b');
  const trigger = tumbling('Hourly', 'Main', { endTime: '2026-01-01T01:00:00Z' });
  const loop = forEach('Loop', ['a', 'b'], [spark('Work', { args: ['@item()'] })], { isSequential: true });
  const run = await app.run([...linkedServices, pipeline('Main', [loop]), trigger], { backfill: 'all' });
  expect([await app.states('Hourly'), run.trigger]).toEqual([
    ['Failed'],
    { type: 'TumblingWindowTrigger', name: 'Hourly' },
  ]);
  await app.post('schedules/Hourly/rerun', { from: run.start, to: run.end, fromFailedActivities: true });
  await app.untilIdle();
  expect([await app.states('Hourly'), listArguments(app)]).toEqual([['Ready'], ['a', 'b', 'b']]);
});

test('a loop over what parallel iterations appended repeats only its failed items, in the same group', async () => {
  const app = await startFailing('job 1');
  const collect = [wait('Pause', '@item()'), appendVariable('Add', 'done', '@item()', after('Pause'))];
  const work = spark('Work', { args: ['job @{item()}', '@pipeline().GroupId'] });
  const activities = [
    forEach('Collect', [30, 1], collect),
    forEach('Use', "@variables('done')", [work], after('Collect')),
  ];
  const first = await runMain(app, activities, { variables: declare({ done: 'Array' }) });
  expect(first.variables.done).toEqual([1, 30]);
  expect((await rerun(app, first)).jobs).toEqual([`job 1 ${first.runId}`]);
});
