/**
 * Each release's stored state, caught with runs in every phase, must open and finish under this one.
 * `RECORD_RELEASE=<name> npm test -- -i test/compatibility` adds a snapshot. None is ever changed.
 */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { BatchRequest, JobScript } from '../../src/local/simulator/types';
import { emptyStorage, MINUTE, SECOND, TestApp } from '../support/app';
import { useAzurite } from '../support/azurite';
import { activity, cluster, dataset, hourly, pipeline, storage } from '../support/definitions';
import { saveSnapshot, type Snapshot, writeFolder, writeStorage } from './snapshot';
import * as v2 from '../support/v2-definitions';

const FIXTURES = join(__dirname, '../fixtures/releases');
const azurite = useAzurite();

/** Each is a schedule of one slice, named for where its run stands when the snapshot is taken. */
const PHASES: Record<string, { script?: JobScript; options?: object; ends: string; jobs: number }> = {
  Succeeded: { options: { job: { getDebugInfo: 'Always' } }, ends: 'Ready', jobs: 1 },
  Failed: { script: { outcome: 'fail', stdout: 'kept\n' }, ends: 'Failed', jobs: 1 },
  Running: { script: { runMs: 6 * MINUTE }, ends: 'Ready', jobs: 1 },
  AwaitingInput: { options: { inputs: ['Running'] }, ends: 'Ready', jobs: 1 },
  AwaitingRetry: {
    script: { outcome: 'fail' },
    options: { policy: { longRetry: 2, longRetryInterval: '00:05:00' } },
    ends: 'Failed',
    jobs: 2,
  },
  AwaitingLogs: {
    script: { runMs: 2 * MINUTE, aggregationMs: 90 * SECOND },
    options: { job: { getDebugInfo: 'Always' } },
    ends: 'Ready',
    jobs: 1,
  },
  AwaitingData: { options: { inputs: ['External'] }, ends: 'Waiting/DatasetDependencies', jobs: 0 },
  HoldingSlot: {
    script: { runMs: 4 * MINUTE },
    options: { linkedServiceName: 'Capped' },
    ends: 'Ready',
    jobs: 1,
  },
  AwaitingSlot: { options: { linkedServiceName: 'Capped', inputs: ['Succeeded'] }, ends: 'Ready', jobs: 1 },
  ReplyLost: { ends: 'Ready', jobs: 1 },
  Canceling: { script: { runMs: 60 * MINUTE, killMs: MINUTE }, ends: 'Failed/Canceled', jobs: 1 },
};

const definitions = [
  storage(),
  cluster(),
  cluster({ maxConcurrentJobs: 1 }, 'Capped'),
  dataset('External', hourly, { external: true }),
  ...Object.keys(PHASES).map((name) => dataset(name)),
  pipeline(
    'P',
    '2026-01-01',
    '2026-01-01T01:00',
    Object.entries(PHASES).map(([name, { options }]) => activity(name, name, options)),
  ),
  v2.pipeline(
    'Graph',
    [
      v2.spark('Running'),
      v2.spark('After', { after: { Running: 'Succeeded' }, args: ['After', '@pipeline().parameters.pin'] }),
    ],
    {
      concurrency: 1,
      parameters: { pin: { type: 'SecureString' } },
    },
  ),
  v2.pipeline('Plain', [v2.spark('Fired')]),
  v2.scheduled('Trigger', ['Plain'], { frequency: 'Day', interval: 1, startTime: '2026-01-01T00:08:00Z' }),
];

/** Removed before the snapshot is taken, in every release after the first. */
const absentTrigger = v2.scheduled('Absent', ['Plain'], {
  frequency: 'Day',
  interval: 1,
  startTime: '2026-01-01T00:06:00Z',
});

async function withApp(
  now: string,
  files: Snapshot['files'],
  work: (app: TestApp, folder: string) => Promise<void>,
) {
  const folder = mkdtempSync(join(tmpdir(), 'sparkslice-release-'));
  writeFolder(folder, files);
  await emptyStorage(azurite);
  const job = ({ args }: BatchRequest) => PHASES[args![0].split('@')[0]]?.script ?? {};
  const app = new TestApp(azurite, {
    now,
    dataDir: join(folder, 'host'),
    cluster: { job, stateFile: join(folder, 'cluster') },
  });
  try {
    await work(app, folder);
  } finally {
    await app.host?.stop();
    rmSync(folder, { recursive: true });
  }
}

