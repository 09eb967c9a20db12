/** All the cases side by side on Microsoft's Durable engine. Each pipeline's name is led by its case's. */
import { BlobServiceClient } from '@azure/storage-blob';
import { useFuncApps } from '../func/func-app';
import { describeWithFunc } from '../func/func-host';
import { eventually } from '../support/host-process';
import { linkedServices } from '../support/v2-definitions';
import { CASES, expectCase } from './control-flow-cases';

const rename = ({ id, pipelines }: any) =>
  JSON.parse(JSON.stringify(pipelines).replace(/"(name|referenceName)":"(Main|Child)"/g, `"$1":"${id}-$2"`));

describeWithFunc('the control-flow cases', () => {
  const app = useFuncApps()(({ args }) => (args.includes('fail') ? { outcome: 'fail' } : {}));
  const valid = CASES.filter((each) => each.expect.status !== 'Invalid');

  beforeAll(async () => {
    await app.startInstance();
    const jobs = BlobServiceClient.fromConnectionString(app.azurite.connectionString).getContainerClient(
      'jobs',
    );
    await jobs.getBlockBlobClient('cases/job.py').upload('', 0);
    for (const invalid of CASES.filter((each) => !valid.includes(each)))
      await expect(app.host.deploy([...linkedServices, ...invalid.pipelines])).rejects.toThrow('422');
    await app.host.deploy([...linkedServices, ...valid.flatMap(rename)]);
  });

  test.concurrent.each(valid)(
    '$id',
    async (each) => {
      const { runId } = await app.host.post(`pipelines/${each.id}-Main/runs`, {
        parameters: each.parameters,
      });
      const run = await eventually(
        async () => {
          const latest = await app.host.get(`runs/${runId}`);
          return latest.endedAt ? latest : undefined;
        },
        2000,
        240_000,
      );
      const runIds = [runId, ...run.activities.flatMap(({ childRunId }) => childRunId ?? [])];
      const jobs = app.cluster.jobs.filter(({ name }) => runIds.some((id) => name!.includes(id)));
      expectCase(
        each,
        run,
        jobs.map(({ request }) => request.args!),
      );
    },
    300_000,
  );
});
