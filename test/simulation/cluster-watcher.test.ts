/** One watcher polls all of a cluster's jobs. Whatever happens to it, no job's end goes unseen for long. */
import { startManualRun } from '../../src/api/routes/manual-runs';
import type { JobScript } from '../../src/local/simulator/types';
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso } from '../../src/model/time';
import { requestCancel } from '../../src/steps/shared/cancel';
import { activity, cluster, dataset, pipeline, storage } from '../support/definitions';
import * as v2 from '../support/v2-definitions';
import { Scenario } from './scenario';

const DUE_AT = Date.parse('2026-02-01T00:00:00Z');
const START: JobScript = { launchMs: 5 * SECOND_MS, queueMs: 10 * SECOND_MS };
const BAD_GATEWAY = { reply: { status: 502, body: 'Bad Gateway' } };

/** `count` jobs that are submitted together, each with a dependant that ends at once. Their ends are a second apart. */
async function startJobs(count: number, runMs: number, settings = {}) {
  const job = ({ args }: any): JobScript => {
    const [, index] = /^Up(\d+)/.exec(args[0]) ?? [];
    return index
      ? { ...START, runMs: runMs + (Number(index) % 20) * SECOND_MS }
      : { launchMs: 0, queueMs: 0, runMs: 0 };
  };
  const system = new Scenario({ now: DUE_AT - MINUTE_MS, cluster: { job }, settings });
  const pairs = Array.from({ length: count }, (_, at) => [
    dataset(`Up${at}`),
    dataset(`Down${at}`),
    pipeline(`P${at}`, toIso(DUE_AT - HOUR_MS), toIso(DUE_AT), [
      activity(`Up${at}`, `Up${at}`),
      activity(`Down${at}`, `Down${at}`, { inputs: [`Up${at}`] }),
    ]),
  ]);
  await system.deploy([storage(), cluster(), ...pairs.flat()]);
  await system.run(DUE_AT - 10 * SECOND_MS - system.timeline.now());
  return system;
}

/** Lets every pair end, and gives the time from each first job's end to its dependant's submission, shortest first. */
async function finish(system: Scenario, count: number, limitMs = 2 * HOUR_MS) {
  const { cluster } = system;
  await system.until(() => cluster.posts.length === 2 * count, limitMs);
  await system.run(90 * SECOND_MS);
  expect(system.runs().map(({ result, attempts }) => [result?.status, attempts.length])).toEqual(
    Array(2 * count).fill(['Succeeded', 1]),
  );
  const find = (name: string) => cluster.jobs.find(({ request }) => request.args![0].startsWith(`${name}@`))!;
  const delaysMs = Array.from(
    { length: count },
    (_, at) => find(`Down${at}`).postedAt - find(`Up${at}`).endedAt!,
  );
  return delaysMs.sort((a, b) => a - b);
}

const findWatcher = (system: Scenario) =>
  system.instances.summaries().find(({ name }) => name === 'clusterWatcher')!;

async function measurePairs(count: number, runMs: number) {
  const system = await startJobs(count, runMs);
  const before = system.counts.executions;
  const delaysMs = await finish(system, count);
  return { executions: (system.counts.executions - before) / count, medianMs: delaysMs[count / 2], system };
}

test('jobs share their polls, so more of them or longer ones cost little more, and ends are seen soon', async () => {
  const twenty = await measurePairs(20, 10 * MINUTE_MS);
  expect(twenty.executions).toBeLessThanOrEqual(50);
  expect(twenty.medianMs).toBeLessThanOrEqual(6 * SECOND_MS);
  expect((await measurePairs(60, 10 * MINUTE_MS)).executions).toBeLessThan(twenty.executions);
  expect((await measurePairs(20, HOUR_MS)).executions).toBeLessThanOrEqual(2 * twenty.executions);
  expect(findWatcher(twenty.system).runtimeStatus).toBe('Completed');
  expect(twenty.system.tables.rows('SparksliceState', 'watchedJob').size).toBe(0);
});

