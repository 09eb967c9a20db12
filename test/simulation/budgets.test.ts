import { listRuns } from '../../src/api/routes/runs';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { activity, cluster, daily, dataset, pipeline, simpleFactory, storage } from '../support/definitions';
import { Scenario } from './scenario';

/** What one slice adds to the counts of an app that is otherwise idle, the watchdog's work for it included. */
async function costOfSlice(runMs: number, livyVersion: '0.5' | '0.7' = '0.5') {
  const job = () => ({ launchMs: 5 * SECOND_MS, queueMs: 10 * SECOND_MS, runMs });
  const system = new Scenario({ now: Date.parse('2026-01-01T00:29:00Z'), cluster: { job, livyVersion } });
  const counts = { polls: 0, watcherCalls: 0 };
  system.onActivity = (name) => name === 'pollCluster' && counts.polls++;
  system.faultFor = ({ label }) =>
    void (/^table \w+ (watchedJob|clusterWatcher)/.test(label) && counts.watcherCalls++);
  const countsOver = async (durationMs: number) => {
    const [{ executions, tableCalls }, { watcherCalls }] = [system.counts, counts];
    await system.run(durationMs);
    return {
      executions: system.counts.executions - executions,
      tableCalls: system.counts.tableCalls - tableCalls,
      watcherCalls: counts.watcherCalls - watcherCalls,
    };
  };
  await system.deploy(simpleFactory());
  await system.run(2 * MINUTE_MS);
  const idle = await countsOver(14 * MINUTE_MS);
  await system.run(14 * MINUTE_MS);
  const busy = await countsOver(14 * MINUTE_MS);
  const [run] = system.runs();
  expect(run.result?.status).toBe('Succeeded');
  return {
    executions: busy.executions - idle.executions,
    tableCalls: busy.tableCalls - busy.watcherCalls - (idle.tableCalls - idle.watcherCalls),
    watcherCallsBeyondPolls: busy.watcherCalls - idle.watcherCalls - counts.polls,
    noticedAfterMs: run.result!.endedAt - system.cluster.jobs[0].endedAt!,
  };
}

test.each(['0.5', '0.7'] as const)(
  'a 10-minute job on Livy %s takes 88 executions at most, and few Table calls besides one for each poll',
  async (version) => {
    // Wherever its end falls between two polls.
    for (let extraMs = 0; extraMs <= 30 * SECOND_MS; extraMs += 10 * SECOND_MS) {
      const cost = await costOfSlice(10 * MINUTE_MS + extraMs, version);
      // A longer job may take one more poll.
      expect(cost.executions).toBeLessThanOrEqual(extraMs === 0 ? 88 : 91);
      expect(cost.tableCalls).toBeLessThanOrEqual(20);
      expect(cost.watcherCallsBeyondPolls).toBeLessThanOrEqual(12);
    }
  },
);

test('the end of a job is noticed within 30 s, wherever it falls between two polls', async () => {
  for (let extraMs = 0; extraMs < 30 * SECOND_MS; extraMs += 3 * SECOND_MS) {
    const { noticedAfterMs } = await costOfSlice(MINUTE_MS + extraMs);
    expect(noticedAfterMs).toBeLessThanOrEqual(30 * SECOND_MS);
  }
});

describe('no wait spins, though timers fire early', () => {
  const recordCalls = (system: Scenario) => {
    const calls: Record<string, number> = {};
    system.onActivity = (name) => (calls[name] = (calls[name] ?? 0) + 1);
    return calls;
  };

  test.each(['1', '0.05'])(
    'a 10 s job that is polled every %s s is looked at a dozen times at most',
    async (seconds) => {
      const job = () => ({ launchMs: 0, queueMs: 0, runMs: 10 * SECOND_MS });
      const system = new Scenario({ settings: { SPARKSLICE_POLL_SECONDS: seconds }, cluster: { job } });
      const calls = recordCalls(system);
      await system.deploy(simpleFactory());
      expect((await system.ended()).result?.status).toBe('Succeeded');
      expect(calls.pollCluster + calls.pollJob).toBeGreaterThanOrEqual(9);
      expect(calls.pollCluster + calls.pollJob).toBeLessThanOrEqual(12);
    },
  );

  test('a due time takes one step, which waits for it', async () => {
    const system = new Scenario({ now: Date.parse('2026-01-01T00:58:10.400Z') });
    await system.deploy(simpleFactory());
    await system.run(MINUTE_MS);
    const calls = recordCalls(system);
    await system.until(() => system.runs().length > 0);
    expect(calls).toEqual({ startDueSlices: 1 });
    const lateMs = system.runs()[0].createdAt - Date.parse('2026-01-01T01:00:00Z');
    expect([lateMs >= 0, lateMs < 100]).toEqual([true, true]);
  });

  test('a timeout and a retry interval each take one look', async () => {
    const system = new Scenario({ cluster: { job: () => ({ runMs: HOUR_MS, killMs: 0 }) } });
    const polledAt: number[] = [];
    system.onActivity = (name) => name === 'pollJob' && polledAt.push(system.timeline.now());
    await system.deploy(
      simpleFactory({ policy: { timeout: '00:00:20', longRetry: 2, longRetryInterval: '00:00:45' } }),
    );
    const { attempts } = await system.ended();
    expect(attempts.map(({ outcome }) => outcome?.error?.code)).toEqual(['TimedOut', 'TimedOut']);
    const gapsMs = polledAt.slice(1).map((at, index) => at - polledAt[index]);
    expect(Math.min(...gapsMs)).toBeGreaterThanOrEqual(SECOND_MS);
  });
});

