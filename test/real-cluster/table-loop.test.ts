import { cli, example, useWorkspace, waitForAddresses } from '../support/cli';
import { describeWithRealCluster, realClusterStartTimeoutMs } from '../support/real-cluster';
import { useWebServers } from '../support/web-server';

const CAUSE =
  'LoadTable (iteration 2): ValueError: returns has 1 of 2 rows without an id (load_table.py, line 13, in <module>)';

describeWithRealCluster('the table-loop example, through sparkslice dev on real Spark', () => {
  const workspace = useWorkspace();
  const startServer = useWebServers();

  it(
    'loads the good tables, and posts why the other failed',
    async () => {
      const hook = await startServer();
      const dev = workspace.startDev([
        example('table-loop'),
        '--set',
        `LoadTables.ReportFailure.url=${hook.url}`,
      ]);
      const { url } = await waitForAddresses(dev, realClusterStartTimeoutMs);
      await dev.printed(/Nothing is running or due/, realClusterStartTimeoutMs);
      expect(hook.requests.map(({ body }) => JSON.parse(body))).toEqual([
        { text: `LoadTables failed: ${CAUSE}`, loaded: ['customers', 'orders'] },
      ]);
      const [{ runId, error }] = (await cli(['runs', '--json', '--url', url])).json.items;
      expect(error).toEqual({ code: 'TableNotLoaded', message: `FailRun: ${CAUSE}` });
      const log = await fetch(`${url}/api/runs/${runId}/logs?iteration=3`);
      expect(await log.text()).toContain('Loaded 4 rows of orders\n');
      expect(await dev.stop('SIGINT')).toMatchObject({ status: 0 });
    },
    2 * realClusterStartTimeoutMs,
  );
});
