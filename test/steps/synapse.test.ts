import type { Fault } from '../../src/local/simulator/types';
import { SimulatedWorkspace } from '../../src/local/synapse';
import { MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import { findActivity, forEach, listStatuses, startMain, whenEnded } from '../support/control-flow';
import {
  MAIN_FILE,
  notebookActivity,
  POOL,
  poolReference,
  sparkPool,
  WORKSPACE_URL,
} from '../support/synapse-definitions';
import { artifacts, exitValueOf, notebook, sparkJob } from '../support/synapse-pipelines';
import { startWithWorkspace } from '../support/synapse-workspace';
import { expression, reference } from '../support/v2-definitions';

const startApp = useApp();
const start = (options?: Parameters<typeof startWithWorkspace>[1]) => startWithWorkspace(startApp, options);

const begin = (app: TestApp, activities: object[], { others = [], ...more }: any = {}) =>
  startMain(app, activities, { others: [...artifacts, ...others], ...more });
const run = async (app: TestApp, activities: object[], more?: object) =>
  whenEnded(app, await begin(app, activities, more));

/** Gives the faults to the first creations, in order. */
function failCreations(workspace: SimulatedWorkspace, ...faults: Fault[]) {
  workspace.intercept = ({ method, path }) =>
    method === 'PUT' || (method === 'POST' && path.endsWith('/batches')) ? faults.shift() : undefined;
}

const listJobs = ({ batches, notebookRuns }: SimulatedWorkspace) => [...batches, ...notebookRuns];
const listResults = (workspace: SimulatedWorkspace) => listJobs(workspace).map(({ result }) => result);
const listErrorCodes = ({ attempts }: any) => attempts.map(({ error }: any) => error?.code ?? null);

test("a notebook's parameters go in, and its exit value reaches the job after it", async () => {
  const { app, workspace } = await start({ poolStartMs: 3 * MINUTE });
  const ended = await run(app, [
    notebook('Count', { exit: expression('@string(add(40, 2))') }),
    sparkJob('Load', [exitValueOf('Count')], { after: { Count: 'Succeeded' } }),
  ]);
  expect(listStatuses(ended)).toEqual(['Count Succeeded', 'Load Succeeded']);
  const [count, load] = ended.attempts;
  expect(workspace.notebookRuns).toMatchObject([
    {
      runId: count.notebookRunId,
      request: { notebook: 'Notebook', sparkPool: POOL, parameters: { exit: { value: '42' } } },
    },
  ]);
  expect(workspace.batches).toMatchObject([{ id: load.batchId, pool: POOL }]);
  expect(workspace.creations[1].body).toEqual(load.request);
  expect(load.request).toMatchObject({
    name: load.key,
    tags: { 'sparkslice-key': load.key },
    file: MAIN_FILE,
    args: ['42'],
    conf: { 'spark.yarn.maxAppAttempts': '1' },
    executorMemory: '28g',
  });
  expect(findActivity(ended, 'Load').output).toMatchObject({ jobId: String(load.batchId), sparkPool: POOL });
  expect(await app.get(`runs/${ended.runId}/logs?activity=Load`)).toBe('ran 42\n');
});

test("the error of a job is the exception in its driver's log, which is kept", async () => {
  const { app, workspace } = await start();
  const { runId, error } = await run(app, [sparkJob('Load', ['fail'])]);
  expect(error).toMatchObject({
    code: 'PythonException',
    message: expect.stringMatching(/^ValueError: fail/),
  });
  workspace.intercept = () => 'refuseConnection';
  expect(await app.get(`runs/${runId}/logs`)).toContain('Traceback');
});

test("where the driver's log cannot be read, the error is Synapse's own", async () => {
  const { app, workspace } = await start();
  workspace.intercept = ({ path }) => (path.includes('/driverlog/') ? { reply: { status: 404 } } : undefined);
  const { error, attempts } = await run(app, [sparkJob('Load', ['fail'])]);
  expect(error.message).toMatch(/^The job failed: LIVY_JOB/);
  expect(attempts[0].warnings).toEqual([expect.stringContaining('The logs are incomplete')]);
});

test('the error of a notebook is its exception, and its traceback is in the launcher log', async () => {
  const { app } = await start();
  const { runId, error } = await run(app, [notebook('Count', { raise: 'day' })]);
  expect(error).toMatchObject({ code: 'PythonException', message: 'KeyError: day' });
  expect(await app.get(`runs/${runId}/logs?stream=livy`)).toContain('Cell 2');
});

test('a notebook that is not published fails at once, and says so', async () => {
  const { app } = await start({ notebooks: () => [] });
  const { error } = await run(app, [notebook('Count')]);
  expect(error).toMatchObject({ code: 'SubmissionRejected', message: expect.stringContaining('published') });
});

test('scanFolder adds the files beside the main file', async () => {
  const { app, workspace } = await start();
  await app.putBlob('jobs/app/pyFiles/helpers.py');
  await run(app, [sparkJob('Load', [], { job: { scanFolder: true } })]);
  expect(workspace.batches[0].request.pyFiles).toEqual([MAIN_FILE.replace('main.py', 'pyFiles/helpers.py')]);
});

describe.each([
  ['job', (mode = 'plain', more = {}) => sparkJob('Work', [mode], more)],
  ['notebook', (mode = 'plain', more = {}) => notebook('Work', { [mode]: 'yes' }, more)],
])('a %s', (_kind, work) => {
  test.each<Fault>(['loseReply', 'gatewayTimeout', { delayEffectMs: 4 * MINUTE }])(
    'runs once after %j, in a pool with hundreds of older batches and a slow list',
    async (fault) => {
      const { app, workspace } = await start({ listDelayMs: 3 * MINUTE });
      workspace.addOldBatches(POOL, 643);
      failCreations(workspace, fault);
      const ended = await run(app, [work()]);
      expect([ended.status, ended.attempts.length, workspace.creations.length]).toEqual(['Succeeded', 1, 1]);
      expect(ended.attempts[0].warnings).toEqual([
        expect.stringContaining('reply to the submission was lost'),
      ]);
      expect(app.cluster.jobs).toHaveLength(1);
    },
  );

  test('that never arrives is sent again under a new key, after the quiet period', async () => {
    const { app, workspace } = await start();
    failCreations(workspace, { reply: { status: 502 } });
    const ended = await run(app, [work()]);
    expect(listErrorCodes(ended)).toEqual(['SubmissionLost', null]);
    const [first, second] = workspace.creations;
    expect(second.at - first.at).toBeGreaterThanOrEqual(10 * MINUTE);
    expect([second.path, second.body]).not.toEqual([first.path, first.body]);
  });

  test('is not taken for lost while the workspace gives no answer', async () => {
    const { app, workspace } = await start();
    failCreations(workspace, 'loseReply');
    const runId = await begin(app, [work()]);
    await app.until(() => workspace.creations.length > 0);
    workspace.intercept = () => ({ reply: { status: 503 } });
    await app.advance(30 * MINUTE);
    expect((await app.get(`runs/${runId}`)).attempts[0].reason).toContain('not answering');
    workspace.intercept = undefined;
    expect(listErrorCodes(await whenEnded(app, runId))).toEqual([null]);
  });

  test('that arrives after it was given up is cancelled', async () => {
    const { app, workspace } = await start();
    failCreations(workspace, { delayEffectMs: 15 * MINUTE });
    await begin(app, [work('hang')]);
    await app.advance(25 * MINUTE);
    await workspace.catchUp();
    expect(listResults(workspace)).toEqual(['Uncertain', 'Cancelled']);
  });

  test('keeps to Retry-After, says why it waits, and uses no retry', async () => {
    const { app, workspace } = await start();
    const throttled = { reply: { status: 429, headers: { 'retry-after': '420' } } };
    failCreations(workspace, throttled, throttled);
    const runId = await begin(app, [work()]);
    await app.advance(MINUTE);
    expect((await app.get(`runs/${runId}`)).attempts[0].reason).toContain('limiting new jobs until');
    expect(listErrorCodes(await whenEnded(app, runId))).toEqual([null]);
    const [first, second, third] = workspace.creations.map(({ at }) => at);
    expect(Math.min(second - first, third - second)).toBeGreaterThanOrEqual(420 * SECOND);
  });

  test('is not asked about before the Retry-After of a read', async () => {
    const { app, workspace } = await start();
    await begin(app, [work('hang')]);
    await app.advance(MINUTE);
    const times: number[] = [];
    workspace.intercept = () =>
      times.push(app.clock.now()) === 1
        ? { reply: { status: 429, headers: { 'retry-after': '200' } } }
        : undefined;
    await app.until(() => times.length > 1);
    expect(times[1] - times[0]).toBeGreaterThanOrEqual(200 * SECOND);
  });

  test.each([
    ['waits for its pool', 0],
    ['runs', 10 * MINUTE],
  ])('is cancelled while it %s, and only then reported so', async (_when, afterMs) => {
    const { app, workspace } = await start({ poolStartMs: 3 * MINUTE });
    const runId = await begin(app, [work('hang')]);
    await app.advance(afterMs);
    await app.until(() => listJobs(workspace).length > 0);
    await app.post(`runs/${runId}/cancel`);
    expect((await whenEnded(app, runId)).status).toBe('Cancelled');
    expect(listResults(workspace)).toEqual(['Cancelled']);
  });

  test('is stopped at its timeout', async () => {
    const { app, workspace } = await start();
    const ended = await run(app, [work('hang', { policy: { timeout: '0.00:10:00' } })]);
    expect([ended.error.code, listResults(workspace)]).toEqual(['TimedOut', ['Cancelled']]);
  });

  test('has an unknown outcome if the workspace forgets it', async () => {
    const { app, workspace } = await start();
    const runId = await begin(app, [work('hang')]);
    await app.advance(MINUTE);
    workspace.intercept = () => ({ reply: { status: 404 } });
    expect(listErrorCodes(await whenEnded(app, runId))).toEqual(['OutcomeUnknown']);
  });

  test('fails with the roles that the app needs where it is refused', async () => {
    const { app, workspace } = await start();
    workspace.intercept = () => ({ reply: { status: 403, body: { error: { message: 'No useCompute.' } } } });
    const { error } = await run(app, [work('plain', { policy: { retry: 2 } })]);
    expect(error.code).toBe('CredentialsRefused');
    expect(error.message).toMatch(/Synapse Compute Operator.*answered 403: No useCompute\./);
    expect(listJobs(workspace)).toEqual([]);
  });
});

test('two jobs a second are created at most, and each pool keeps its own cap', async () => {
  const { app, workspace } = await start();
  const onPool = { job: { targetBigDataPool: poolReference(expression('@item()')) } };
  const loop = forEach('Each', '@pipeline().parameters.pools', [sparkJob('Work', ['slow'], onPool)], {
    batchCount: 24,
  });
  const pools = Array.from({ length: 24 }, (_, at) => (at % 4 === 0 ? 'small' : 'large'));
  const parameters = { pools: { type: 'Array', defaultValue: pools } };
  expect(
    (await run(app, [loop], { parameters, others: [sparkPool('small', { maxConcurrentJobs: 2 })] })).status,
  ).toBe('Succeeded');
  expect(workspace.creations.map(({ status }) => status)).toEqual(pools.map(() => 200));
  const mostAtOnce = (name: string) => {
    const batches = workspace.batches.filter(({ pool }) => pool === name);
    const countAt = (at: number) =>
      batches.filter((each) => each.createdAt <= at && at < each.endedAt!).length;
    return Math.max(...batches.map(({ createdAt }) => countAt(createdAt)));
  };
  expect(mostAtOnce('small')).toBe(2);
  expect(mostAtOnce('large')).toBeGreaterThan(2);
});

test('a secret that a notebook returns reaches the next job, and is stored only in the private container', async () => {
  const { app, workspace } = await start();
  const parameters = { token: { type: 'SecureString' } };
  const ended = await run(
    app,
    [
      notebook('Echo', { exit: expression('@pipeline().parameters.token') }),
      notebook(
        'Secure',
        { exit: expression("@concat('Made-in-', 'the-notebook')") },
        { policy: { secureInput: true, secureOutput: true } },
      ),
      sparkJob('Load', [exitValueOf('Echo'), exitValueOf('Secure'), 'fail'], {
        after: { Echo: 'Succeeded', Secure: 'Succeeded' },
      }),
    ],
    { parameters, given: { token: 'Hush-hush-token' } },
  );
  expect(workspace.batches[0].request.args).toEqual(['Hush-hush-token', 'Made-in-the-notebook', 'fail']);
  const blobs = Object.entries(await app.allBlobs()).filter(
    ([path]) => !path.startsWith('sparkslice-private/'),
  );
  const shown = [ended, await app.get(`runs/${ended.runId}/logs`), await app.allRows(), blobs, app.logs];
  expect(JSON.stringify(shown)).not.toMatch(/Hush-hush-token|Made-in-the-notebook/);
});

test("secureOutput hides a notebook's exit value, and not the name of its pool", async () => {
  const { app } = await start();
  const pool = poolReference('sparkpool1');
  const secure = notebookActivity(
    'Secure',
    'Notebook',
    { sparkPool: pool },
    { policy: { secureOutput: true } },
  );
  const load = sparkJob('Load', [exitValueOf('Secure'), 'sparkpool1'], {
    after: { Secure: 'Succeeded' },
    job: { targetBigDataPool: pool },
  });
  const { status, attempts } = await run(app, [secure, load]);
  expect([status, attempts[1].request.args[1]]).toEqual(['Succeeded', 'sparkpool1']);
});

test('a secret of several lines is masked in an exception', async () => {
  const { app } = await start();
  const activities = [notebook('Count', { raise: expression('@pipeline().parameters.key') })];
  const given = { key: `-----BEGIN KEY-----\n  ${'word '.repeat(200)}\n-----END KEY-----` };
  const { error } = await run(app, activities, { parameters: { key: { type: 'SecureString' } }, given });
  expect(error.message).toBe('KeyError: ***');
});

test('a notebook that is only in the workspace keeps its published pool and sizes', async () => {
  const { app, workspace } = await start();
  const { runId, status } = await run(app, [notebookActivity('Count', 'Published', { numExecutors: 5 })]);
  expect(workspace.creations[0].body).toEqual({
    notebook: 'Published',
    sessionOptions: { conf: {}, numExecutors: 5 },
    parameters: {},
  });
  expect([status, await app.get(`runs/${runId}/logs`)]).toEqual(['Succeeded', 'ran Published\n']);
});

test('an exit value over 4 MB fails the activity with the limit', async () => {
  const { app, workspace } = await start();
  const result = { runStatus: 'Succeeded', exitValue: 'x'.repeat(5_000_000) };
  workspace.intercept = ({ method }) =>
    method === 'GET' ? { reply: { status: 200, body: { result } } } : undefined;
  expect((await run(app, [notebook('Count')])).error).toMatchObject({ code: 'LimitExceeded' });
});

describe('without a stand-in', () => {
  /** The app asks the stand-in for Entra ID, and every other request goes to the workspace. */
  async function startAsInAzure(settings: Record<string, string>) {
    const calls: string[] = [];
    const app: TestApp = await startApp({
      settings: { SPARKSLICE_REDIRECT_AZURE: 'https://entra.test', ...settings },
      fetch: async (input, init) => {
        const { origin } = new URL(String(input));
        if (origin === 'https://entra.test')
          return Response.json({ access_token: JSON.parse(init!.body as string).scope, expires_in: 3600 });
        calls.push(`${origin} ${new Headers(init!.headers).get('authorization')}`);
        return workspace.fetch(input, init);
      },
    });
    const cluster = { url: 'https://livy.test', fetch: app.cluster.fetch };
    const workspace: SimulatedWorkspace = new SimulatedWorkspace({ now: () => app.clock.now(), cluster });
    return { app, listCalls: () => [...new Set(calls)] };
  }

  const linkedService = {
    name: 'Workspace',
    properties: {
      type: 'AzureSynapseArtifacts',
      parameters: { endpoint: { type: 'String' } },
      typeProperties: { endpoint: '@{linkedService().endpoint}', authentication: 'MSI' },
    },
  };
  const through = (endpoint: string) => ({
    linkedServiceName: { ...reference('Workspace'), parameters: { endpoint } },
  });

  test("the setting names the workspace, and the identity's token is for Synapse", async () => {
    const { app, listCalls } = await startAsInAzure({ SPARKSLICE_SYNAPSE_ENDPOINT: `${WORKSPACE_URL}/` });
    await run(app, [sparkJob('Load')]);
    expect(listCalls()).toEqual([`${WORKSPACE_URL} Bearer https://dev.azuresynapse.net/.default`]);
  });

  test('without the setting, the error names it', async () => {
    const { app } = await startAsInAzure({});
    expect((await run(app, [sparkJob('Load')])).error.message).toContain(
      'SPARKSLICE_SYNAPSE_ENDPOINT is not set',
    );
  });

  test('a parameter may choose a workspace, but no other host', async () => {
    const { app, listCalls } = await startAsInAzure({});
    const china = 'https://other.dev.azuresynapse.azure.cn';
    const activities = [
      sparkJob('Good', [], through(china)),
      sparkJob('Bad', [], through('https://elsewhere.test')),
    ];
    const ended = await run(app, activities, { others: [linkedService] });
    expect(findActivity(ended, 'Bad').error.code).toBe('ClusterMisconfigured');
    expect(listCalls()).toEqual([`${china} Bearer https://dev.azuresynapse.azure.cn/.default`]);
  });
});
