import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cli, example, useWorkspace, waitForAddresses } from '../support/cli';
import { describeWithRealCluster, realClusterStartTimeoutMs } from '../support/real-cluster';
import { blobsBelow } from '../support/walkthrough';
import { describeWithFunc } from './func-host';

const SAMPLE = join(example('file-arrival'), 'samples/2024-06-01.csv');

describeWithFunc('the file-arrival example', () => {
  describeWithRealCluster('on real Spark', () => {
    const workspace = useWorkspace();

    test.each(['builtin', 'func'])(
      'totals a file once and archives it, though the %s host is killed as it lands and while its job runs',
      async (host) => {
        const data = workspace.folder();
        // A kill just before the submission holds the run for the quiet period.
        const dev = workspace.startDev(
          [example('file-arrival'), '--host', host, '--cluster', 'spark', '--data', data],
          { env: { SPARKSLICE_QUIET_PERIOD_SECONDS: '30' } },
        );
        const { url, connectionString } = await waitForAddresses(dev, realClusterStartTimeoutMs);
        const killHost = () => process.kill(Number(readFileSync(join(data, 'host.pid'), 'utf8')), 'SIGKILL');
        expect(dev.stderr).not.toMatch(/warning: (?!Core Tools may listen)/);
        expect(await cli(['upload', SAMPLE, 'orders/incoming', '--url', url])).toMatchObject({ status: 0 });
        killHost();
        await dev.printed(/application_\d+/, realClusterStartTimeoutMs);
        killHost();
        await dev.printed(/2024-06-01.csv: Bergen 42, Oslo 55, Tromso 8/, realClusterStartTimeoutMs);

        const { items } = (await cli(['runs', '--json', '--url', url])).json;
        expect(items).toMatchObject([{ status: 'Succeeded', trigger: { name: 'OnOrders' } }]);
        const [, livy, login] = await dev.printed(/Spark at (\S+) \(login (\S+)\)/);
        const headers = { authorization: `Basic ${btoa(login)}` };
        const yarn = await fetch(`${livy}/yarnui/ws/v1/cluster/apps`, { headers });
        expect(((await yarn.json()) as any).apps.app).toHaveLength(1);

        const parts = Object.entries(await blobsBelow(connectionString, 'orders/totals/2024-06-01'));
        expect(
          parts.filter(([name]) => name.endsWith('.json')).flatMap(([, text]) => text.trim().split('\n')),
        ).toEqual([
          '{"shop":"Bergen","total":42}',
          '{"shop":"Oslo","total":55}',
          '{"shop":"Tromso","total":8}',
        ]);
        expect(await blobsBelow(connectionString, 'orders/incoming')).toEqual({});
        expect(await blobsBelow(connectionString, 'orders/archive')).toEqual({
          '2024-06-01.csv': readFileSync(SAMPLE, 'utf8'),
        });
        expect(await dev.stop('SIGINT')).toMatchObject({ status: 0 });
      },
      2 * realClusterStartTimeoutMs,
    );
  });
});
