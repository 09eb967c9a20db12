/** Work that hangs, where the other tests have work that fails. */
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { requestCancel } from '../../src/steps/shared/cancel';
import { getSlice } from '../../src/api/routes/slices';
import { startManualRun } from '../../src/api/routes/manual-runs';
import {
  activity,
  cluster,
  dataset,
  pipeline as v1Pipeline,
  simpleFactory,
  storage,
} from '../support/definitions';
import { linkedServices, pipeline, spark } from '../support/v2-definitions';
import { Scenario } from './scenario';

const HOST_LIMIT_MS = 10 * MINUTE_MS;

/** Makes these requests hang, and gives the longest time into an execution at which any call was made. */
function hang(system: Scenario, pattern: RegExp) {
  const seen = { longestMs: 0, calls: 0 };
  system.faultFor = ({ label, execution }) => {
    seen.longestMs = Math.max(seen.longestMs, system.timeline.now() - execution.startedAt);
    if (!pattern.test(label)) return undefined;
    seen.calls++;
    return { name: 'hangs', stall: 'before', stallMs: HOUR_MS };
  };
  return seen;
}

function loseActivityCalls(system: Scenario, from: string) {
  const { queues } = (system.host!.durable as any).dispatcher;
  const commit = queues.commit.bind(queues);
  const arrives = ({ kind, instanceId }: any) => kind !== 'activity' || instanceId !== from;
  queues.commit = ({ send = [], ...rest }) => commit({ ...rest, send: send.filter(arrives) });
}

test('log pages that hang do not keep a run from ending, however many drivers there were', async () => {
  const system = new Scenario({ cluster: { job: () => ({ outcome: 'fail', driverAttempts: 8 }) } });
  const seen = hang(system, /^GET .*logs/);
  await system.deploy(simpleFactory({ job: { getDebugInfo: 'Always' } }));
  const { result, attempts } = await system.ended();
  expect(result?.status).toBe('Failed');
  expect(attempts[0].warnings).toContainEqual(expect.stringContaining('The logs are incomplete'));
  expect(seen.longestMs).toBeLessThan(HOST_LIMIT_MS);
});

test('a run with many jobs on a cluster that hangs asks about each, in executions that end in time', async () => {
  const system = new Scenario({ cluster: { job: () => ({ runMs: 3 * HOUR_MS }) } });
  const jobs = Array.from({ length: 30 }, (_, index) => spark(`Job${index}`));
  await system.deploy([...linkedServices, pipeline('P', jobs)]);
  await system.perform((context) => startManualRun(context, 'P', {}));
  await system.run(2 * MINUTE_MS);
  const seen = hang(system, /^GET \/(livy|yarnui)/);
  await system.run(HOUR_MS);
  expect(system.runs()[0].attempts.filter(({ silence }) => silence)).toHaveLength(30);
  expect(seen.longestMs).toBeLessThan(HOST_LIMIT_MS);
});

test('a round of polls that takes several executions is followed by a pause', async () => {
  const system = new Scenario({
    settings: { SPARKSLICE_POLL_SECONDS: '240' },
    cluster: { job: () => ({ runMs: 3 * HOUR_MS }) },
  });
  await system.deploy([...linkedServices, pipeline('P', [spark('One'), spark('Two')])]);
  await system.perform((context) => startManualRun(context, 'P', {}));
  await system.run(10 * MINUTE_MS);
  const seen = hang(system, /^GET \/(livy|yarnui)/);
  await system.run(HOUR_MS);
  // A round is two minutes of calls that time out, and without pauses there would be 120 such calls.
  expect(seen.calls).toBeLessThan(60);
});

