/** The commands that read runs with loops, children and web calls. */
import { RunReporter } from '../../src/cli/dev/run-reporter';
import { Client } from '../../src/cli/remote/client';
import type { Terminal } from '../../src/cli/terminal/terminal';
import { type Line, render } from '../../src/cli/terminal/text';
import { MINUTE, type TestApp, useApp } from '../support/app';
import { cli, useWorkspace } from '../support/cli';
import {
  declare,
  execute,
  fail,
  findActivity,
  forEach,
  ifCondition,
  runMain,
  scriptByArguments,
  setVariable,
  startMain,
  wait,
  whenEnded,
} from '../support/control-flow';
import { linkedServices, pipeline, spark, step, tumbling } from '../support/v2-definitions';
import { ALLOW_LOOPBACK, useWebServer } from './web-server';

const server = useWebServer(400, {});
const startApp = useApp();
const workspace = useWorkspace();
const start = () => startApp({ cluster: { job: scriptByArguments }, settings: ALLOW_LOOPBACK });
const sparkslice = (app: TestApp, ...args: string[]) => cli(args, { env: { SPARKSLICE_URL: app.host.url } });

const load = spark('Load', { args: ['@item()'] });
const failingChild = pipeline('Child', [spark('Sum', { args: ['fail'] })]);
const CAUSE = 'ValueError: fail (main.py, line 1, in <module>)';

const listHints = (text: string) =>
  [...text.matchAll(/^ {2}(\w+): +npx sparkslice (.*)$/gm)].map(
    ([, label, command]) => `${label} ${command}`,
  );

/** The rows of a table of activities or runs, without their durations. */
const listRows = (text: string) =>
  text
    .slice(text.indexOf('ACTIVITY'))
    .split('\n\n')[0]
    .trimEnd()
    .split('\n')
    .slice(1)
    .map((row) => row.replace(/ {2,}\d[\d.]* ?(ms|s|sec|min)\w*\b/, '').replace(/(?<=\S) {2,}/g, ' | '));

test('a loop is shown as a tree with its failed iteration, whose log is the default', async () => {
  const app = await start();
  const activities = [
    setVariable('Name', 'who', 'me'),
    forEach('Each', "@split('a,b,c,d,fail,f,g', ',')", [load]),
  ];
  const { runId } = await runMain(app, activities, { variables: declare({ who: 'String' }) });
  const { stdout } = await sparkslice(app, 'runs', runId);
  const iteration = (number: number, status = 'Succeeded') => [
    `  iteration ${number}`,
    `    Load | HDInsightSpark | ${status}`,
  ];
  expect(listRows(stdout)).toEqual([
    'Name | SetVariable | Succeeded',
    'Each | ForEach | Failed | 7 iterations, 1 failed',
    ...[1, 2, 3].flatMap((number) => iteration(number)),
    ...iteration(5, `Failed | PythonException: ${CAUSE}`),
    ...iteration(7),
    '  and 2 more',
  ]);
  expect(stdout).toContain('  Variables   who = "me"\n');
  expect(stdout).toContain('\n2 iterations are left out.\n');
  expect(listHints(stdout)).toEqual([
    `Log logs ${runId}`,
    `Rerun rerun ${runId}`,
    `One runs ${runId} --iteration 4`,
    `List runs ${runId} --status Failed`,
  ]);
  const failed = await sparkslice(app, 'runs', runId, '--activity', 'load', '--status', 'failed', '--json');
  expect(failed.json.items.map(({ name, iteration }: any) => [name, iteration])).toEqual([['Load', 5]]);

  expect((await sparkslice(app, 'logs', runId, '--json')).json.logs).toMatchObject([{ iteration: 5 }]);
  expect((await sparkslice(app, 'logs', runId, '--iteration', '4')).stdout).toBe('ran d\n');
  expect((await sparkslice(app, 'logs', runId, '--iteration', '8')).status).toBe(2);
  expect(await sparkslice(app, 'logs', runId, '--activity', 'Each')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(
      'Each is of type ForEach, and only a job has a log. Name a job inside it.',
    ),
  });
  expect((await sparkslice(app, 'history', runId)).stdout).toContain('Load (iteration 5)');
});

test('a failure is followed down into a child for its log, and up to the outermost run for a rerun', async () => {
  const app = await start();
  const others = [pipeline('Middle', [execute('Inner', 'Child')]), failingChild];
  const { runId } = await runMain(app, [execute('Outer', 'Middle')], { others });
  const [{ runId: childId }] = await app.runs('?pipeline=Child');
  const log = await sparkslice(app, 'logs', runId);
  expect(log.stdout).toBe(scriptByArguments({ args: ['fail'] }).stdout);
  expect(log.stderr.split('\n')[0]).toBe(`This log is from a child: run ${childId} of Child.`);
  expect(listHints((await sparkslice(app, 'runs', childId)).stdout)).toEqual([
    `Log logs ${childId}`,
    `Rerun rerun ${runId}`,
  ]);
  expect((await sparkslice(app, 'runs')).stdout).toMatch(/ Child +child of Middle +Failed/);
  expect(listHints((await sparkslice(app, 'status')).stdout)).toEqual([
    `Show runs ${runId}`,
    `Log logs ${runId}`,
    `Rerun rerun ${runId}`,
  ]);
});