async function record(app: TestApp, folder: string) {
  app.cluster.intercept = ({ body }: any) =>
    body?.args?.[0].startsWith('ReplyLost') ? { reply: { status: 502 } } : undefined;
  await Promise.all([app.start(), app.putBlob('jobs/app/main.py')]);
  await app.deploy([...definitions, absentTrigger]);
  await app.deploy(definitions);
  for (const key of ['first', 'queued']) {
    await app.request(
      'POST',
      'pipelines/Graph/runs',
      { parameters: { pin: `pin of the ${key}` } },
      { 'idempotency-key': key },
    );
    await app.advance(85 * SECOND);
  }
  await app.post('schedules/Canceling/cancel', { from: '2026-01-01' });
  await app.advance(5 * SECOND);
  const paths = [
    'runs',
    'definitions',
    'pipelines',
    'schedules',
    ...Object.keys(PHASES).map((name) => `schedules/${name}/slices`),
  ];
  const replies = Object.fromEntries(
    await Promise.all(paths.map(async (path) => [path, await app.get(path)])),
  );
  await saveSnapshot(app, folder, FIXTURES, { replies });
}

/** A reason is prose, which a release may improve. */
const withoutProse = (reply: object) =>
  JSON.parse(JSON.stringify(reply, (key, value) => (key === 'reason' ? undefined : value)));

/** Up to 0.1.1, a schedule's counts had every claimed slice as InProgress, against what its list of slices said. */
function withCountsOfSlices({ replies }: Snapshot): Snapshot['replies'] {
  const corrected: any = structuredClone(replies);
  for (const { name, counts } of corrected.schedules.items) {
    const slices = corrected[`schedules/${name}/slices`]?.items;
    for (const state of slices ? Object.keys(counts) : [])
      counts[state] = slices.filter((slice: any) => slice.state === state).length;
  }
  return corrected;
}

if (process.env.RECORD_RELEASE) {
  test('records this release', () => withApp('2026-02-01T00:00:30Z', {}, record));
} else {
  test.each(readdirSync(FIXTURES))(
    '%s opens whole, and its orchestrations replay and finish',
    async (name) => {
      const snapshot: Snapshot = JSON.parse(readFileSync(join(FIXTURES, name), 'utf8'));
      await withApp(snapshot.now, snapshot.files, async (app) => {
        await writeStorage(app, snapshot);
        await app.start();
        for (const [path, reply] of Object.entries(withCountsOfSlices(snapshot)))
          expect(await app.get(path)).toMatchObject(withoutProse(reply));
        const listFailed = async () =>
          (await app.get('failures')).items
            .map(({ slice }: any) => slice?.schedule)
            .filter((name: string) => ['Failed', 'External'].includes(name));
        expect((await listFailed()).sort()).toEqual(['External', 'Failed']);
        await app.untilIdle();
        expect(await listFailed()).toEqual(['Failed', 'External']);

        const count = (job: string) => app.launched().filter((each) => each?.startsWith(job)).length;
        for (const [phase, { ends, jobs }] of Object.entries(PHASES)) {
          expect([phase, await app.states(phase), count(`${phase}@`)]).toEqual([phase, [ends], jobs]);
        }
        const pins = app.cluster.jobs
          .filter(({ request }) => request.args![0] === 'After')
          .map(({ request }) => request.args![1]);
        expect([pins, count('Fired')]).toEqual([['pin of the first', 'pin of the queued'], 1]);
        // The watchdog would carry on a run whose replay had failed, and so hide that.
        expect(
          app.host.engine.listInstances({}).filter(({ runtimeStatus }) => runtimeStatus === 'Failed'),
        ).toEqual([]);

        await app.deploy([...definitions, absentTrigger]);
        const missed = name === '0.1.0.json' ? [] : ['Skipped'];
        expect(await app.states('Absent')).toEqual([...missed, 'Waiting/ScheduleTime']);
      });
    },
  );
}