describe('the watchdog', () => {
  // A run makes its first three polls itself, a quarter of an hour apart.
  const WAITS = [
    ['its orchestration', MINUTE_MS, ''],
    ['its watch', 50 * MINUTE_MS, ':w1'],
  ] as const;

  test.each(WAITS)(
    'sees a cancellation through although %s has lost a message and still takes events',
    async (_, afterMs, suffix) => {
      const system = new Scenario({ cluster: { job: () => ({ runMs: 9 * HOUR_MS }) } });
      await system.deploy(simpleFactory());
      await system.run(afterMs);
      const { runId } = system.runs()[0];
      loseActivityCalls(system, runId + suffix);
      await system.perform((context) => requestCancel(context, runId, 'Stop.'));
      await system.until(() => system.runs()[0].result, HOUR_MS);
      expect(system.runs()).toMatchObject([{ result: { status: 'Cancelled' }, recoveries: 1 }]);
      expect(system.cluster.liveJobs()).toEqual([]);
    },
  );

  test.each(WAITS)(
    'ends a run whose job is over although %s has lost a message and still takes events',
    async (_, afterMs, suffix) => {
      const system = new Scenario({ cluster: { job: () => ({ runMs: afterMs + MINUTE_MS }) } });
      await system.deploy(simpleFactory());
      await system.run(afterMs);
      loseActivityCalls(system, system.runs()[0].runId + suffix);
      await system.until(() => system.runs()[0].result, HOUR_MS);
      expect(system.runs()).toMatchObject([{ result: { status: 'Succeeded' }, recoveries: 1 }]);
    },
  );

  test.each(WAITS)(
    'hands a run to a new orchestration, which keeps its job, when %s has stalled',
    async (_, afterMs, suffix) => {
      const system = new Scenario({
        cluster: { retainMs: 9 * HOUR_MS, job: () => ({ runMs: afterMs + 5 * MINUTE_MS }) },
      });
      await system.deploy(simpleFactory());
      await system.run(afterMs);
      system.suspend((instanceId) => instanceId === system.runs()[0].runId + suffix);
      await system.until(() => system.runs()[0].result, 45 * MINUTE_MS);
      expect(system.runs()).toMatchObject([{ result: { status: 'Succeeded' }, recoveries: 1 }]);
      expect(system.cluster.jobs).toHaveLength(1);
    },
  );

  test('does not reuse the id of an orchestration that was purged while its run went on', async () => {
    const system = new Scenario({ cluster: { job: () => ({ runMs: 5 * MINUTE_MS }) } });
    const errors: string[] = [];
    system.onError = (message) => errors.push(message);
    await system.deploy(simpleFactory());
    await system.run(30 * SECOND_MS);
    system.host!.durable.terminate(system.runs()[0].runId);
    await system.run(SECOND_MS);
    await system.perform(({ orchestrations }) => orchestrations.purge(system.runs()[0].runId));
    expect(await system.ended()).toMatchObject({ result: { status: 'Succeeded' }, recoveries: 1 });
    expect([errors, system.cluster.jobs.length]).toEqual([[], 1]);
  });

  test('takes neither a long job nor a long outage for a stall', async () => {
    const system = new Scenario({ cluster: { job: () => ({ runMs: 4 * HOUR_MS }) } });
    await system.deploy(simpleFactory());
    await system.run(HOUR_MS);
    system.crash(HOUR_MS);
    expect(await system.ended(4 * HOUR_MS)).toMatchObject({ result: { status: 'Succeeded' }, recoveries: 0 });
  });

  test('starts the slices of a schedule whose orchestration has stalled', async () => {
    const system = new Scenario();
    const hours = v1Pipeline('P', '2026-01-31T23:00:00Z', '2026-02-01T02:00:00Z', [activity('Job', 'Out')]);
    await system.deploy([storage(), cluster(), dataset('Out'), hours]);
    await system.run(MINUTE_MS);
    system.suspend((instanceId) => instanceId.startsWith('schedule:'));
    await system.run(2 * HOUR_MS + 10 * MINUTE_MS);
    expect(system.runs().map(({ result }) => result?.status)).toEqual(Array(3).fill('Succeeded'));
  });
});

test('a slice is InProgress/Validating while its output is being checked', async () => {
  const system = new Scenario();
  hang(system, /^blob \w+ .*out/);
  const out = dataset('Out', undefined, { policy: { validation: { minimumSizeMB: 1 } } });
  await system.deploy([storage(), cluster(), out, simpleFactory().at(-1)!]);
  await system.run(MINUTE_MS);
  const slice = await system.perform((context) => getSlice(context, 'Out', Date.parse('2026-01-01')));
  expect(slice).toMatchObject({
    state: 'InProgress',
    substate: 'Validating',
    reason: 'Its data is being checked.',
  });
});