test('no job folder is read and no job is submitted before it is due', async () => {
  const system = await startJobs(3, MINUTE_MS);
  const calledAt: number[] = [];
  system.faultFor = ({ label }) =>
    void (/^(blob list|POST|GET)/.test(label) && calledAt.push(system.timeline.now()));
  await finish(system, 3);
  expect(Math.min(...calledAt)).toBeGreaterThanOrEqual(DUE_AT);
  expect(system.cluster.jobs[0].postedAt - DUE_AT).toBeLessThan(500);
});

test("a running job's application is stored without waking its run", async () => {
  const system = await startJobs(3, 10 * MINUTE_MS);
  const called = new Set<string>();
  system.onActivity = (name) => called.add(name);
  await system.run(2 * MINUTE_MS);
  expect(system.runs().map(({ attempts }) => attempts[0])).toMatchObject(
    Array(3).fill({ livyState: 'running', applicationId: expect.stringMatching(/^application_/) }),
  );
  expect(called).not.toContain('pollJob');
});

test.each([
  ['few other batches', 0, 1],
  ["hundreds of other people's batches", 400, 2],
])('a poll lists the batches and asks for none by id, with %s in Livy', async (_, others, listings) => {
  const system = await startJobs(10, 10 * MINUTE_MS);
  for (let at = 0; at < others; at++) system.cluster.startForeignJob({ runMs: HOUR_MS });
  await system.run(2.5 * MINUTE_MS);
  const [calls, polls] = [[] as string[], new Set<number>()];
  system.faultFor = ({ kind, label, execution }) => {
    if (kind === 'cluster') calls.push(label.split('?')[0]);
    if (kind === 'cluster') polls.add(execution.id);
    return undefined;
  };
  await system.until(() => polls.size === 5);
  await system.run(SECOND_MS);
  expect(calls).toEqual(Array(5 * listings).fill('GET /livy/batches'));
});

test('a gateway that refuses the listing is asked for each job, and no run is woken for that', async () => {
  const system = await startJobs(5, 5 * MINUTE_MS);
  system.faultFor = ({ label }) =>
    /\/batches\?from=0&size=\d\d/.test(label) ? { name: 'refused', cluster: BAD_GATEWAY } : undefined;
  let runPolls = 0;
  system.onActivity = (name) => name === 'pollJob' && runPolls++;
  expect((await finish(system, 5)).at(-1)).toBeLessThan(31 * SECOND_MS);
  expect(runPolls).toBe(5);
});

// Without YARN, a job's outcome is lost once Livy has forgotten its batch, ten minutes after its end.
describe.each([
  ['with YARN', {}],
  ['with Livy alone', { SPARKSLICE_USE_YARN: 'false' }],
])('%s, ends are seen within minutes', (_, settings) => {
  const start = async () => {
    const system = await startJobs(4, 3 * MINUTE_MS, settings);
    await system.run(3 * MINUTE_MS);
    return system;
  };

  test('when the watcher is terminated again and again', async () => {
    const system = await start();
    const terminate = () => {
      system.host!.durable.terminate(findWatcher(system).instanceId);
      system.timeline.after(500, terminate);
    };
    terminate();
    expect((await finish(system, 4)).at(-1)).toBeLessThan(2.1 * MINUTE_MS);
  });

  test('when the watcher has stalled', async () => {
    const system = await start();
    system.suspend((instanceId) => instanceId.startsWith('clusterWatcher:'));
    expect((await finish(system, 4)).at(-1)).toBeLessThan(2.1 * MINUTE_MS);
  });

  test.each([1, 3])('when the first %i events to each run are lost', async (lostEvents) => {
    const system = await start();
    const sent = new Map<string, number>();
    system.faultFor = ({ kind, label }) => {
      if (kind !== 'wake') return undefined;
      sent.set(label, (sent.get(label) ?? 0) + 1);
      return sent.get(label)! <= lostEvents ? { name: 'lost', effect: false, answer: 'success' } : undefined;
    };
    const delaysMs = await finish(system, 4);
    expect(delaysMs[0]).toBeGreaterThan(lostEvents * MINUTE_MS);
    expect(delaysMs.at(-1)).toBeLessThan((2 * lostEvents + 1.5) * MINUTE_MS);
  });

  test('when the cluster stops answering for a while, and the runs say so meanwhile', async () => {
    const system = await start();
    system.faultFor = ({ kind }) =>
      kind === 'cluster' ? { name: 'outage', cluster: BAD_GATEWAY } : undefined;
    await system.run(40 * SECOND_MS);
    expect(system.runs().map(({ attempts }) => attempts[0].silence?.reason)).toEqual(
      Array(4).fill(expect.stringContaining('502')),
    );
    await system.run(3 * MINUTE_MS);
    system.faultFor = () => undefined;
    await finish(system, 4, 40 * SECOND_MS);
  });
});

