import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BATCHES, callerOf, JOB, logPath, setUp, START } from './support';

const FIRST = `${BATCHES}/4?detailed=true`;

describe("the workspace's batches", () => {
  it('wants a token, a name and a file', async () => {
    const { workspace, call, cluster } = setUp();
    expect((await workspace.fetch(`https://workspace.invalid${BATCHES}`)).status).toBe(401);
    expect((await call('POST', BATCHES, { file: JOB.file })).status).toBe(400);
    expect((await call('POST', BATCHES, { name: 'job' })).status).toBe(400);
    expect(cluster.jobs).toEqual([]);
  });

  it('waits for the pool, runs the job, and serves its output', async () => {
    const { call, clock, cluster } = setUp({ poolStartMs: 60_000 }, { job: () => ({ stdout: 'a < é\n' }) });
    const created = await call('POST', BATCHES, { ...JOB, args: ['x'], tags: { key: 'k' } });
    expect([created.status, created.json]).toEqual([
      200,
      { id: 4, appId: null, appInfo: null, state: 'not_started', log: null },
    ]);
    clock.now += 59_999;
    expect((await call('GET', FIRST)).json.schedulerInfo.currentState).toBe('Queued');
    expect(cluster.jobs).toEqual([]);
    clock.now += 1;
    expect((await call('GET', FIRST)).json).toMatchObject({ state: 'starting', result: 'Uncertain' });
    // Long after Livy has forgotten it.
    clock.now += 3_600_000;
    const { json } = await call('GET', FIRST);
    expect(json).toMatchObject({ state: 'success', result: 'Succeeded', tags: { key: 'k' } });
    expect(json.livyInfo.jobCreationRequest).toEqual({ ...JOB, args: ['x'], conf: {} });
    expect(json.schedulerInfo.endedAt).toBe('2024-06-01T00:01:01.0000000+00:00');
    expect((await call('GET', logPath(4, json.appId, 'stdout'))).text).toBe('a < é\n');
    expect((await call('GET', logPath(4, 'application_1_1', 'stdout'))).status).toBe(404);
  });

  it('reports a failure, and a request that Livy refuses', async () => {
    const { call, clock } = setUp({}, { job: () => ({ outcome: 'fail', diagnostics: 'Out of luck' }) });
    await call('POST', BATCHES, JOB);
    await call('POST', BATCHES, { ...JOB, file: 'job.py' });
    clock.now += 1000;
    const [failed, refused] = (await call('GET', `${BATCHES}?detailed=true`)).json.sessions;
    expect([failed.state, failed.result, failed.log.at(-1)]).toEqual(['dead', 'Failed', 'Out of luck']);
    expect(refused.errorInfo[0].message).toBe(
      `[plugins.local.small.5] The cluster answered 400 to POST /livy/batches: "requirement failed: Path 'job.py' is not absolute."`,
    );
  });

  it('lists by position, twenty at a time, and late', async () => {
    const { workspace, call, clock } = setUp({ listDelayMs: 30_000 });
    workspace.addOldBatches('small', 22);
    await call('POST', BATCHES, JOB);
    expect((await call('GET', `${BATCHES}?size=100`)).json.total).toBe(20);
    const listIds = async () =>
      (await call('GET', `${BATCHES}?from=20`)).json.sessions.map(({ id }: { id: number }) => id);
    expect(await listIds()).toEqual([42, 46]);
    clock.now += 30_000;
    expect(await listIds()).toEqual([42, 46, 47]);
    expect(workspace.batches.map(({ id }) => id)).toEqual([47]);
  });

  it.each([
    [0, 'error', []],
    [1000, 'killed', ['killed']],
    [5000, 'killed', ['killed']],
  ])('cancels after %i ms', async (afterMs, state, outcomes) => {
    const { call, clock, cluster, workspace } = setUp(
      { poolStartMs: 1000 },
      { job: () => ({ runMs: 60_000 }) },
    );
    await call('POST', BATCHES, JOB);
    for (; clock.now < START + afterMs; await workspace.catchUp()) clock.now += 1000;
    expect(await call('DELETE', `${BATCHES}/4`)).toMatchObject({ status: 200, text: '' });
    clock.now += 3_600_000;
    expect((await call('GET', FIRST)).json).toMatchObject({ state, result: 'Cancelled' });
    expect(cluster.jobs.map(({ outcome }) => outcome)).toEqual(outcomes);
  });

  it('takes two creations a second, whatever their names', async () => {
    const { call, clock, cluster, workspace } = setUp({}, { livyVersion: '0.7' });
    const replies = await Promise.all([1, 2, 3].map(() => call('POST', BATCHES, JOB)));
    expect(replies[2]?.headers.get('retry-after')).toBe('1');
    clock.now += 1000;
    await call('POST', BATCHES, JOB);
    expect(workspace.creations.map(({ status }) => status)).toEqual([200, 200, 429, 200]);
    expect(cluster.jobs).toHaveLength(3);
  });

  it.each([
    ['loseReply', [true], [true]],
    ['gatewayTimeout', [true], [true]],
    ['refuseConnection', [], []],
    [{ reply: { status: 503 } }, [false], [false]],
    [{ delayEffectMs: 5000 }, [false], [true]],
  ] as const)('applies the fault %j', async (fault, atOnce, later) => {
    const { call, clock, workspace, cluster } = setUp({ intercept: () => fault });
    await call('POST', BATCHES, JOB).catch(() => undefined);
    expect(workspace.creations.map(({ launched }) => launched)).toEqual(atOnce);
    clock.now += 5000;
    await workspace.catchUp();
    expect(workspace.creations.map(({ launched }) => launched)).toEqual(later);
    expect(cluster.jobs).toHaveLength(later[0] ? 1 : 0);
  });

  it('keeps the last state while the cluster is down', async () => {
    const { call, clock, cluster } = setUp({}, { gateway: false });
    await call('POST', BATCHES, JOB);
    clock.now += 1000;
    cluster.intercept = () => 'refuseConnection';
    expect((await call('GET', FIRST)).json.result).toBe('Uncertain');
    cluster.intercept = undefined;
    expect((await call('GET', FIRST)).json.result).toBe('Succeeded');
  });

  it('carries on after a restart', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'workspace-'));
    try {
      const { call, clock, cluster, open } = setUp({ stateFile: join(folder, 'synapse.json') });
      await call('POST', BATCHES, JOB);
      clock.now += 1000;
      const callAgain = callerOf(open().fetch);
      expect((await callAgain('GET', FIRST)).json.result).toBe('Succeeded');
      expect((await callAgain('POST', BATCHES, JOB)).json.id).toBe(5);
      expect(cluster.jobs).toHaveLength(2);
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});
