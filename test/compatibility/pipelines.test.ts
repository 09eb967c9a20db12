/**
 * What a release stored of loops, child runs, web calls, storage activities, Synapse jobs and events must be carried on
 * by this one. It is recorded as releases.test.ts describes.
 */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SimulatedWorkspace } from '../../src/local/synapse';
import { emptyStorage, SECOND, TestApp } from '../support/app';
import { useAzurite } from '../support/azurite';
import { putFiles, readFiles } from '../support/blob-files';
import { appendVariable, declare, execute, forEach, listArguments, wait } from '../support/control-flow';
import { CLUSTER_URL, LOGIN } from '../support/definitions';
import { blobEvent, blobTrigger, loadPipeline } from '../support/events';
import { copy, datasets, file, folder, move, validation } from '../support/storage-definitions';
import { WORKSPACE_URL } from '../support/synapse-definitions';
import { artifacts, exitValueOf, notebook, sparkJob } from '../support/synapse-pipelines';
import { scriptWithNotebooks } from '../support/synapse-workspace';
import { linkedServices, pipeline, spark, step } from '../support/v2-definitions';
import { useWebServers } from '../support/web-server';
import { saveSnapshot, type Snapshot, writeFolder, writeStorage } from './snapshot';

const FIXTURES = join(__dirname, '../fixtures/pipelines');
const azurite = useAzurite();
const startServer = useWebServers();

type Recording = Snapshot & { callbackPath: string };

const after = (name: string) => ({ after: { [name]: 'Succeeded' } });
const EVENTS = ['landing/in/taken', 'landing/in/waiting'].map((path) =>
  blobEvent(path, { data: { token: 'private' } }),
);

const createDefinitions = (hookUrl: string) => [
  ...linkedServices,
  ...datasets,
  ...artifacts,
  pipeline(
    'Loop',
    [
      forEach(
        'Each',
        ['first', 'slow', 'last'],
        [
          execute('Call', 'Child', { item: '@item()' }),
          appendVariable('Add', 'done', '@item()', after('Call')),
        ],
        { isSequential: true },
      ),
    ],
    { variables: declare({ done: 'Array' }) },
  ),
  pipeline('Child', [spark('Job', { args: ['child', '@pipeline().parameters.item'] })], {
    parameters: declare({ item: 'String' }),
  }),
  pipeline('Hook', [step('Ask', 'WebHook', { url: hookUrl, method: 'POST', body: {} }), wait('Pause', 120)]),
  pipeline('Files', [
    validation('Await', file('data/in', 'late.csv')),
    move('Move', folder('data/in'), folder('data/out'), {}, after('Await')),
  ]),
  pipeline('Transfer', [copy('Copy', folder('data/from'), folder('data/to'))]),
  pipeline('Workspace', [
    notebook('Count', { exit: '42' }),
    sparkJob('Report', ['slow', exitValueOf('Count')], after('Count')),
  ]),
  loadPipeline(),
  blobTrigger(),
];

async function withApp(
  now: string,
  files: Snapshot['files'],
  work: (app: TestApp, folder: string) => Promise<void>,
) {
  const folder = mkdtempSync(join(tmpdir(), 'sparkslice-release-'));
  writeFolder(folder, files);
  await emptyStorage(azurite);
  const app: TestApp = new TestApp(azurite, {
    now,
    dataDir: join(folder, 'host'),
    cluster: { job: scriptWithNotebooks, stateFile: join(folder, 'cluster') },
    settings: { SPARKSLICE_REDIRECT_SYNAPSE: WORKSPACE_URL, SPARKSLICE_PUBLIC_URL: 'https://app.test' },
    fetch: (input, init) => workspace.fetch(input, init),
  });
  const workspace = new SimulatedWorkspace({
    now: () => app.clock.now(),
    cluster: { url: CLUSTER_URL, fetch: app.cluster.fetch, login: LOGIN },
    stateFile: join(folder, 'workspace'),
  });
  try {
    await work(app, folder);
  } finally {
    await app.host?.stop();
    rmSync(folder, { recursive: true });
  }
}