test('a terminated watcher is replaced, and so is one that has lost a message', async () => {
  const system = await startJobs(4, HOUR_MS);
  const countPolls = async () => {
    let polls = 0;
    system.onActivity = (name) => name === 'pollCluster' && polls++;
    await system.run(MINUTE_MS);
    return polls;
  };
  await system.run(MINUTE_MS);
  system.host!.durable.terminate(findWatcher(system).instanceId);
  await system.run(2 * MINUTE_MS);
  expect(await countPolls()).toBeGreaterThanOrEqual(7);

  system.deliveryDelaysFor = ({ instanceId }) => (instanceId.startsWith('clusterWatcher:') ? [] : [0]);
  await system.run(10 * SECOND_MS);
  system.deliveryDelaysFor = () => [0];
  expect(await countPolls()).toBe(0);
  await system.run(10 * MINUTE_MS);
  expect(await countPolls()).toBeGreaterThanOrEqual(3);
});

test('after an outage the jobs go back to the watcher', async () => {
  const system = await startJobs(4, HOUR_MS);
  await system.run(MINUTE_MS);
  system.faultFor = ({ kind }) => (kind === 'cluster' ? { name: 'outage', cluster: BAD_GATEWAY } : undefined);
  await system.run(5 * MINUTE_MS);
  system.faultFor = () => undefined;
  await system.run(2 * MINUTE_MS);
  const called = new Set<string>();
  system.onActivity = (name) => called.add(name);
  await system.run(10 * MINUTE_MS);
  expect([...called]).toEqual(['pollCluster']);
});

test('where every wake event is lost, a run still ends at its own check', async () => {
  const system = await startJobs(2, MINUTE_MS);
  system.faultFor = ({ kind }) =>
    kind === 'wake' ? { name: 'lost', effect: false, answer: 'success' } : undefined;
  await finish(system, 2, 16 * MINUTE_MS);
});

test('a run whose job cannot be handed over polls it itself', async () => {
  const system = await startJobs(2, 2 * MINUTE_MS);
  system.faultFor = ({ label }) =>
    label === 'table create watchedJob' ? { name: 'fails', effect: false, answer: 'error' } : undefined;
  expect((await finish(system, 2)).at(-1)).toBeLessThan(31 * SECOND_MS);
  expect(findWatcher(system)).toBeUndefined();
});

test('a run tries again to start a watcher that could not be started', async () => {
  const system = await startJobs(1, 10 * SECOND_MS);
  let failures = 0;
  system.faultFor = ({ label }) =>
    label.startsWith('start clusterWatcher') && failures++ === 0
      ? { name: 'fails', effect: false, answer: 'error' }
      : undefined;
  expect((await finish(system, 1))[0]).toBeLessThan(31 * SECOND_MS);
  expect(failures).toBe(2);
});

