import { MINUTE, type TestApp, useApp } from '../support/app';
import {
  declare,
  execute,
  findActivity,
  forEach,
  listArguments,
  listStatuses,
  runMain,
  scriptByArguments,
  startMain,
  until,
  whenEnded,
} from '../support/control-flow';
import { expression, pipeline, spark } from '../support/v2-definitions';

const startApp = useApp();
const start = () => startApp({ cluster: { job: scriptByArguments } });
const child = (args = ['@pipeline().parameters.x'], more = {}) =>
  pipeline('Child', [spark('Work', { args })], { parameters: declare({ x: 'String' }), ...more });
const listRuns = async (app: TestApp) =>
  (await app.runs()).map(({ pipeline, status }) => `${pipeline} ${status}`).sort();

test('a child knows its parent, and the parent goes on as soon as it has ended', async () => {
  const app = await start();
  const args = [
    '@pipeline().TriggeredByPipelineName',
    '@pipeline().TriggeredByPipelineRunId',
    '@pipeline().TriggerType',
  ];
  const run = await runMain(app, [execute('Call', 'Child', { x: 'a' })], { others: [child(args)] });
  const { childRunId, output } = findActivity(run, 'Call');
  const started = await app.get(`runs/${childRunId}`);
  expect(output).toEqual({ pipelineName: 'Child', pipelineRunId: childRunId });
  expect(started).toMatchObject({
    parentRunId: run.runId,
    trigger: { type: 'PipelineActivity', name: 'Main' },
    parameters: { x: 'a' },
    endedAt: run.endedAt,
  });
  expect(listArguments(app)).toEqual([`Main ${run.runId} PipelineActivity`]);
});

test("a child's failure is its parent's, with the cause first", async () => {
  const app = await start();
  const run = await runMain(
    app,
    [forEach('Loop', ['ok', 'fail'], [execute('Call', 'Child', { x: expression('@item()') })])],
    { others: [child()] },
  );
  const { childRunId } = findActivity(run, 'Call', 2);
  expect(run.error.code).toBe('PythonException');
  expect(run.error.message).toMatch(
    new RegExp(`^Call \\(iteration 2\\): ValueError: fail .*\nThat was in run ${childRunId} of Child\\.$`),
  );
});

test('a child that is not waited for goes on alone, and can be run again by itself', async () => {
  const app = await start();
  const run = await runMain(app, [execute('Call', 'Child', { x: 'fail' }, { waitOnCompletion: false })], {
    others: [child()],
  });
  expect(await listRuns(app)).toEqual(['Child InProgress', 'Main Succeeded']);
  const { runId } = await whenEnded(app, findActivity(run, 'Call').childRunId);
  const again = await whenEnded(app, (await app.post(`runs/${runId}/rerun`)).runId);
  expect([again.parameters, again.parentRunId, listArguments(app)]).toEqual([
    { x: 'fail' },
    null,
    ['fail', 'fail'],
  ]);
});

test('a cancel reaches every run below, waited for or not', async () => {
  const app = await start();
  const detached = { waitOnCompletion: false };
  const others = [
    child(),
    pipeline('Waits', [execute('Inner', 'Child', { x: 'hang' })]),
    pipeline('Leaves', [execute('Inner', 'Child', { x: 'hang' }, detached)]),
  ];
  const runId = await startMain(app, [execute('A', 'Waits'), execute('B', 'Leaves')], { others });
  await app.advance(30 * MINUTE);
  await app.post(`runs/${runId}/cancel`);
  await app.untilIdle(MINUTE);
  expect(await listRuns(app)).toEqual([
    'Child Cancelled',
    'Child Cancelled',
    'Leaves Succeeded',
    'Main Cancelled',
    'Waits Cancelled',
  ]);
  expect(app.cluster.jobs.map(({ outcome }) => outcome)).toEqual(['killed', 'killed']);
});

test("an Until's timeout reaches its child's job", async () => {
  const app = await start();
  const loop = until('Loop', '@equals(1, 2)', [execute('Call', 'Child', { x: 'hang' })], {
    timeout: '00:20:00',
  });
  const run = await runMain(app, [loop], { others: [child()] });
  expect([run.error.code, await listRuns(app)]).toEqual(['TimedOut', ['Child Cancelled', 'Main Failed']]);
  expect(app.cluster.jobs[0].endedAt).toBeLessThanOrEqual(Date.parse(run.endedAt));
});

test('a child that is cancelled alone fails the activity', async () => {
  const app = await start();
  const runId = await startMain(app, [execute('Call', 'Child', { x: 'hang' })], { others: [child()] });
  await app.advance(MINUTE);
  await app.post(`runs/${findActivity(await app.get(`runs/${runId}`), 'Call').childRunId}/cancel`);
  expect(await whenEnded(app, runId)).toMatchObject({
    status: 'Failed',
    error: { code: 'ChildRunCancelled' },
  });
});

test("children keep to their pipeline's concurrency and its pause", async () => {
  const app = await start();
  const activities = [forEach('Loop', ['a', 'b'], [execute('Call', 'Child', { x: expression('@item()') })])];
  await runMain(app, activities, { others: [child(undefined, { concurrency: 1 })] });
  const [first, second] = app.cluster.jobs;
  expect(second.postedAt).toBeGreaterThanOrEqual(first.endedAt!);

  await app.post('pipelines/Child/pause');
  const { runId } = await app.post('pipelines/Main/runs');
  await app.advance(10 * MINUTE);
  expect(app.cluster.jobs).toHaveLength(2);
  await app.post('pipelines/Child/resume');
  expect(listStatuses(await whenEnded(app, runId))).toEqual([
    'Loop Succeeded',
    'Call 1 Succeeded',
    'Call 2 Succeeded',
  ]);
});

test('the call of an eleventh child below a run fails at once', async () => {
  const app = await start();
  const others = Array.from({ length: 11 }, (_, at) =>
    pipeline(`C${at + 1}`, [at < 10 ? execute('Call', `C${at + 2}`) : spark('Work')]),
  );
  const run = await runMain(app, [execute('Call', 'C1')], { others });
  expect([run.error.code, (await app.runs()).length, listArguments(app)]).toEqual(['LimitExceeded', 11, []]);
  expect(run.error.message).toMatch(/^C11 would be more than 10 child pipelines deep, which is the limit\./);
});

test('a secret stays one in a child whose parameter is a plain string', async () => {
  const app = await start();
  const secret = 'Pa55-word-for-the-child';
  await runMain(app, [execute('Call', 'Child', { x: expression('@pipeline().parameters.key') })], {
    others: [child(['fail', '@pipeline().parameters.x'])],
    parameters: declare({ key: 'SecureString' }),
    given: { key: secret },
  });
  const blobs = Object.entries(await app.allBlobs()).filter(
    ([path]) => !path.startsWith('sparkslice-private/'),
  );
  expect(listArguments(app)).toEqual([`fail ${secret}`]);
  expect(JSON.stringify([await app.runs(), await app.allRows(), blobs, app.logs])).not.toContain(secret);
});

test("a caller's text runs no command in a child", async () => {
  const app = await start();
  const run = await runMain(
    app,
    [execute('Call', 'Child', { x: expression('@pipeline().parameters.text') })],
    {
      others: [child()],
      parameters: declare({ text: 'String' }),
      given: { text: '`id`' },
    },
  );
  expect([run.error.code, listArguments(app)]).toEqual(['InvalidJob', []]);
});
