/** The workloads of ten-minute jobs. Each has an app of its own, and they run side by side, since they mostly wait. */
import { setTimeout as sleep } from 'node:timers/promises';
import { activities } from '../src/functions/activities';
import type { JobScript } from '../src/local/simulator/types';
import { ORCHESTRATIONS } from '../src/model/orchestration';
import { HOUR_MS, MINUTE_MS, SECOND_MS, type Window } from '../src/model/time';
import { union } from '../src/scheduling/windows';
import { expectCount, expectSome, MissingTool } from './checks';
import type { Contender, TimedChain } from './contender';
import { getJobName, type Harness, neverEarly, startHarness, untilShortlyBefore } from './harness';
import { type Scope, withScope } from './scope';
import { JOB_MS } from './slice-counts';
import { minus, sum, sumMatching, type Counts } from './statistics';

export const HOURLY_SCHEDULES = 100;
/** The orchestrators and activity functions. The watchdog and the API run on other instances in Azure. */
export const DURABLE_EXECUTIONS = new RegExp(
  `^executions (${[...Object.values(ORCHESTRATIONS), ...Object.keys(activities)].join('|')})$`,
);

/** Jobs that begin together end over this long, so that the ends fall everywhere between two polls. */
const ENDS_SPREAD_MS = 29 * SECOND_MS;
/** Until a cluster's watcher has ended. */
const SETTLE_MS = 65 * SECOND_MS;
const WATCHDOG_INTERVAL_MS = 2 * MINUTE_MS;
const SAMPLE_MS = 100;
/** Flex Consumption bills an instance for at least this long at a time. */
const LEAST_BILLED_MS = SECOND_MS;
/** The longest that the scheduler's step waits for its due time. */
const EARLY_STEP_MS = 3 * SECOND_MS;

export interface Usage {
  seconds: number;
  /** Executions and storage requests, by kind. */
  counts: Counts;
  /** How long an instance is billed for the Durable functions. */
  activeSeconds: number;
}

export interface Batch extends Usage {
  chains: number;
  /** From each first job's end to its dependant's POST. */
  delaysMs: number[];
  /** The same app afterwards. */
  idle: Usage;
}

/** Of the job at this index among `count`. */
export function getLongScript(index: number, count: number, runMs = JOB_MS): JobScript {
  const [launchMs, queueMs] = [5 * SECOND_MS, 10 * SECOND_MS];
  return {
    launchMs,
    queueMs,
    runMs: runMs - launchMs - queueMs + Math.round((index * ENDS_SPREAD_MS) / count),
  };
}

const getIndex = (name: string): number => Number(/\d+/.exec(name)![0]);

async function start(
  scope: Scope,
  contender: Contender,
  label: string,
  getScript: (name: string) => JobScript,
) {
  const harness = await startHarness(scope, contender, { label, getScript });
  if (!(await harness.scheduler.calls?.())?.['executions getHealth'])
    throw new MissingTool('It needs --host func, with a func that counts executions at /stats.');
  return harness;
}

/** Counts until `work` is done. The host says only when executions begin, and only a step before a due time is long. */
async function measureUsage(
  { scheduler }: Harness,
  chains: TimedChain[],
  work: Promise<unknown>,
): Promise<Usage> {
  const [startedAt, first] = [Date.now(), await scheduler.calls!()];
  const active: Window[] = [];
  let [latest, isDone] = [first, false];
  const done = work.finally(() => (isDone = true));
  done.catch(() => undefined);
  for (let sampledAt = startedAt; !isDone; sampledAt = Date.now()) {
    await sleep(SAMPLE_MS);
    const before = latest;
    latest = await scheduler.calls!();
    if (sumMatching(minus(latest, before), DURABLE_EXECUTIONS) > 0)
      active.push({ start: sampledAt, end: Date.now() + LEAST_BILLED_MS });
  }
  await done;
  for (const { dueAt } of chains)
    if (dueAt > startedAt && dueAt < Date.now()) active.push({ start: dueAt - EARLY_STEP_MS, end: dueAt });
  return {
    seconds: (Date.now() - startedAt) / SECOND_MS,
    counts: minus(latest, first),
    activeSeconds: sum(union(active).map(({ start, end }) => end - start)) / SECOND_MS,
  };
}

