import { serveSimulator, SimulatedCluster } from '../../src/local/simulator';
import { SimulatedWorkspace } from '../../src/local/synapse';
import { example, useWorkspace } from '../support/cli';
import { CLUSTER_URL } from '../support/definitions';
import { eventually } from '../support/host-process';
import { describeWithRealCluster, realClusterStartTimeoutMs } from '../support/real-cluster';
import { POOL } from '../support/synapse-definitions';
import { artifacts, exitValueOf, notebook, sparkJob } from '../support/synapse-pipelines';
import { scriptWithNotebooks } from '../support/synapse-workspace';
import { pipeline } from '../support/v2-definitions';
import { useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';

describeWithFunc('Synapse under func', () => {
  const app = useFuncApps()(() => ({}));

  test('a notebook and a job whose replies are lost run once each, in a pool with hundreds of older batches', async () => {
    const cluster = new SimulatedCluster({ now: Date.now, job: scriptWithNotebooks });
    const workspace = new SimulatedWorkspace({
      now: Date.now,
      cluster: { url: CLUSTER_URL, fetch: cluster.fetch },
      listDelayMs: 5000,
      intercept: ({ method }) => (method === 'GET' ? undefined : 'loseReply'),
    });
    workspace.addOldBatches(POOL, 643);
    const server = await serveSimulator(workspace);
    app.onStop(server.stop);
    await app.startInstance({ SPARKSLICE_REDIRECT_SYNAPSE: server.url });
    const load = sparkJob('Load', [exitValueOf('Count')], { after: { Count: 'Succeeded' } });
    await app.host.deploy([...artifacts, pipeline('Main', [notebook('Count', { exit: '42' }), load])]);
    const { runId } = await app.host.post('pipelines/Main/runs');
    await eventually(async () => (await app.host.get(`runs/${runId}`)).endedAt, 1000);
    expect((await app.host.get(`runs/${runId}`)).status).toBe('Succeeded');
    expect(workspace.creations).toMatchObject([
      { kind: 'notebook' },
      { kind: 'batch', body: { args: ['42'] } },
    ]);
  }, 240_000);
});

describeWithFunc('the Synapse example under func', () => {
  describeWithRealCluster('on real Spark', () => {
    const workspace = useWorkspace();

    test(
      "gives the notebook's exit value to the Spark job",
      async () => {
        const dev = workspace.startDev([
          example('synapse'),
          '--host',
          'func',
          '--cluster',
          'spark',
          '--until-idle',
        ]);
        const [report] = await dev.printed(/\w+ has \d+ sales, worth \d+ in all/, realClusterStartTimeoutMs);
        expect(report).toBe('Oslo has 3 sales, worth 75 in all');
        expect(await dev.ended).toMatchObject({ status: 0 });
      },
      2 * realClusterStartTimeoutMs,
    );
  });
});