test('the tree has the conditions, the branch that was taken, and the tree of a failed child', async () => {
  const app = await start();
  const activities = [
    execute('Call', 'Child'),
    wait('Next', 0, { after: { Call: 'Succeeded' } }),
    ifCondition('Warn', '@false', [], [wait('Rest', 0)], { after: { Call: 'Failed' } }),
  ];
  const run = await runMain(app, activities, { others: [failingChild] });
  const { childRunId } = findActivity(run, 'Call');
  const { stdout } = await sparkslice(app, 'runs', run.runId);
  const [parent, child] = stdout.split(`Call ran Child as run ${childRunId}:`);
  expect(listRows(parent).slice(1)).toEqual([
    'Next | Wait | Skipped | needs Call Succeeded',
    'Warn | IfCondition | Succeeded | needs Call Failed; took False',
    '  Rest | Wait | Succeeded',
  ]);
  expect(listRows(child)).toEqual([`Sum | HDInsightSpark | Failed | PythonException: ${CAUSE}`]);
});

test('a child that nothing waited for is rerun alone', async () => {
  const app = await start();
  const call = execute('Call', 'Child', {}, { waitOnCompletion: false });
  const { childRunId } = findActivity(await runMain(app, [call], { others: [failingChild] }), 'Call');
  await whenEnded(app, childRunId);
  expect(listHints((await sparkslice(app, 'status')).stdout)).toEqual([
    `Log logs ${childRunId}`,
    `Rerun rerun ${childRunId}`,
  ]);
});

test.each([
  [
    'web call',
    '2108',
    () => step('Stop', 'WebActivity', { url: server.url, method: 'GET' }, { after: { Job: 'Succeeded' } }),
  ],
  ['Fail activity', 'E1', () => fail('Stop', 'No rows', 'E1', { after: { Job: 'Succeeded' } })],
])('no log is offered for a failed %s, although a job ran before it', async (_name, code, activity) => {
  const app = await start();
  const { runId, error } = await runMain(app, [spark('Job'), activity()]);
  expect(error.code).toBe(code);
  expect(listHints((await sparkslice(app, 'logs', runId)).stderr)).toEqual([
    `Show runs ${runId}`,
    `Rerun rerun ${runId}`,
  ]);
  expect(listHints((await sparkslice(app, 'runs', runId)).stdout)).toEqual([`Rerun rerun ${runId}`]);
});

test('logs --follow prints every iteration, also those that the run no longer lists', async () => {
  const app = await start();
  const loop = forEach('Each', '@range(1, 104)', [load], { after: { Pause: 'Succeeded' }, batchCount: 50 });
  const runId = await startMain(app, [wait('Pause', 5), loop]);
  const following = workspace.start(['logs', runId, '--follow', '--url', app.host.url]);
  await following.printed(/Pause: It waits until/);
  expect((await whenEnded(app, runId)).omittedIterations).toBe(4);
  const { stdout, status } = await following.ended;
  expect(status).toBe(0);
  expect(stdout.trimEnd().split('\n').sort()).toEqual(
    Array.from({ length: 104 }, (_, index) => `ran ${index + 1}`).sort(),
  );
  expect((await sparkslice(app, 'logs', runId, '--iteration', '102')).stdout).toBe('ran 102\n');
  expect((await sparkslice(app, 'logs', runId)).stdout).toBe('ran 104\n');
});

test('dev counts only slices, and prints what the jobs in a loop printed', async () => {
  const app = await start();
  const activities = [forEach('Each', "@createArray('a')", [load]), execute('Call', 'Child')];
  const trigger = tumbling('Hourly', 'Main', { endTime: '2026-01-01T02:00:00Z' });
  const since = app.clock.now() - MINUTE;
  await app.run([
    ...linkedServices,
    pipeline('Main', activities),
    pipeline('Child', [wait('Nap', 1)]),
    trigger,
  ]);
  const lines: string[] = [];
  const terminal = { report: (...line: Line) => lines.push(render(line, false)) } as unknown as Terminal;
  const reporter = new RunReporter(terminal, new Client({ url: app.host.url }), since, false);
  reporter.startBusyPeriod(2);
  await reporter.poll();
  const events = lines
    .filter((line) => !line.endsWith('has started.'))
    .map((line) =>
      line
        .replace(/^[\d:]{8} /, '')
        .replace(/ after [^(]*/, ' ')
        .trimEnd(),
    );
  expect(events).toEqual(
    [0, 1].flatMap((hour) => [
      'Child (child of Main)  Succeeded',
      `Hourly 2026-01-01T0${hour}:00:00Z  Ready (${hour + 1} of 2)`,
      '  Load (iteration 1) printed:',
      '    ran a',
    ]),
  );
});
