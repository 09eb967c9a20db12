import { startManualRun } from '../../src/api/routes/manual-runs';
import { listRuns } from '../../src/api/routes/runs';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { Scenario } from '../simulation/scenario';
import { activity, cluster, dataset, pipeline, simpleFactory, storage } from '../support/definitions';
import * as v2 from '../support/v2-definitions';

const WEBHOOK = 'https://hooks.test/alerts';

test('a slow duty gets to all its items over several ticks, and holds up neither the next tick nor an alert', async () => {
  const system = new Scenario({
    settings: { SPARKSLICE_ALERT_WEBHOOK_URL: WEBHOOK },
    cluster: { job: () => ({ outcome: 'fail' }) },
  });
  const names = Array.from({ length: 200 }, (_, index) => `D${index}`);
  const future = names.flatMap((name) => [
    dataset(name),
    dataset(`In${name}`, undefined, { external: true }),
    pipeline(`P${name}`, '2027-01-01', '2027-01-02', [activity('Job', name, { inputs: [`In${name}`] })]),
  ]);
  const alertTimes: number[] = [];
  const { send } = system;
  system.send = (url, init, fault) =>
    url === WEBHOOK
      ? Promise.resolve(new Response(String(alertTimes.push(system.timeline.now()))))
      : send(url, init, fault);
  await system.deploy([...simpleFactory(), ...future]);
  const checked = new Set<string>();
  const ticks = new Map<number, number>();
  system.faultFor = ({ label, execution }) => {
    if (execution.name !== 'watchdog') return undefined;
    ticks.set(execution.startedAt, system.timeline.now() - execution.startedAt);
    if (!label.startsWith('status schedule:')) return undefined;
    checked.add(label);
    return { name: 'slow', stall: 'before', stallMs: 25 * SECOND_MS };
  };
  await system.run(11 * MINUTE_MS);
  expect([checked.size, ticks.size]).toEqual([200, 5]);
  expect(Math.max(...ticks.values())).toBeLessThan(2 * MINUTE_MS);
  expect(alertTimes[0] - system.runs()[0].result!.endedAt).toBeLessThan(2 * MINUTE_MS);
});

test('a schedule costs no orchestration and no look from the watchdog until a retry needs them', async () => {
  const system = new Scenario({
    cluster: { job: () => ({ outcome: system.cluster.jobs.length === 1 ? 'fail' : 'succeed' }) },
  });
  const window = {
    startTime: '2026-02-01T00:00:00Z',
    endTime: '2026-02-01T02:00:00Z',
    retryPolicy: { count: 1, intervalInSeconds: 30 },
  };
  await system.deploy([
    ...v2.linkedServices,
    v2.pipeline('P', [v2.spark('Job')]),
    v2.tumbling('Hourly', 'P', window),
  ]);
  const calls: string[] = [];
  system.faultFor = ({ label }) => void (label.includes(' schedule:') && calls.push(label));
  await system.run(90 * MINUTE_MS);
  expect([calls, system.runs().map(({ result }) => result?.status)]).toEqual([[], ['Succeeded']]);
  await system.run(40 * MINUTE_MS);
  const [retry, failed] = system.runs();
  expect([
    retry.result?.status,
    Math.floor((retry.createdAt - failed.result!.endedAt) / (10 * SECOND_MS)),
  ]).toEqual(['Succeeded', 3]);
});

test('a submission reads only the orphaned jobs of its own activity', async () => {
  const system = new Scenario();
  await system.deploy([...v2.linkedServices, v2.pipeline('P', [v2.spark('Job')])]);
  await system.perform(async ({ store, now }) => {
    for (let index = 0; index < 300; index++) {
      const job = {
        key: `ss-${index}`,
        runId: '',
        version: '',
        cluster: { linkedService: 'Cluster' },
        watchUntil: now() + DAY_MS,
      };
      await store.orphanedJobs.add({ ...job, pipeline: 'P', activity: `Other${index}`, action: 'await' });
    }
  });
  const before = system.tables.rowsRead;
  await system.perform((context) => startManualRun(context, 'P', {}));
  await system.until(() => system.cluster.jobs.length === 1);
  expect(system.tables.rowsRead - before).toBeLessThan(10);
});

test('a purge that takes longer than a tick goes on where it was, and purges each instance once', async () => {
  const system = new Scenario({ settings: { SPARKSLICE_HISTORY_RETENTION_DAYS: '0.1' } });
  await system.deploy(simpleFactory({ slices: 100, policy: { concurrency: 10 } }));
  const purged: string[] = [];
  system.faultFor = ({ label }) => {
    if (!label.startsWith('purge')) return undefined;
    purged.push(label);
    return { name: 'slow', stall: 'before', stallMs: 10 * SECOND_MS };
  };
  await system.run(6 * HOUR_MS);
  expect(
    system.instances
      .summaries()
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['schedule', 'scheduler']);
  expect(purged).toHaveLength(new Set(purged).size);

  const before = system.tables.rowsRead;
  await system.run(2 * HOUR_MS);
  expect(system.tables.rowsRead - before).toBeLessThan(60 * 10);
});

test('the history of a removed schedule is purged too', async () => {
  const system = new Scenario({ settings: { SPARKSLICE_HISTORY_RETENTION_DAYS: '0.1' } });
  await system.deploy(simpleFactory());
  await system.run(MINUTE_MS);
  await system.deploy([storage(), cluster()]);
  await system.run(4 * HOUR_MS);
  expect(system.instances.summaries()).toMatchObject([{ name: 'scheduler' }]);
});

test('failed runs are found without reading the others, also those from before there was an index', async () => {
  const system = new Scenario({
    cluster: { job: ({ args }) => (/-01T0[02]:00$/.test(args![0]) ? { outcome: 'fail' } : {}) },
  });
  const search = async (more = {}) => {
    const before = system.tables.rowsRead;
    const { items, next } = await system.perform((context) =>
      listRuns(context, { status: 'Failed', limit: 100, ...more }),
    );
    return {
      starts: items.map(({ start }) => start!.slice(11, 13)),
      rows: system.tables.rowsRead - before,
      next,
    };
  };
  await system.deploy(simpleFactory({ slices: 250, policy: { concurrency: 10 } }));
  await system.run(61 * SECOND_MS);
  // The first tick has not come, so this is what an upgrade finds.
  system.tables.rows('SparksliceRuns', 'indexFailed').clear();
  expect((await search()).starts).toEqual(['02', '00']);

  await system.run(10 * MINUTE_MS);
  const { starts, rows } = await search();
  expect([system.runs().length, starts, rows <= 5]).toEqual([250, ['02', '00'], true]);
  const { next } = await search({ limit: 1 });
  expect([(await search({ cursor: next })).starts, (await search({ pipeline: 'Other' })).starts]).toEqual([
    ['00'],
    [],
  ]);
});
