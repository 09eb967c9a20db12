/** The workloads of short jobs. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { JobRecord, JobScript } from '../src/local/simulator/types';
import { MINUTE_MS, SECOND_MS } from '../src/model/time';
import { expectSome, untilCount } from './checks';
import { CONCURRENCY, type Contender, type TimedChain } from './contender';
import {
  cpuSecondsSoFar,
  getJobName,
  type Harness,
  neverEarly,
  startHarness,
  untilShortlyBefore,
} from './harness';
import { type Memory, watchPeakMemory } from './process-tree';
import { withScope } from './scope';
import { minus, type Counts } from './statistics';

/** Between samples, in turn. Even gaps would fall in step with a scheduler's polling, and measure one phase of it. */
const GAPS_SECONDS = [3, 7, 4, 9, 5, 3, 8, 4, 6, 11, 3];
/** Enough for each of Airflow's workers to have run a task before a delay is timed. */
const WARM_UP_SLICES = 2 * CONCURRENCY;

export interface Backfill extends Memory {
  slices: number;
  perSecond: number;
  /** By process, from the first POST to the last, as the rate is. */
  cpuSeconds: Counts;
  calls: Counts;
}

export function runBackfill(contender: Contender, slices: number, runMs = 0): Promise<Backfill> {
  return withScope(async (scope) => {
    const { scheduler, clusterCalls, posted, finish } = await startHarness(scope, contender, {
      label: `backfill-${slices}`,
      getScript: () => ({ runMs }),
    });
    const cpuAtPost = (jobs: number): Promise<Counts> => posted(jobs).then(() => cpuSecondsSoFar(scheduler));
    const cpu = Promise.all([cpuAtPost(1), cpuAtPost(slices)]).then(([first, last]) => minus(last, first));
    // A rejection is handled where it is awaited below, unless another error comes first.
    cpu.catch(() => undefined);
    await scheduler.backfill(slices);
    const peakMemory = watchPeakMemory(scope, scheduler.pids);
    const postTimes = (await finish(slices)).map(({ postedAt }) => postedAt);
    return {
      slices,
      perSecond: ((slices - 1) * SECOND_MS) / (postTimes.at(-1)! - postTimes[0]!),
      cpuSeconds: await cpu,
      calls: { ...(await scheduler.calls?.()), ...clusterCalls },
      ...(await peakMemory()),
    };
  });
}

const KILLS = 3;

/** The seconds that a backfill of one-second jobs takes, from its deployment, if the scheduler is killed meanwhile. */
export function runWithKills(contender: Contender, slices: number): Promise<number> {
  return withScope(async (scope) => {
    const { scheduler, finish, jobCount } = await startHarness(scope, contender, {
      label: 'recovery',
      getScript: () => ({ runMs: SECOND_MS }),
    });
    const startedAt = Date.now();
    await scheduler.backfill(slices);
    // A kill between a claim and its POST holds that slice for the whole quiet period.
    const stallLimitMs = 15 * MINUTE_MS;
    for (let kill = 1; kill <= KILLS; kill++) {
      await untilCount('submissions', jobCount, Math.floor((kill * slices) / (KILLS + 1)), stallLimitMs);
      await sleep(Math.random() * SECOND_MS);
      await scheduler.crash!();
    }
    await finish(slices, stallLimitMs);
    return (Date.now() - startedAt) / SECOND_MS;
  });
}

export function runPolledJob(contender: Contender, runMs: number): Promise<number> {
  return withScope(async (scope) => {
    const harness = await startHarness(scope, contender, {
      label: 'looks',
      pollEachSecond: true,
      getScript: () => ({ runMs }),
    });
    await harness.scheduler.backfill(1);
    await harness.finish(1);
    const looks = harness.clusterCalls['cluster GET /livy/batches/{id}'] ?? 0;
    expectSome('looks at the job', looks);
    return looks;
  });
}

