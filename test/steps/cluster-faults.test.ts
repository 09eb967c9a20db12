import type { Fault, InterceptedRequest } from '../../src/local/simulator/types';
import { type AppOptions, HOUR, MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import { LOGIN, simpleFactory } from '../support/definitions';

const startApp = useApp();
const QUIET = { SPARKSLICE_QUIET_PERIOD_SECONDS: '60', SPARKSLICE_LOG_WAIT_SECONDS: '30' };
const GATEWAY_PAGE =
  '<html><head><title>IIS 10.0 Detailed Error - 502.3 - Bad Gateway</title></head><body>…</body></html>';
const badGateway: Fault = {
  reply: { status: 502, body: GATEWAY_PAGE, headers: { 'content-type': 'text/html' } },
};
const plainLivy = { clusterWith: { clusterUri: 'https://livy.test' } };
const outcomes = (app: TestApp) =>
  app.cluster.jobs.filter(({ foreign }) => !foreign).map(({ outcome }) => outcome);
const codes = (run: any) => run.attempts.map(({ error }: any) => error?.code ?? null);

function onPosts(fault: Fault, times = 1) {
  return ({ method }: InterceptedRequest) => (method === 'POST' && times-- > 0 ? fault : undefined);
}

/** Starts a job of a minute, and lets it get going. */
async function withRunningJob(cluster: AppOptions['cluster'] = {}, factory = {}, settings = {}) {
  const app = await startApp({
    settings: { ...QUIET, ...settings },
    cluster: { job: () => ({ runMs: MINUTE }), ...cluster },
  });
  await app.deploy(simpleFactory(factory));
  await app.advance(5 * SECOND);
  return app;
}

async function finished(app: TestApp) {
  await app.untilIdle();
  return (await app.runs())[0];
}

describe('a submission', () => {
  test.each([
    ['0.5', 'loseReply'],
    ['0.5', 'gatewayTimeout'],
    ['0.7', 'loseReply'],
    ['0.5', { delayEffectMs: 40 * SECOND }],
  ] as const)(
    'to Livy %s whose reply is lost (%j) is found and adopted, never sent again',
    async (livyVersion, fault) => {
      const app = await withRunningJob({ livyVersion, intercept: onPosts(fault) });
      const run = await finished(app);
      expect(run).toMatchObject({
        status: 'Succeeded',
        attempts: [{ batchId: 0, warnings: [expect.stringContaining('reply to the submission was lost')] }],
      });
      expect([app.cluster.posts.length, app.cluster.batches()]).toEqual([1, []]);
    },
  );

  test('that never arrived is tried again after the quiet period, three times at most, without using up a retry', async () => {
    const app = await withRunningJob({ intercept: onPosts(badGateway, 1) });
    expect((await app.slices())[0].reason).toBe(
      'The cluster does not show its job yet; it is looked for, and never sent twice.',
    );
    expect(codes(await finished(app))).toEqual(['SubmissionLost', null]);
    const [first, second] = app.cluster.posts as any[];
    expect(second.at - first.at).toBeGreaterThanOrEqual(MINUTE);
    expect(second.body.name).not.toBe(first.body.name);

    const never = await withRunningJob({ intercept: onPosts(badGateway, 99) });
    expect(codes(await finished(never))).toEqual(Array(4).fill('SubmissionLost'));
  });

  test('that turns up after it was declared lost is killed', async () => {
    const app = await withRunningJob({
      intercept: onPosts({ delayEffectMs: 5 * MINUTE }),
      job: () => ({ runMs: 10 * MINUTE }),
    });
    expect((await finished(app)).status).toBe('Succeeded');
    expect(outcomes(app)).toEqual(['succeeded', 'killed']);
  });

  test('that provably launched nothing is sent again within the same attempt', async () => {
    const busy = {
      reply: {
        status: 400,
        body: '"Rejected, too many sessions are being created!"',
        headers: { 'content-type': 'application/json' },
      },
    };
    const app = await withRunningJob({ intercept: onPosts(busy, 2) });
    expect([codes(await finished(app)), outcomes(app)]).toEqual([[null], ['succeeded']]);
  });

  test('is not made with wrong credentials, which fail at once and are not retried', async () => {
    const app = await withRunningJob({ login: { ...LOGIN, password: 'another' } }, { policy: { retry: 3 } });
    const [run] = await app.runs();
    expect([codes(run), run.error.message, app.cluster.posts]).toEqual([
      ['CredentialsRefused'],
      expect.stringContaining('401'),
      [],
    ]);
  });

  test('is not made to a cluster without Livy, which fails after a deadline with the gateway page in one line', async () => {
    const app = await withRunningJob({ intercept: () => badGateway });
    expect(await app.states()).toEqual(['Waiting/ComputeResources']);
    const { error } = await finished(app);
    expect([error.code, app.cluster.posts]).toEqual(['ClusterUnreachable', []]);
    expect(error.message).toMatch(/^[^<\n]*502\.3[^<\n]*$/);
  });

  test('carries the CSRF header, full storage URIs, a name of its own and one YARN attempt unless the user says otherwise', async () => {
    const app = await startApp({ cluster: { livyVersion: '0.7', job: () => ({ outcome: 'fail' }) } });
    await app.run(
      simpleFactory({ policy: { retry: 2 }, job: { sparkConfig: { 'spark.yarn.maxAppAttempts': 3 } } }),
    );
    const [first, second] = app.cluster.jobs.map(({ request }) => request);
    expect([
      first.file.slice(0, 13),
      first.conf!['spark.yarn.maxAppAttempts'],
      first.name === second.name,
    ]).toEqual(['wasbs://jobs@', '3', false]);
  });
});

describe('a running job', () => {
  test.each<[string, Fault]>([
    ['gateway errors', badGateway],
    ['an HTML page with status 200', { reply: { status: 200, body: '<html>Sign in</html>' } }],
    ["a 404 that is not Livy's", { reply: { status: 404, body: '<html>Not found</html>' } }],
    ['throttling', { reply: { status: 429 } }],
    ['refused connections', 'refuseConnection'],
  ])('is not failed by %s while it is polled', async (_, fault) => {
    const app = await withRunningJob();
    app.cluster.intercept = () => fault;
    await app.advance(3 * MINUTE);
    expect(await app.slices()).toMatchObject([
      { state: 'InProgress', reason: expect.stringContaining('The cluster is not answering') },
    ]);
    app.cluster.intercept = undefined;
    expect(codes(await finished(app))).toEqual([null]);
  });

  test('is not abandoned when the password changes, and a deployment of the new one reaches it', async () => {
    const app = await withRunningJob({}, {}, { SPARKSLICE_SILENCE_LIMIT_HOURS: '0.01' });
    app.cluster.setLogin({ ...LOGIN, password: 'rotated-Passw0rd' });
    await app.advance(5 * MINUTE);
    expect(await app.states()).toEqual(['InProgress']);
    await app.deploy(simpleFactory({ clusterWith: { password: 'rotated-Passw0rd' } }));
    expect(codes(await finished(app))).toEqual([null]);
  });

  test.each<[string, (app: TestApp) => unknown]>([
    ['a false "dead"', (app) => app.cluster.falseDead(0)],
    ['a restart of Livy with recovery', (app) => app.cluster.restartLivy({ recovery: true })],
    ['a restart of Livy that forgets it', (app) => app.cluster.restartLivy({ recovery: false })],
  ])('gets its true outcome from YARN after %s', async (_, fault) => {
    const app = await withRunningJob({}, { policy: { retry: 2 } });
    fault(app);
    expect([codes(await finished(app)), outcomes(app)]).toEqual([[null], ['succeeded']]);
  });

  test("is not confused with someone else's job that gets its batch id, which is left alone", async () => {
    const app = await startApp({ cluster: { job: () => ({ runMs: MINUTE, outcome: 'fail' }) } });
    await app.deploy(simpleFactory());
    await app.until(() => app.cluster.posts.length > 0);
    app.cluster.restartLivy({ recovery: false });
    expect(app.cluster.startForeignJob({ runMs: SECOND }).batchId).toBe(0);
    expect((await finished(app)).status).toBe('Failed');
    expect(app.cluster.batches()).toMatchObject([{ id: 0, state: 'success' }]);
  });

  test('that Livy calls a success has failed if YARN says so', async () => {
    const app = await withRunningJob({ job: () => ({ runMs: MINUTE, outcome: 'fail' }) });
    app.cluster.falseSuccess(0);
    expect((await finished(app)).status).toBe('Failed');
  });

  test.each(['killed', 'dead'])(
    'that somebody kills in YARN fails as JobKilled, if Livy says %s',
    async (state) => {
      const app = await withRunningJob({ livyVersion: '0.7' });
      if (state === 'dead') app.cluster.falseDead(0);
      app.cluster.killInYarn(app.cluster.jobs[0].applicationId!);
      expect(codes(await finished(app))).toEqual(['JobKilled']);
    },
  );

  test.each([
    [false, ['OutcomeUnknown'], 'Failed/OutcomeUnknown'],
    [true, ['OutcomeUnknown', null], 'Ready'],
  ])(
    'that Livy and YARN both forget is unknown, and retried only on request (%s)',
    async (retryUnknownOutcome, expected, state) => {
      const app = await withRunningJob({}, { policy: { retry: 2, retryUnknownOutcome } });
      app.clock.jumpTo(app.clock.now() + HOUR);
      app.cluster.forgetApplication(app.cluster.jobs[0].applicationId!);
      expect([codes(await finished(app)), await app.states()]).toEqual([expected, [state]]);
    },
  );

  test('on a cluster that stays silent is unknown in the end, and a rerun waits for it if it proves alive', async () => {
    const app = await withRunningJob(
      { job: () => ({ runMs: 8 * MINUTE }) },
      {},
      { SPARKSLICE_SILENCE_LIMIT_HOURS: '0.03' },
    );
    app.cluster.intercept = () => 'refuseConnection';
    expect(codes(await finished(app))).toEqual(['OutcomeUnknown']);
    app.cluster.intercept = undefined;
    await app.post('schedules/Out/rerun', { from: '2026-01-01' });
    await app.advance(5 * SECOND);
    expect((await app.slices())[0].reason).toMatch(
      /^It waits for application_\S+, a job of an earlier attempt, to end/,
    );
    await app.until(() => app.cluster.jobs.length === 2);
    expect(app.cluster.jobs[1].postedAt).toBeGreaterThanOrEqual(app.cluster.jobs[0].endedAt!);
  });
});

describe('a cancellation', () => {
  test('ends the run only once the job has stopped', async () => {
    const app = await withRunningJob({ job: () => ({ runMs: HOUR, killMs: 20 * SECOND }) });
    const [{ runId }] = await app.runs();
    expect((await app.request('POST', `runs/${runId}/cancel`)).status).toBe(202);
    await app.advance(15 * SECOND);
    expect(await app.runs()).toMatchObject([{ status: 'Canceling' }]);
    expect([(await finished(app)).status, outcomes(app), await app.states()]).toEqual([
      'Cancelled',
      ['killed'],
      ['Failed/Canceled'],
    ]);
  });

  test('in the middle of a submission kills the job when it appears', async () => {
    const app = await withRunningJob({
      intercept: onPosts({ delayEffectMs: 20 * SECOND }),
      job: () => ({ runMs: HOUR }),
    });
    await app.post(`runs/${(await app.runs())[0].runId}/cancel`);
    expect([(await finished(app)).status, outcomes(app)]).toEqual(['Cancelled', ['killed']]);
  });

  test('of a job that has already succeeded leaves it a success', async () => {
    const app = await withRunningJob({ job: () => ({ runMs: 10 * SECOND }) });
    await app.advance(10 * SECOND);
    expect(app.cluster.jobs[0].outcome).toBe('succeeded');
    expect((await app.post(`runs/${(await app.runs())[0].runId}/cancel`)).status).toBe('Canceling');
    expect((await finished(app)).status).toBe('Succeeded');
  });
});

describe('the watchdog', () => {
  test('stops the job of a run whose orchestration was terminated, and frees its slots', async () => {
    const job = ({ args }: any) => ({ runMs: args[0].endsWith('T00:00') ? HOUR : SECOND });
    const app = await withRunningJob({ job }, { slices: 2, clusterWith: { maxConcurrentJobs: 1 } });
    const [{ runId }] = await app.runs();
    app.host.engine.terminate(runId, 'by an operator');
    await app.untilIdle();
    expect([await app.states(), outcomes(app)]).toEqual([
      ['Failed/Canceled', 'Ready'],
      ['killed', 'succeeded'],
    ]);
    expect((await app.get(`runs/${runId}/history`)).items.map(({ error }: any) => error)).toContain(
      'The orchestration ended as Terminated: by an operator',
    );
  });

  test("carries on a run whose orchestration died, and restarts a schedule's", async () => {
    const app = await withRunningJob({}, { slices: 2 });
    for (const { instanceId, name } of app.host.engine.listInstances({})) {
      if (name !== 'run') app.host.engine.terminate(instanceId, 'by accident');
    }
    await app.untilIdle();
    expect([await app.states(), outcomes(app)]).toEqual([
      ['Ready', 'Ready'],
      ['succeeded', 'succeeded'],
    ]);
  });

  test('purges finished history after the retention period, and keeps the run', async () => {
    const app = await startApp({ settings: { SPARKSLICE_HISTORY_RETENTION_DAYS: '2' } });
    const { runId } = await app.run(simpleFactory());
    await app.advance(MINUTE);
    await app.jumpTo('2026-02-02T00:00:00Z');
    expect((await app.get(`runs/${runId}/history`)).purged).toBe(false);
    await app.jumpTo('2026-02-03T01:00:00Z');
    expect(await app.get(`runs/${runId}/history`)).toEqual({ items: [], next: null, purged: true });
    expect((await app.get(`runs/${runId}`)).status).toBe('Succeeded');
    expect(
      app.host.engine
        .listInstances({})
        .map(({ name }) => name)
        .sort(),
    ).toEqual(['schedule', 'scheduler']);
  });
});

describe('plain Livy, without YARN', () => {
  test.each([
    ['0.5', undefined, [null]],
    ['0.7', 'loseReply', [null]],
    ['0.5', 'loseReply', ['OutcomeUnknown']],
  ] as const)('version %s with fault %s ends as %j after one POST', async (livyVersion, fault, expected) => {
    const app = await withRunningJob(
      { livyVersion, gateway: false, intercept: fault && onPosts(fault) },
      plainLivy,
    );
    expect([codes(await finished(app)), app.cluster.posts.length]).toEqual([expected, 1]);
  });

  test('stops a job by deleting its batch', async () => {
    const app = await withRunningJob(
      { gateway: false, job: () => ({ runMs: HOUR }) },
      { ...plainLivy, policy: { timeout: '00:00:30' } },
    );
    expect([codes(await finished(app)), outcomes(app)]).toEqual([['TimedOut'], ['killed']]);
  });
});

test('a submission that Livy calls a duplicate, because a proxy sent it twice, adopts the first', async () => {
  const app = await startApp({ cluster: { livyVersion: '0.7' } });
  const send = app.cluster.fetch;
  (app.cluster as any).fetch = async (url: string, init: RequestInit) => {
    if (init.method === 'POST') await send(url, init);
    return send(url, init);
  };
  const run = await app.run(simpleFactory());
  expect(app.cluster.posts.map(({ launched }) => launched)).toEqual([true, false]);
  expect([run.status, codes(run), outcomes(app)]).toEqual(['Succeeded', [null], ['succeeded']]);
});

test('with SPARKSLICE_USE_YARN off, a job runs without a call to YARN', async () => {
  const app = await startApp({ settings: { SPARKSLICE_USE_YARN: 'false' } });
  const services = new Set<string>();
  app.cluster.intercept = ({ path }) => void services.add(path.split('/')[1]);
  expect((await app.run(simpleFactory())).status).toBe('Succeeded');
  expect([...services]).toEqual(['livy']);
});
