import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BlobServiceClient } from '@azure/storage-blob';
import { cli, definitionFiles, useWorkspace, waitForAddresses } from '../support/cli';
import { accountId, blobTrigger, eventFactory } from '../support/events';
import { eventually } from '../support/host-process';

const workspace = useWorkspace();

test('dev raises an event for each write to local storage after its start, also while the host is down', async () => {
  const definitions = [
    ...eventFactory(),
    blobTrigger({
      name: 'OnDelete',
      events: ['Microsoft.Storage.BlobDeleted'],
      parameters: { path: 'deleted' },
    }),
    blobTrigger({ name: 'Elsewhere', scope: accountId('other') }),
  ];
  const folder = workspace.folder({
    ...definitionFiles(definitions),
    'storage/jobs/app/main.py': 'print(1)',
    'storage/landing/in/before.csv': 'a',
    'simulator.jsonc': '[{ "match": "bad.csv", "outcome": "fail" }]',
  });
  const data = workspace.folder();
  const dev = workspace.startDev([folder, '--cluster', 'simulated', '--data', data, '--key', 'k']);
  const { url, connectionString } = await waitForAddresses(dev);
  const call = (...args: string[]) => cli([...args, '--url', url, '--key', 'k']);
  expect(dev.stderr).toMatch(/Trigger Elsewhere gets no events from local storage/);
  expect(dev.stderr).not.toMatch(/Trigger On/);

  process.kill(Number(readFileSync(join(data, 'host.pid'), 'utf8')), 'SIGKILL');
  const landing = BlobServiceClient.fromConnectionString(connectionString).getContainerClient('landing');
  const blob = (name: string) => landing.getBlockBlobClient(name);
  await blob('in/Å b+100%.csv').upload('a', 1);
  await blob('in/Å b+100%.csv').setMetadata({ seen: 'yes' });
  await blob('in/empty.csv').upload('', 0);
  await blob('out/other.csv').upload('a', 1);
  await blob('in/blocks.csv').stageBlock('MQ==', 'a', 1);
  await blob('in/blocks.csv').commitBlockList(['MQ==']);
  await (await blob('in/copy.csv').beginCopyFromURL(blob('in/before.csv').url)).pollUntilDone();
  await blob('in/before.csv').delete();

  const runs = await eventually(async () => {
    const { items = [] } = (await call('runs', '--status', 'Succeeded', '--json')).json;
    return items.length >= 4 && items;
  }, 500);
  expect(runs.map(({ parameters }: any) => parameters.path).sort()).toEqual([
    'deleted',
    'landing/in/blocks.csv',
    'landing/in/copy.csv',
    'landing/in/Å b+100%.csv',
  ]);
  await dev.printed(/Load \(landing\/in\/copy.csv\).*Succeeded/);
  expect((await call('events', 'OnFile')).stdout.match(/landing\/in\/.* +Load +Succeeded/g)).toHaveLength(3);

  await blob('in/bad.csv').upload('a', 1);
  await dev.printed(/bad.csv\).*Failed/);
  await blob('in/good.csv').upload('a', 1);
  await dev.printed(/good.csv\).*Succeeded/);
  expect((await call('status')).stdout).toMatch(/^Failed Load \(landing\/in\/bad.csv\)/);
  const [bad] = (await call('runs', '--status', 'Failed', '--json')).json.items;
  expect((await call('dismiss', bad.runId)).stdout).toContain('Load (landing/in/bad.csv) is dismissed.');
  expect((await call('status')).stdout).not.toContain('bad.csv');

  await call('pause', 'Load');
  await blob('in/late.csv').upload('a', 1);
  await eventually(
    async () => /OnFile +\/landing\/blobs\/in\/\* +Load +1 .*is paused/.test((await call('status')).stdout),
    500,
  );
  expect((await call('events', 'OnFile', '--cancel-waiting', '--json')).json).toEqual({ cancelled: 1 });
  expect((await call('stop', 'OnFile')).stdout).toContain('OnFile is stopped.');
  expect((await call('runs', '--json')).json.items).toHaveLength(6);
  expect(await dev.stop('SIGINT')).toMatchObject({ status: 0 });
});