/** Gives each sample's due time and jobs. An extra chain runs first, and is left out. */
async function runChains(
  { scheduler, finish }: Harness,
  samples: number,
  stages: string[],
): Promise<{ dueAt: number; jobs: JobRecord[] }[]> {
  await scheduler.backfill(WARM_UP_SLICES);
  await finish(WARM_UP_SLICES);
  const firstDueAt =
    Math.ceil((Date.now() + scheduler.getLeadMs(samples * stages.length)) / SECOND_MS) * SECOND_MS;
  const chains: TimedChain[] = [];
  for (let index = 0, dueAt = firstDueAt; index <= samples; index++) {
    chains.push({ dueAt, jobs: stages.map((stage) => `${stage}${index}`) });
    dueAt += GAPS_SECONDS[index % GAPS_SECONDS.length]! * SECOND_MS;
  }
  await scheduler.schedule(chains);
  if (Date.now() >= firstDueAt)
    throw new Error('The schedules were not in place in time. Is the machine busy?');
  const jobs = await finish(WARM_UP_SLICES + chains.length * stages.length);
  const byName = new Map(jobs.map((job) => [getJobName(job.request.args), job]));
  return chains.slice(1).map(({ dueAt, jobs }) => ({ dueAt, jobs: jobs.map((name) => byName.get(name)!) }));
}

export function runDueSlices(contender: Contender, samples: number): Promise<number[]> {
  return withScope(async (scope) => {
    const chains = await runChains(await startHarness(scope, contender, { label: 'due' }), samples, ['Due']);
    return neverEarly(chains.map(({ dueAt, jobs: [job] }) => job!.postedAt - dueAt));
  });
}

export interface Rush extends Backfill {
  firstPostMs: number;
  lastPostMs: number;
}

/** Schedules that all fall due in the same second, measured from then until the last POST. */
export function runRush(contender: Contender, slices: number): Promise<Rush> {
  return withScope(async (scope) => {
    const { scheduler, posted, finish } = await startHarness(scope, contender, { label: `rush-${slices}` });
    await scheduler.backfill(WARM_UP_SLICES);
    await finish(WARM_UP_SLICES);
    const dueAt = Math.ceil((Date.now() + scheduler.getLeadMs(slices)) / SECOND_MS) * SECOND_MS;
    await scheduler.schedule(
      Array.from({ length: slices }, (_, index) => ({ dueAt, jobs: [`Rush${index}`] })),
    );
    await untilShortlyBefore(dueAt);
    const peakMemory = watchPeakMemory(scope, scheduler.pids);
    const readUsage = (): Promise<[Counts, Counts | undefined]> =>
      Promise.all([cpuSecondsSoFar(scheduler), scheduler.calls?.()]);
    const [cpuBefore, callsBefore = {}] = await readUsage();
    const atLastPost = posted(WARM_UP_SLICES + slices).then(readUsage);
    atLastPost.catch(() => undefined);
    // The first POST waits for every schedule's step.
    const jobs = (await finish(WARM_UP_SLICES + slices, 20 * MINUTE_MS)).slice(WARM_UP_SLICES);
    const delaysMs = neverEarly(jobs.map(({ postedAt }) => postedAt - dueAt));
    const [cpu, calls = {}] = await atLastPost;
    return {
      slices,
      firstPostMs: delaysMs[0]!,
      lastPostMs: delaysMs.at(-1)!,
      perSecond: (slices * SECOND_MS) / delaysMs.at(-1)!,
      cpuSeconds: minus(cpu, cpuBefore),
      calls: minus(calls, callsBefore),
      ...(await peakMemory()),
    };
  });
}

export interface Dependants {
  afterEndMs: number[];
  /** Without the wait for the next poll, which is the same for any scheduler. */
  afterPollMs: number[];
}

export function runDependants(contender: Contender, samples: number): Promise<Dependants> {
  // Spread evenly over a second, so that the ends fall everywhere between two polls.
  const getScript = (name: string): JobScript =>
    name.startsWith('Up')
      ? { runMs: Math.round((5 + Math.abs(Number(name.slice(2)) - 0.5) / samples) * SECOND_MS) }
      : {};
  return withScope(async (scope) => {
    const harness = await startHarness(scope, contender, {
      label: 'dependant',
      pollEachSecond: true,
      getScript,
    });
    const chains = await runChains(harness, samples, ['Up', 'Down']);
    const delaysAfter = (getTime: (up: JobRecord) => number): number[] =>
      neverEarly(chains.map(({ jobs: [up, down] }) => down!.postedAt - getTime(up!)));
    return {
      afterEndMs: delaysAfter(({ endedAt }) => endedAt!),
      afterPollMs: delaysAfter(harness.endSeenAt),
    };
  });
}