test('a poll that fails does not use up the event that announced a cancellation', async () => {
  const system = await startJobs(1, HOUR_MS);
  await system.run(2.5 * MINUTE_MS);
  let failures = 0;
  system.faultFor = ({ execution }) =>
    execution.name === 'pollJob' && failures++ === 0
      ? { name: 'fails', effect: false, answer: 'error' }
      : undefined;
  await system.perform((context) => requestCancel(context, system.runs()[0].runId, 'Stop.'));
  await system.until(() => system.runs()[0].result, 20 * SECOND_MS);
  expect(system.cluster.jobs).toMatchObject([{ outcome: 'killed' }]);
});

test('a run whose record cannot be read holds up no other', async () => {
  const system = await startJobs(4, 3 * MINUTE_MS);
  await system.run(MINUTE_MS);
  const [{ cells }] = system.tables.rows('SparksliceRuns', 'run').values();
  const damaged = system.runs().at(-1)!;
  cells.formatVersion = 99;
  system.cluster.killInYarn(damaged.attempts[0].applicationId!);
  await system.until(() => system.cluster.posts.length === 7, 3 * MINUTE_MS);
  await system.run(15 * MINUTE_MS);
  expect(system.tables.rows('SparksliceState', 'watchedJob').size).toBe(0);
});

test("a launcher's log that cannot be read wakes no run", async () => {
  const system = await startJobs(4, 3 * MINUTE_MS);
  let [failures, runPolls] = [0, 0];
  system.faultFor = ({ label }) =>
    label.includes('/log?') && ++failures ? { name: 'fails', cluster: BAD_GATEWAY } : undefined;
  system.onActivity = (name) => name === 'pollJob' && runPolls++;
  await system.run(MINUTE_MS);
  expect([failures > 4, runPolls]).toEqual([true, 0]);
});

test('a poll of many jobs on a slow cluster ends in time', async () => {
  const system = await startJobs(100, HOUR_MS);
  await system.run(2 * MINUTE_MS);
  let longestMs = 0;
  system.faultFor = ({ kind, label, execution }) => {
    if (execution.name === 'pollCluster')
      longestMs = Math.max(longestMs, system.timeline.now() - execution.startedAt);
    const stallMs = label.includes('?from=') ? HOUR_MS : 25 * SECOND_MS;
    return kind === 'cluster' ? { name: 'slow', stall: 'before', stallMs } : undefined;
  };
  await system.run(10 * MINUTE_MS);
  expect(longestMs).toBeGreaterThan(30 * SECOND_MS);
  expect(longestMs).toBeLessThan(90 * SECOND_MS);
});

describe('a run of 40 parallel jobs', () => {
  async function startWideRun() {
    const system = new Scenario({ cluster: { job: () => ({ ...START, runMs: HOUR_MS }) } });
    const jobs = Array.from({ length: 40 }, (_, index) => v2.spark(`Job${index}`));
    await system.deploy([...v2.linkedServices, v2.pipeline('P', jobs)]);
    await system.perform((context) => startManualRun(context, 'P', {}));
    return system;
  }

  test('has their progress stored in shared writes', async () => {
    const system = await startWideRun();
    let writes = 0;
    system.faultFor = ({ label, execution }) =>
      void (execution.name === 'pollCluster' && label === 'table replace run' && writes++);
    await system.run(2 * MINUTE_MS);
    expect(system.runs()[0].attempts.filter(({ applicationId }) => applicationId)).toHaveLength(40);
    expect(writes).toBeLessThan(20);
  });

  test('is woken once when the watcher gets no answer', async () => {
    const system = await startWideRun();
    await system.run(2 * MINUTE_MS);
    let wakes = 0;
    system.faultFor = ({ kind, execution }) => {
      if (kind === 'wake' && execution.name === 'pollCluster') wakes++;
      return kind === 'cluster' && wakes === 0 ? { name: 'outage', cluster: BAD_GATEWAY } : undefined;
    };
    await system.run(MINUTE_MS);
    expect(wakes).toBe(1);
  });
});