/** Chains that fall due together. Their first jobs are long, and any others end at once. */
function runBatch(contender: Contender, dueAt: number, count: number, stages: string[]): Promise<Batch> {
  return withScope(async (scope) => {
    const getScript = (name: string): JobScript =>
      name.startsWith(stages[0]!) ? getLongScript(getIndex(name), count) : {};
    const harness = await start(scope, contender, `${count} of ${stages.join(' and ')}`, getScript);
    const chains = Array.from({ length: count }, (_, at) => ({
      dueAt,
      jobs: stages.map((stage) => stage + at),
    }));
    await harness.scheduler.schedule(chains);
    await untilShortlyBefore(dueAt);
    // The API is left alone while the jobs run.
    const finished = sleep(JOB_MS + ENDS_SPREAD_MS).then(() => harness.finish(count * stages.length));
    const usage = await measureUsage(
      harness,
      chains,
      finished.then(() => sleep(SETTLE_MS)),
    );
    expectSome('executions', sumMatching(usage.counts, DURABLE_EXECUTIONS));
    const byName = new Map((await finished).map((job) => [getJobName(job.request.args), job]));
    const delaysMs = chains.flatMap(({ jobs: [first, second] }) =>
      second ? byName.get(second)!.postedAt - byName.get(first!)!.endedAt! : [],
    );
    const idle = await measureUsage(harness, [], sleep(stages.length === 1 ? WATCHDOG_INTERVAL_MS : 0));
    return { ...usage, chains: count, delaysMs: neverEarly(delaysMs), idle };
  });
}

/** A fifth of an hour of schedules that are spread evenly. It begins with the jobs that would be running already. */
function runSpread(contender: Contender, firstDueAt: number): Promise<Usage> {
  return withScope(async (scope) => {
    const gapMs = HOUR_MS / HOURLY_SCHEDULES;
    const running = Math.floor(JOB_MS / gapMs);
    const getScript = (name: string): JobScript =>
      getLongScript(0, 1, JOB_MS - Math.max(running - 1 - getIndex(name), 0) * gapMs);
    const harness = await start(scope, contender, 'spread', getScript);
    const chains = Array.from({ length: HOURLY_SCHEDULES }, (_, at) => ({
      dueAt: firstDueAt + Math.max(at - running + 1, 0) * gapMs,
      jobs: [`Job${at}`],
    }));
    await harness.scheduler.schedule(chains);
    await untilShortlyBefore(firstDueAt);
    await sleep(1.5 * gapMs);
    const before = [harness.jobCount(), await harness.scheduler.succeeded()] as const;
    const usage = await measureUsage(harness, chains, sleep(HOUR_MS / 5));
    expectCount('submissions', harness.jobCount() - before[0], HOURLY_SCHEDULES / 5);
    expectCount('successes', (await harness.scheduler.succeeded()) - before[1], HOURLY_SCHEDULES / 5);
    return usage;
  });
}

export interface LongJobs {
  alone: Batch;
  fewPairs: Batch;
  manyPairs: Batch;
  together: Batch;
  spread: Usage;
}

export async function runLongJobs(contender: Contender): Promise<LongJobs> {
  // The large batches begin later, so that no two apps are busy at once.
  const after = (seconds: number): number => (Math.ceil(Date.now() / SECOND_MS) + seconds) * SECOND_MS;
  const [alone, fewPairs, manyPairs, together, spread] = await Promise.all([
    runBatch(contender, after(65), 1, ['Job']),
    runBatch(contender, after(70), 20, ['Up', 'Down']),
    runBatch(contender, after(160), 200, ['Up', 'Down']),
    runBatch(contender, after(110), HOURLY_SCHEDULES, ['Job']),
    runSpread(contender, after(80)),
  ]);
  return { alone, fewPairs, manyPairs, together, spread };
}
