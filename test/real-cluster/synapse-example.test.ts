import { example, useWorkspace } from '../support/cli';
import { describeWithRealCluster, realClusterStartTimeoutMs } from '../support/real-cluster';

describeWithRealCluster('the synapse example, through sparkslice dev on real Spark', () => {
  const workspace = useWorkspace();

  it(
    "gives the notebook's exit value to the Spark job",
    async () => {
      const dev = workspace.startDev([example('synapse'), '--cluster', 'spark', '--until-idle']);
      // Without its parameters the notebook finds no shop, and with only the day it finds Bergen.
      const [report] = await dev.printed(/\w+ has \d+ sales, worth \d+ in all/, realClusterStartTimeoutMs);
      expect(report).toBe('Oslo has 3 sales, worth 75 in all');
      expect(await dev.ended).toMatchObject({ status: 0 });
      expect(dev.stdout + dev.stderr).not.toContain('warning:');
    },
    2 * realClusterStartTimeoutMs,
  );
});
