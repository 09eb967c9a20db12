/** Each test has an app of its own, with three jobs that end when the test kills them. */
import { HOUR_MS, MINUTE_MS } from '../../src/model/time';
import { toClusterKey } from '../../src/store/watched-jobs';
import { activity, cluster, dataset, pipeline, storage } from '../support/definitions';
import { eventually } from '../support/host-process';
import { type FuncApp, useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';
import { startQueueProxy } from './queue-proxy';

const NAMES = ['One', 'Two', 'Three'];
const WATCHER = `instances/clusterWatcher:${toClusterKey({ linkedService: 'Cluster' })}`;
/** The watchdog ticks every two minutes, and a run's own check comes only after fifteen. */
const LIMIT_MS = 6 * MINUTE_MS;

async function startJobs(app: FuncApp, settings = {}) {
  const { host } = await app.startInstance({ SPARKSLICE_POLL_SECONDS: '5', ...settings });
  const activities = NAMES.map((name) => activity(name, name));
  await host.deploy([
    storage(),
    cluster(),
    ...NAMES.map((name) => dataset(name)),
    pipeline('P', '2026-01-01T00:00:00Z', '2026-01-01T01:00:00Z', activities),
  ]);
  await untilAllSay(app, /is running as application_/);
}

const untilAllSay = (app: FuncApp, reason: RegExp) =>
  eventually(async () => {
    const slices = await Promise.all(NAMES.map((name) => app.slices(name)));
    return slices.every(([slice]) => reason.test(slice.reason));
  }, 1000);

async function endJobsAndExpectTheirOutcome(app: FuncApp) {
  for (const { applicationId } of app.cluster.jobs) app.cluster.killInYarn(applicationId!);
  for (const name of NAMES) {
    await app.endStates(name, 4 * MINUTE_MS);
    expect((await app.findRun(name)).error.code).toBe('JobKilled');
  }
  expect(app.cluster.jobs).toHaveLength(NAMES.length);
}

describeWithFunc("the ends of a cluster's jobs are seen", () => {
  const createApp = useFuncApps();
  const newApp = () => createApp(() => ({ runMs: HOUR_MS, killMs: 0 }));

  test.concurrent(
    'after their watcher was terminated',
    async () => {
      const app = newApp();
      await startJobs(app);
      const readStatus = async () => (await app.host.durable('GET', WATCHER)).body.runtimeStatus;
      await app.host.durable('POST', `${WATCHER}/terminate?reason=test`);
      await eventually(async () => (await readStatus()) === 'Terminated');
      await eventually(async () => (await readStatus()) === 'Running', 1000, 3 * MINUTE_MS);
      await endJobsAndExpectTheirOutcome(app);
    },
    LIMIT_MS,
  );

  test.concurrent(
    'though the event that wakes each run is lost',
    async () => {
      const app = newApp();
      await app.startStorage();
      let lost = 0;
      const proxy = await startQueueProxy(app.azurite, ({ type, instanceId }) => {
        const wakesRun = type === 'EventRaised' && !instanceId.includes(':');
        return wakesRun && lost++ < NAMES.length ? [] : [0];
      });
      app.onStop(proxy.stop);
      await startJobs(app, { AzureWebJobsStorage: proxy.connectionString });
      await endJobsAndExpectTheirOutcome(app);
      expect(lost).toBeGreaterThanOrEqual(2 * NAMES.length);
    },
    LIMIT_MS,
  );

  test.concurrent(
    'after the cluster has not answered, which their slices say meanwhile',
    async () => {
      const app = newApp();
      await startJobs(app);
      app.cluster.intercept = () => ({ reply: { status: 502, body: 'Bad Gateway' } });
      await untilAllSay(app, /The cluster is not answering/);
      app.cluster.intercept = () => undefined;
      await untilAllSay(app, /is running as application_/);
      await endJobsAndExpectTheirOutcome(app);
    },
    LIMIT_MS,
  );
});
