import { HOUR, MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import {
  appendVariable,
  count,
  COUNTER,
  declare,
  fail,
  findActivity,
  forEach,
  ifCondition,
  listArguments,
  listStatuses,
  runMain,
  scriptByArguments,
  setVariable,
  startMain,
  until,
  wait,
  whenEnded,
} from '../support/control-flow';
import { expression, linkedServices, spark, step } from '../support/v2-definitions';

const startApp = useApp();
const start = (settings = {}) => startApp({ cluster: { job: scriptByArguments }, settings });
const work = (args: string[] = ['@item()'], more = {}) => spark('Work', { args, ...more });
const after = (name: string, condition = 'Succeeded') => ({ after: { [name]: condition } });

/** The most jobs that were on the cluster together. */
function countMostAtOnce({ cluster: { jobs } }: TestApp) {
  return Math.max(
    ...jobs.map(({ postedAt: at }) => jobs.filter((job) => job.postedAt <= at && at < job.endedAt!).length),
  );
}

describe('ForEach', () => {
  test('runs batchCount items at once', async () => {
    const app = await start();
    const run = await runMain(app, [forEach('Loop', '@range(0, 7)', [work()], { batchCount: 3 })]);
    expect([run.status, listArguments(app).sort(), countMostAtOnce(app)]).toEqual([
      'Succeeded',
      [...'0123456'],
      3,
    ]);
    expect(findActivity(run, 'Loop').iterations).toEqual({ total: 7, started: 7, ended: 7, failed: 0 });
  });

  test("keeps to its cluster's cap", async () => {
    const app = await start();
    const [storage, cluster]: any[] = structuredClone(linkedServices);
    cluster.properties.typeProperties.maxConcurrentJobs = 2;
    await app.deploy([
      storage,
      cluster,
      { name: 'Main', properties: { activities: [forEach('Loop', '@range(0, 24)', [work()])] } },
    ]);
    const run = await whenEnded(app, (await app.post('pipelines/Main/runs')).runId);
    expect([run.status, app.cluster.jobs.length, countMostAtOnce(app)]).toEqual(['Succeeded', 24, 2]);
  });

  test('goes on after a failed item, and then fails with the first cause and its log', async () => {
    const app = await start();
    const items = ['a', 'fail', 'b', 'fail'];
    const run = await runMain(app, [
      forEach('Loop', items, [work()], { isSequential: true }),
      spark('Next', after('Loop')),
    ]);
    expect(listArguments(app)).toEqual(items);
    expect(run.error).toEqual({
      code: 'PythonException',
      message: expect.stringMatching(
        /^Work \(iteration 2\): ValueError: fail \(main.py.*\n2 of 4 iterations failed\.$/,
      ),
    });
    expect(listStatuses(run)).toEqual([
      'Loop Failed',
      'Work 1 Succeeded',
      'Work 2 Failed',
      'Work 3 Succeeded',
      'Work 4 Failed',
      'Next Skipped',
    ]);
    expect(await app.get(`runs/${run.runId}/logs`)).toContain('ValueError: fail');
    // A list has only the iteration that the error is from.
    expect(listStatuses((await app.runs())[0])).toEqual(['Loop Failed', 'Work 2 Failed', 'Next Skipped']);
    const failedSteps = (await app.get(`runs/${run.runId}/history`)).items.filter(
      ({ status }) => status === 'Failed',
    );
    expect(failedSteps.map(({ name, activity, iteration }) => [name, activity, iteration])).toEqual([
      ['ForEach', 'Loop', undefined],
      ['watchJob', 'Work', 2],
      ['watchJob', 'Work', 4],
    ]);
  });

  test("gives each iteration its own activities' outputs", async () => {
    const app = await start();
    const run = await runMain(
      app,
      [
        forEach(
          'Loop',
          ['a', 'b', 'c'],
          [
            work(),
            appendVariable('Add', 'ids', "@concat(item(), activity('Work').output.jobId)", after('Work')),
          ],
        ),
      ],
      { variables: declare({ ids: 'Array' }) },
    );
    expect(run.variables.ids.sort()).toEqual(
      app.cluster.jobs.map(({ request, batchId }) => request.args![0] + batchId).sort(),
    );
  });

  test('of nothing succeeds', async () => {
    const run = await runMain(await start(), [forEach('Loop', '@range(0, 0)', [work()])]);
    expect([run.status, listStatuses(run)]).toEqual(['Succeeded', ['Loop Succeeded']]);
  });

  test('of more than 100,000 items fails at once', async () => {
    const run = await runMain(await start(), [
      forEach('Loop', '@union(range(0, 100000), createArray(-1))', [work()]),
    ]);
    expect([run.attempts, run.error]).toEqual([
      [],
      {
        code: 'LimitExceeded',
        message: 'Loop: "items" has 100001 elements; the limit is 100000. Split them among child pipelines.',
      },
    ]);
  });

  test('keeps its row small, loses no appended value, and lists its iterations in pages', async () => {
    const app = await start();
    const add = appendVariable('Add', 'all', "@concat('table number ', string(item()))");
    const run = await runMain(app, [forEach('Loop', '@range(0, 450)', [add], { isSequential: true })], {
      variables: declare({ all: 'Array' }),
    });
    expect(run.variables.all).toEqual(Array.from({ length: 450 }, (_, at) => `table number ${at}`));
    expect([run.activities.length, run.omittedIterations]).toEqual([101, 350]);
    const [row] = (await app.allRows()).SparksliceRuns.filter(({ partitionKey }) => partitionKey === 'run');
    expect(row.json.length).toBeLessThan(5000);

    const iterations: (number | null)[] = [];
    for (let cursor = ''; cursor !== null;) {
      const page = await app.get(`runs/${run.runId}/activities?limit=170&cursor=${cursor}`);
      iterations.push(...page.items.map(({ iteration }) => iteration));
      cursor = page.next;
    }
    expect(iterations).toEqual([null, ...Array.from({ length: 450 }, (_, at) => at + 1)]);
    expect((await app.get(`runs/${run.runId}/activities?activity=add&iteration=333`)).items).toMatchObject([
      {
        name: 'Add',
        type: 'AppendVariable',
        container: 'Loop',
        output: { name: 'all', value: 'table number 332' },
      },
    ]);
    expect((await app.get(`runs/${run.runId}/activities?status=Failed`)).items).toEqual([]);
  });

  test('finds the log of a late iteration', async () => {
    const app = await start();
    const job = work(["@if(equals(item(), 22), 'fail', 'ok')", '@item()'], {
      job: { getDebugInfo: 'Always' },
    });
    const run = await runMain(app, [forEach('Loop', '@range(1, 24)', [job])]);
    expect(await app.get(`runs/${run.runId}/logs`)).toContain('ValueError: fail 22');
    expect(await app.get(`runs/${run.runId}/logs?iteration=23`)).toBe('ran ok 23\n');
  });

  test('is cancelled with its jobs, and begins no more', async () => {
    const app = await start();
    const runId = await startMain(app, [
      forEach('Loop', '@range(0, 5)', [work(['hang'])], { batchCount: 2 }),
    ]);
    await app.advance(MINUTE);
    expect(findActivity(await app.get(`runs/${runId}`), 'Loop').reason).toBe('0 of 5 iterations have ended.');
    await app.post(`runs/${runId}/cancel`);
    const run = await whenEnded(app, runId, MINUTE);
    expect(listStatuses(run)).toEqual(['Loop Cancelled', 'Work 1 Cancelled', 'Work 2 Cancelled']);
    expect([run.status, app.cluster.jobs.map(({ outcome }) => outcome)]).toEqual([
      'Cancelled',
      ['killed', 'killed'],
    ]);
  });

  test('lets no item that a caller gave run a command, and only warns of one that the definitions have', async () => {
    const app = await start();
    const activities = [
      setVariable('Keep', 'list', '@pipeline().parameters.list'),
      forEach('Loop', "@variables('list')", [work()], after('Keep')),
    ];
    const more = {
      parameters: { list: { type: 'Array', defaultValue: ['`date`'] } },
      variables: declare({ list: 'Array' }),
    };
    expect((await runMain(app, activities, more)).status).toBe('Succeeded');
    const refused = await runMain(app, activities, { ...more, given: { list: ['`id`'] } });
    expect([refused.error.code, listArguments(app)]).toEqual(['InvalidJob', ['`date`']]);
  });
});

describe('Until', () => {
  const loop = (passes: number, activities: object[], more = {}) =>
    until('Loop', `@equals(variables('i'), ${passes})`, activities, more);

  test.each([
    ['without waiting', []],
    ['with a Wait in each', [wait('Pause', 1, after('Count'))]],
  ])('of 1,000 passes %s leaves a short history', async (_, more) => {
    const app = await start();
    const runId = await startMain(app, [loop(1000, [...count(), ...more])], { variables: COUNTER });
    await app.advance(40 * MINUTE);
    expect(await app.get(`runs/${runId}`)).toMatchObject({ status: 'Succeeded', variables: { i: 1000 } });
    expect((await app.get(`runs/${runId}/history`)).items.length).toBeLessThan(80);
    const { engine } = app.host;
    const instances = engine.listInstances().filter(({ instanceId }) => instanceId.startsWith(runId));
    expect(instances.flatMap(({ instanceId }) => engine.getHistory(instanceId)).length).toBeLessThan(300);
  });

  test('goes on after a failed pass, and its last pass decides and can be read', async () => {
    const app = await start();
    const job = work(["@if(equals(variables('i'), 1), 'fail', 'ok')"], after('Count'));
    const run = await runMain(
      app,
      [
        until('Loop', "@equals(activity('Work').Status, 'Succeeded')", [...count(), job]),
        spark('Then', { args: ["@activity('Work').output.jobId"], ...after('Loop') }),
      ],
      { variables: COUNTER },
    );
    expect([run.status, listArguments(app)]).toEqual(['Succeeded', ['fail', 'ok', '1']]);
  });

  test('stops its job at its timeout, and then takes the failure path', async () => {
    const app = await start();
    const run = await runMain(
      app,
      [
        loop(1, [work(['hang']), ...count({ Work: 'Completed' })], { timeout: '0.00:10:00' }),
        spark('Handle', after('Loop', 'Failed')),
      ],
      { variables: COUNTER },
    );
    expect(listStatuses(run)).toEqual([
      'Loop Failed',
      'Work 1 Cancelled',
      'Next 1 Skipped',
      'Count 1 Skipped',
      'Handle Succeeded',
    ]);
    expect(findActivity(run, 'Loop').error).toEqual({
      code: 'TimedOut',
      message: 'The loop was stopped at its timeout of 10 min, in pass 1.',
    });
    const [job] = app.cluster.jobs;
    expect([job.outcome, Math.round((job.endedAt! - Date.parse(run.startedAt)) / MINUTE)]).toEqual([
      'killed',
      10,
    ]);
  });

  test('that never waits is slowed to a pass a second', async () => {
    const app = await start();
    const runId = await startMain(app, [until('Loop', '@equals(1, 2)', [], { timeout: '00:00:30' })]);
    await app.advance(MINUTE);
    const [{ error, iterations }] = (await app.get(`runs/${runId}`)).activities;
    expect([error.code, Math.round(iterations.started / 10)]).toEqual(['TimedOut', 203]);
  });
});

describe('other control activities', () => {
  test('cost no activity function of their own', async () => {
    const app = await start();
    const run = await runMain(
      app,
      [
        work(['a']),
        ...count({ Work: 'Succeeded' }),
        ifCondition('Choose', "@equals(variables('i'), 1)", [spark('Then')], [], after('Count')),
      ],
      { variables: COUNTER },
    );
    const names = (await app.get(`runs/${run.runId}/history`)).items.map(({ name }) => name);
    const job = ['checkJobFolder', 'submitJob', 'watchJob', 'copyLogs'];
    expect(names.filter((name) => /^[a-z]/.test(name))).toEqual([...job, ...job, 'writeState']);
    expect(names.filter((name) => /^[A-Z]/.test(name))).toEqual([
      'SetVariable',
      'SetVariable',
      'IfCondition',
    ]);
  });

  test('a Wait takes its time, says so, and ends at a cancel', async () => {
    const app = await start();
    const runId = await startMain(app, [
      wait('Short', 90),
      work(['a'], after('Short')),
      wait('Long', 30 * 86_400),
    ]);
    await app.advance(89 * SECOND);
    expect([listArguments(app), (await app.get(`runs/${runId}`)).reason]).toEqual([
      [],
      'Short: It waits until 2026-02-01T00:02:00Z.',
    ]);
    await app.advance(HOUR);
    await app.post(`runs/${runId}/cancel`);
    expect(listStatuses(await whenEnded(app, runId, SECOND))).toEqual([
      'Short Succeeded',
      'Work Succeeded',
      'Long Cancelled',
    ]);
  });

  test('a job is sent the variables that its attempt began with', async () => {
    const app = await start();
    const [storage, cluster]: any[] = structuredClone(linkedServices);
    cluster.properties.typeProperties.maxConcurrentJobs = 1;
    const activities = [
      setVariable('First', 'v', 'before'),
      spark('Blocker', { args: ['hang'], policy: { timeout: '00:05:00' } }),
      wait('Queue', 10),
      work(["@variables('v')"], after('Queue')),
      wait('Later', 60),
      setVariable('Second', 'v', 'after', after('Later')),
    ];
    await app.deploy([
      storage,
      cluster,
      { name: 'Main', properties: { activities, variables: declare({ v: 'String' }) } },
    ]);
    const run = await whenEnded(app, (await app.post('pipelines/Main/runs')).runId);
    expect([listArguments(app), run.variables]).toEqual([['hang', 'before'], { v: 'after' }]);
  });

  test.each([
    [
      setVariable('A', 'text', '@add(1, 1)'),
      '"value" must give a string for variable text, but gave a number. Convert it with string().',
    ],
    [
      ifCondition('A', "@concat('tr', 'ue')", []),
      '"expression" must give true or false, but gave a string. Compare it with equals(), or convert it with bool().',
    ],
    [
      step('A', 'Switch', { on: expression('@equals(1, 1)'), cases: [] }),
      '"on" must give a string, but gave a boolean. Convert it with string().',
    ],
    [
      wait('A', '@sub(0, 1)'),
      '"waitTimeInSeconds" must give a whole number from 0 to 7776000. Correct the expression, or its parameter.',
    ],
    [
      step('A', 'Filter', { items: [{ a: true }, {}], condition: expression('@item().a') }),
      '"condition" for item 2 cannot be evaluated. At character 8: there is no property a. If it may be missing, put ? before the . or [.',
    ],
  ])('a value of the wrong type fails its activity: %#', async (activity, message) => {
    const run = await runMain(await start(), [activity], { variables: declare({ text: 'String' }) });
    expect(run.error).toEqual({ code: 'InvalidActivity', message });
  });

  test("a Fail's code is shown, and never taken for one of the app's", async () => {
    const run = await runMain(await start(), [
      ifCondition('Check', '@true', [fail('Stop', 'No rows came.', 'OutcomeUnknown')]),
      fail('Again', "@activity('Check').error.message", "@concat('')", after('Check', 'Failed')),
    ]);
    expect(findActivity(run, 'Check').error).toEqual({
      code: 'OutcomeUnknown',
      message: 'Stop: No rows came.',
    });
    expect(run.error).toEqual({ code: 'ErrorCodeNotString', message: 'Again: Stop: No rows came.' });
  });

  test('a value of over 4 MB fails its activity', async () => {
    const repeat = (times: number) =>
      `${'replace('.repeat(6)}'${'a'.repeat(times)}'${", 'a', 'aaaaaaaaaa')".repeat(6)}`;
    const run = await runMain(
      await start(),
      [
        appendVariable('One', 'all', `@${repeat(3)}`),
        appendVariable('Two', 'all', `@${repeat(2)}`, after('One')),
      ],
      { variables: declare({ all: 'Array' }) },
    );
    expect(run.error).toEqual({
      code: 'LimitExceeded',
      message: 'Two: Variable all would be over 4 MB. Collect large results in files.',
    });
    expect(run.variables.all.map(({ length }) => length)).toEqual([3_000_000]);
  });

  test('a secret that passes through variables and items reaches the job, and nothing that is shown', async () => {
    const app = await start();
    const secret = 'Pa55-word-for-the-job';
    const run = await runMain(
      app,
      [
        setVariable('Keep', 'login', "@concat('me:', base64(pipeline().parameters.key))"),
        appendVariable('Plain', 'all', 'plain', after('Keep')),
        appendVariable('Add', 'all', "@variables('login')", after('Plain')),
        forEach('Loop', "@variables('all')", [work(['fail', '@item()'])], {
          isSequential: true,
          ...after('Add'),
        }),
      ],
      {
        parameters: declare({ key: 'SecureString' }),
        variables: declare({ login: 'String', all: 'Array' }),
        given: { key: secret },
      },
    );
    expect(listArguments(app)).toEqual(['fail plain', `fail me:${btoa(secret)}`]);
    expect(run.variables).toEqual({ login: 'me:***', all: ['plain', 'me:***'] });
    const blobs = Object.entries(await app.allBlobs()).filter(
      ([path]) => !path.startsWith('sparkslice-private/'),
    );
    const log = await app.get(`runs/${run.runId}/logs?iteration=2`);
    const shown = JSON.stringify([
      run,
      log,
      await app.get(`runs/${run.runId}/history`),
      await app.allRows(),
      blobs,
      app.logs,
    ]);
    expect([shown.includes(secret), shown.includes(btoa(secret))]).toEqual([false, false]);
  });

  test('an old run goes with its iterations and values', async () => {
    const app = await start({ SPARKSLICE_RUN_RETENTION_DAYS: '1' });
    const add = appendVariable('Add', 'all', '@pipeline().parameters.key');
    await runMain(app, [forEach('Loop', '@range(0, 900)', [ifCondition('Few', '@less(item(), 2)', [add])])], {
      parameters: declare({ key: 'SecureString' }),
      variables: declare({ all: 'Array' }),
      given: { key: 'a-long-secret' },
    });
    const countKept = async () => [
      (await app.allRows()).SparksliceIterations.length,
      new Set(Object.keys(await app.allBlobs()).flatMap((path) => /^.*\/values\//.exec(path) ?? [])).size,
    ];
    expect(await countKept()).toEqual([900, 2]);
    await app.jumpTo('2026-02-03T00:00:00Z');
    await app.advance(5 * MINUTE);
    expect([await countKept(), await app.runs()]).toEqual([[0, 0], []]);
  });
});
