import { notebookErrorLine, notebookExitLine } from '../../../src/local/synapse';
import { logPath, runPath, setUp } from './support';

const RUN = { notebook: 'Load', sparkPool: 'small' };

describe("the workspace's notebook runs", () => {
  it('runs a notebook as one job, and reads its exit value', async () => {
    const { call, clock, cluster } = setUp(
      {},
      { job: () => ({ stdout: `Hello\n\n${notebookExitLine('a\n"b"')}` }) },
    );
    const parameters = { day: { type: 'string', value: 'Monday' }, limit: { type: 'int', value: 3 } };
    const { status, json } = await call('PUT', runPath('r'), { ...RUN, parameters });
    expect([status, json.result.runStatus, json.result.sessionId]).toEqual([202, 'Starting', '-1']);
    expect(cluster.jobs.map(({ request }) => request.args)).toEqual([['Load', 'day=Monday', 'limit=3']]);
    clock.now += 500;
    expect((await call('GET', runPath('r'))).json.result).toMatchObject({
      runStatus: 'Running',
      exitValue: null,
    });
    clock.now += 500;
    expect((await call('GET', runPath('r'))).json.result).toMatchObject({
      runStatus: 'Succeeded',
      sessionId: '4',
      sparkPool: 'small',
      exitValue: 'a\n"b"',
      sessionDetail: { id: 4, appId: cluster.jobs[0]?.applicationId },
    });
    expect((await call('GET', logPath(4, cluster.jobs[0]!.applicationId!, 'stdout'))).text).toBe('Hello\n');
  });

  it.each([
    [notebookErrorLine({ ename: 'ValueError', evalue: 'No rows', traceback: [] }), 'ValueError', 'No rows'],
    ['', 'SessionFailed', 'User application exited with status 1'],
  ])('reports the error of a job that prints %j', async (stdout, ename, evalue) => {
    const { call, clock } = setUp({}, { job: () => ({ outcome: 'fail', stdout }) });
    await call('PUT', runPath('r'), RUN);
    clock.now += 1000;
    const { result } = (await call('GET', runPath('r'))).json;
    expect(result).toMatchObject({ runStatus: 'Failed', error: { ename, evalue } });
  });

  it('knows neither an unpublished notebook nor its run', async () => {
    const { call } = setUp({ notebooks: () => [{ name: 'Other', cells: [] }] });
    expect((await call('PUT', runPath('r'), RUN)).status).toBe(404);
    expect((await call('GET', runPath('r'))).status).toBe(404);
  });

  it('runs again at a repeated PUT', async () => {
    const { call, cluster, workspace } = setUp();
    await call('PUT', runPath('r'), RUN);
    await call('PUT', runPath('r'), RUN);
    expect(workspace.notebookRuns.map(({ runId }) => runId)).toEqual(['r', 'r']);
    expect(cluster.jobs).toHaveLength(2);
  });

  it('cannot be cancelled at first', async () => {
    const { call, clock, cluster } = setUp({ poolStartMs: 60_000 });
    await call('PUT', runPath('r'), RUN);
    const early = await call('POST', runPath('r', '/cancel'));
    expect([early.status, early.json.result.runStatus]).toEqual([409, 'SnapshotTaken']);
    clock.now += 5000;
    const later = await call('POST', runPath('r', '/cancel'));
    expect([later.status, later.json.result.runStatus]).toEqual([200, 'Cancelled']);
    expect(cluster.jobs).toEqual([]);
  });
});
