/**
 * What a release stored of on-demand clusters, orphaned jobs and alerts must be carried on by this one.
 * It is recorded as releases.test.ts describes.
 */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SimulatedAzure } from '../../src/local/azure';
import { emptyStorage, MINUTE, TestApp } from '../support/app';
import { useAzurite } from '../support/azurite';
import { activity, dataset, pipeline } from '../support/definitions';
import * as v2 from '../support/v2-definitions';
import { saveSnapshot, type Snapshot, writeFolder, writeStorage } from './snapshot';

const FIXTURES = join(__dirname, '../fixtures/operations');
const WEBHOOK = 'https://hooks.test/alerts';
const azurite = useAzurite();

/** Sent to the stand-in again, these rebuild the clusters that Azure had. */
type Creation = { at: number; url: string; init: RequestInit };

const onDemand = (name: string, clusterSize: number) => ({
  name,
  properties: {
    type: 'HDInsightOnDemand',
    typeProperties: {
      ...{
        clusterSize,
        timeToLive: '00:10:00',
        hostSubscriptionId: 'subscription',
        clusterResourceGroup: 'group',
      },
      ...{ tenant: 'tenant', servicePrincipalId: 'principal', linkedServiceName: v2.reference('Storage') },
      servicePrincipalKey: { type: 'SecureString', value: 'principal-key' },
    },
  },
});

const definitions = [
  ...v2.linkedServices,
  ...['Ready', 'Creating'].flatMap((name, index) => [
    onDemand(`${name}Cluster`, index + 1),
    v2.pipeline(name, [v2.spark(name, { linkedServiceName: v2.reference(`${name}Cluster`) })]),
  ]),
  v2.pipeline('Undeleted', [v2.spark('Undeleted', { args: ['Undeleted', '@pipeline().parameters.dbPwd'] })], {
    parameters: { dbPwd: { type: 'String' } },
  }),
  dataset('Unknown'),
  pipeline('P', '2026-01-01', '2026-01-01T01:00', [activity('Unknown', 'Unknown')]),
];

async function createApp(now: string, files: Snapshot['files'], creations: Creation[]) {
  const folder = mkdtempSync(join(tmpdir(), 'sparkslice-release-'));
  writeFolder(folder, files);
  await emptyStorage(azurite);
  let azureTime: number | undefined;
  const azure = new SimulatedAzure({
    now: () => azureTime ?? app.clock.now(),
    plan: () => ({ creationMs: 3 * MINUTE, deletionMs: MINUTE }),
  });
  const webhook = { status: 500, alerts: [] as any[] };
  const app: TestApp = new TestApp(azurite, {
    now,
    dataDir: join(folder, 'host'),
    cluster: {
      login: undefined,
      stateFile: join(folder, 'cluster'),
      retainMs: 600 * MINUTE,
      job: ({ args }) => (/^(Unknown|Ready)/.test(args![0]) ? { runMs: 30 * MINUTE } : {}),
    },
    settings: {
      SPARKSLICE_REDIRECT_AZURE: 'http://azure.test',
      SPARKSLICE_ALERT_WEBHOOK_URL: WEBHOOK,
      SPARKSLICE_SILENCE_LIMIT_HOURS: '0.02',
    },
    async fetch(input, init) {
      const url = String(input);
      if (url === WEBHOOK) {
        webhook.alerts.push(JSON.parse(init!.body as string));
        return new Response('', { status: webhook.status });
      }
      // One simulator serves for every cluster.
      if (new URL(url).hostname !== 'azure.test') return app.cluster.fetch(input, init);
      if (init?.method === 'PUT')
        creations.push({ at: app.clock.now(), url, init: { ...init, signal: undefined } });
      return azure.fetch(input, init);
    },
  });
  for (const { at, url, init } of creations) {
    azureTime = at;
    await azure.fetch(url, init);
  }
  azureTime = undefined;
  cleanUps.push(() => app.host.stop().then(() => rmSync(folder, { recursive: true })));
  return { app, azure, webhook, folder };
}

const cleanUps: (() => Promise<void>)[] = [];
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

async function record() {
  const creations: Creation[] = [];
  const { app, webhook, folder } = await createApp('2026-02-01T00:00:30Z', {}, creations);
  await Promise.all([app.start(), app.putBlob('jobs/app/main.py')]);
  await app.deploy(definitions);
  await app.advance(MINUTE);
  app.cluster.intercept = () => ({ reply: { status: 502 } });
  await app.advance(5 * MINUTE);
  app.cluster.intercept = ({ method }) => (method === 'DELETE' ? { reply: { status: 502 } } : undefined);
  await app.post('pipelines/Ready/runs');
  await app.post('pipelines/Undeleted/runs', { parameters: { dbPwd: 'stored in clear' } });
  await app.advance(5 * MINUTE);
  await app.post('pipelines/Creating/runs');
  await app.advance(MINUTE);
  const replies = { runs: await app.get('runs'), alert: webhook.alerts[0] };
  await saveSnapshot(app, folder, FIXTURES, { replies, creations });
}

if (process.env.RECORD_RELEASE) {
  test('records this release', record);
} else {
  test.each(readdirSync(FIXTURES))('%s is carried on', async (name) => {
    const snapshot = JSON.parse(readFileSync(join(FIXTURES, name), 'utf8'));
    const partitions = snapshot.rows.SparksliceState.map(({ partitionKey }: any) => partitionKey);
    expect(partitions).toEqual(
      expect.arrayContaining(['onDemandClusters', 'stray', 'leftoverBatch', 'alertChannel']),
    );
    const { app, azure, webhook } = await createApp(snapshot.now, snapshot.files, snapshot.creations);
    await writeStorage(app, snapshot);
    webhook.status = 200;
    await app.start();
    expect(JSON.stringify(await app.runs())).not.toContain('stored in clear');
    expect(await app.runs('?status=Failed')).toMatchObject([{ error: { code: 'OutcomeUnknown' } }]);

    await app.post('schedules/Unknown/rerun', { from: '2026-01-01' });
    await app.advance(5 * MINUTE);
    expect((await app.slices('Unknown'))[0].reason).toContain('a job of an earlier attempt');
    expect(await app.runs('?status=Failed')).toHaveLength(1);
    await app.untilIdle();
    await app.until(() => azure.existing().length === 0);

    expect(
      app.cluster.jobs.map(({ request, outcome }) => `${request.args![0].split('@')[0]} ${outcome}`).sort(),
    ).toEqual(['Creating', 'Ready', 'Undeleted', 'Unknown', 'Unknown'].map((job) => `${job} succeeded`));
    expect((await app.runs()).map(({ status }) => status)).toEqual([...Array(4).fill('Succeeded'), 'Failed']);
    expect(azure.clusters).toHaveLength(2);
    expect(webhook.alerts).toEqual([snapshot.replies.alert]);
    // The batch of the job whose outcome was unknown is left for a person.
    expect(app.cluster.batches()).toHaveLength(1);
  });
}