async function record(app: TestApp, folder: string) {
  const hook = await startServer();
  await Promise.all([app.start(), app.putBlob('jobs/app/main.py'), app.putBlob('data/in/early.csv', 'a')]);
  // The lease holds the Copy with one of its two files done.
  await putFiles(app.blobs, { 'data/from/done': 'c', 'data/from/held': 'd', 'data/to/held': 'old' });
  await app.blobs.getContainerClient('data').getBlobClient('to/held').getBlobLeaseClient().acquireLease(60);
  await app.deploy(createDefinitions(hook.url));
  for (const name of ['Loop', 'Hook', 'Files', 'Transfer', 'Workspace'])
    await app.post(`pipelines/${name}/runs`, {});
  await app.post('events', EVENTS.slice(0, 1));
  await app.advance(45 * SECOND);
  await app.post('pipelines/Load/pause');
  await app.post('events', EVENTS);
  expect(listArguments(app).filter((each) => each.includes('slow'))).toHaveLength(2);
  const [transfer] = await app.runs('?pipeline=Transfer');
  expect((await app.get(`runs/${transfer.runId}`)).attempts[0].reason).toContain('copied 1 of 2 files');
  const paths = ['runs', 'event-triggers', 'event-triggers/OnFile/events'];
  const replies = Object.fromEntries(
    await Promise.all(paths.map(async (path) => [path, await app.get(path)])),
  );
  await saveSnapshot(app, folder, FIXTURES, {
    replies,
    callbackPath: JSON.parse(hook.requests[0].body).callBackUri.split('/api/')[1],
  });
}

/** These are prose, which a release may improve. */
const withoutProse = (reply: object) =>
  JSON.parse(JSON.stringify(reply, (key, value) => (key === 'reason' || key === 'held' ? undefined : value)));

if (process.env.RECORD_RELEASE) {
  test('records this release', () => withApp('2026-02-01T00:00:30Z', {}, record));
} else {
  test.each(readdirSync(FIXTURES))(
    '%s opens whole, and its runs and events finish without a repeat',
    async (name) => {
      const recording: Recording = JSON.parse(readFileSync(join(FIXTURES, name), 'utf8'));
      await withApp(recording.now, recording.files, async (app) => {
        await writeStorage(app, recording);
        await app.start();
        for (const [path, reply] of Object.entries(recording.replies))
          expect(await app.get(path)).toMatchObject(withoutProse(reply));
        await app.post(recording.callbackPath, {});
        await app.putBlob('data/in/late.csv', 'b');
        expect(await app.post('events', EVENTS)).toMatchObject({ accepted: 0, duplicates: 2 });
        await app.post('pipelines/Load/resume');
        await app.untilIdle();

        expect((await app.runs()).map(({ pipeline, status }) => `${pipeline} ${status}`).sort()).toEqual(
          ['Child', 'Child', 'Child', 'Files', 'Hook', 'Load', 'Load', 'Loop', 'Transfer', 'Workspace'].map(
            (each) => `${each} Succeeded`,
          ),
        );
        expect(
          listArguments(app)
            .filter((each) => !each.includes('exit=42'))
            .sort(),
        ).toEqual([
          'child first',
          'child last',
          'child slow',
          'landing/in/taken',
          'landing/in/waiting',
          'slow 42',
        ]);
        expect((await app.runs('?pipeline=Loop'))[0].variables.done).toEqual(['first', 'slow', 'last']);
        expect(await readFiles(app.blobs, 'data')).toEqual({
          'from/done': 'c',
          'from/held': 'd',
          'out/early.csv': 'a',
          'out/late.csv': 'b',
          'to/done': 'c',
          'to/held': 'd',
        });
        const [transfer] = await app.runs('?pipeline=Transfer');
        const { activities } = await app.get(`runs/${transfer.runId}`);
        expect(activities[0].output).toMatchObject({ filesWritten: 2, dataWritten: 2 });
        // The watchdog would carry on a run whose replay had failed, and so hide that.
        expect(
          app.host.engine.listInstances({}).filter(({ runtimeStatus }) => runtimeStatus === 'Failed'),
        ).toEqual([]);
      });
    },
  );
}