test('no history has more than 200 events during a 12-hour job', async () => {
  const system = new Scenario({ cluster: { job: () => ({ runMs: 12 * HOUR_MS }) } });
  await system.deploy(simpleFactory());
  expect((await system.ended(13 * HOUR_MS)).result?.status).toBe('Succeeded');
  expect(system.counts.longestHistory).toBeGreaterThan(50);
  expect(system.counts.longestHistory).toBeLessThanOrEqual(200);
});

test('a day on which 100 daily schedules fall due and have nothing to run takes 750 executions at most', async () => {
  const names = Array.from({ length: 100 }, (_, index) => `D${index}`);
  const activities = names.map((name) => activity(`Make${name}`, name, { inputs: ['Never'] }));
  const never = dataset('Never', daily, {
    type: 'AzureSqlTable',
    typeProperties: { tableName: 'T' },
    external: true,
  });
  const system = new Scenario();
  await system.deploy([
    storage(),
    cluster(),
    never,
    ...names.map((name) => dataset(name, daily)),
    ...activities.map((each) => pipeline(`P${each.name}`, '2026-02-01', '2027-01-01', [each])),
  ]);
  await system.run(MINUTE_MS);
  let ledgerReads = 0;
  system.faultFor = ({ execution, label }) =>
    void (execution.name === 'startDueSlices' && label === 'table get ledger' && ledgerReads++);
  const before = system.counts.executions;
  await system.run(DAY_MS);
  expect(ledgerReads).toBeGreaterThanOrEqual(100);
  expect(system.counts.executions - before).toBeLessThanOrEqual(750);
});

test('a slice costs no more calls and rows after 60 slices than after one', async () => {
  const costAfter = async (slices: number) => {
    // The watchdog's hourly pass then falls outside the minutes that are counted.
    const system = new Scenario({ now: Date.UTC(2026, 0, 1, slices, 31) });
    await system.deploy(simpleFactory({ slices: slices + 1 }));
    await system.run(26 * MINUTE_MS);
    const before = [system.counts.tableCalls, system.tables.rowsRead];
    await system.run(6 * MINUTE_MS);
    expect(system.runs().filter(({ result }) => result?.status === 'Succeeded')).toHaveLength(slices + 1);
    return { calls: system.counts.tableCalls - before[0], rows: system.tables.rowsRead - before[1] };
  };
  const [early, late] = [await costAfter(1), await costAfter(60)];
  expect(late.calls).toBeLessThanOrEqual(early.calls);
  expect(late.rows).toBeLessThanOrEqual(early.rows);
});

test('a search for open runs does not go through the runs before them', async () => {
  const job = ({ args }: any) => ({ runMs: args[0].endsWith('-02T05:00') ? HOUR_MS : SECOND_MS });
  const system = new Scenario({ cluster: { job } });
  const search = async () => {
    const before = system.tables.rowsRead;
    const { items } = await system.perform((context) =>
      listRuns(context, { status: 'InProgress', limit: 100 }),
    );
    return { found: items.length, rows: system.tables.rowsRead - before };
  };
  await system.deploy(simpleFactory({ slices: 30 }));
  await system.run(10.5 * MINUTE_MS);
  expect(system.runs()).toHaveLength(30);
  expect(await search()).toEqual({ found: 1, rows: 2 });
  await system.run(HOUR_MS);
  expect(await search()).toEqual({ found: 0, rows: 1 });
});
