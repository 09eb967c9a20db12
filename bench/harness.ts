/** A scheduler and the simulated cluster that it submits to. All times come from the simulator's record. */
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { serveSimulator, SimulatedCluster } from '../src/local/simulator';
import type { JobRecord, JobScript } from '../src/local/simulator/types';
import { SECOND_MS } from '../src/model/time';
import { LOGIN } from '../test/support/definitions';
import { expectCount, untilCount } from './checks';
import type { Contender, Scheduler, StartOptions } from './contender';
import { readCpuSeconds } from './process-tree';
import { progress } from './report';
import type { Scope } from './scope';
import { countIn, type Counts } from './statistics';

export interface Harness {
  scheduler: Scheduler;
  clusterCalls: Counts;
  /** When the scheduler first asked Livy about a job that had ended. */
  endSeenAt: (job: JobRecord) => number;
  /** Settles as that many jobs have been submitted. */
  posted: (jobs: number) => Promise<unknown>;
  /** Waits for this many jobs, and checks that each ran once and was recorded as a success. */
  finish(jobs: number, stallLimitMs?: number): Promise<JobRecord[]>;
  jobCount: () => number;
}

export const getJobName = (args: string[] | undefined): string => args?.[0]?.split('@')[0] ?? '';

export async function startHarness(
  scope: Scope,
  contender: Contender,
  { getScript, ...options }: Omit<StartOptions, 'clusterUrl'> & { getScript?: (name: string) => JobScript },
): Promise<Harness> {
  progress(`${contender.name}: ${options.label}`);
  const clusterCalls: Counts = {};
  const posts = new EventEmitter();
  let postCount = 0;
  const polls: { batchId: number; at: number }[] = [];
  const cluster = new SimulatedCluster({
    now: Date.now,
    login: LOGIN,
    job: ({ args }) => {
      posts.emit(String(++postCount));
      return { launchMs: 0, queueMs: 0, runMs: 0, ...getScript?.(getJobName(args)) };
    },
    intercept: ({ method, path }) => {
      countIn(clusterCalls, `cluster ${method} ${path.replace(/\/[^/]*\d{2}[^/]*|\/\d\b/g, '/{id}')}`);
      const batchId = /\/batches\/(\d+)/.exec(path)?.[1];
      if (batchId !== undefined) polls.push({ batchId: Number(batchId), at: Date.now() });
      return undefined;
    },
  });
  const server = await serveSimulator(cluster);
  scope.onClose(server.stop);
  const scheduler = await contender.start(scope, { ...options, clusterUrl: server.url });
  const finish = async (expected: number, stallLimitMs?: number): Promise<JobRecord[]> => {
    // The scheduler is left alone until the last POST.
    const submissions = (): number => {
      scheduler.checkAlive();
      return cluster.posts.length;
    };
    await untilCount('submissions', submissions, expected, stallLimitMs);
    await untilCount('recorded successes', () => scheduler.succeeded(), expected);
    const { jobs } = cluster;
    expectCount('submissions', cluster.posts.length, expected);
    expectCount('different jobs', new Set(jobs.map(({ request }) => request.args?.[0])).size, expected);
    expectCount('succeeded jobs', jobs.filter(({ outcome }) => outcome === 'succeeded').length, expected);
    return jobs;
  };
  const endSeenAt = (job: JobRecord): number =>
    polls.find(({ batchId, at }) => batchId === job.batchId && at >= job.endedAt!)!.at;
  return {
    scheduler,
    clusterCalls,
    endSeenAt,
    posted: (jobs) => once(posts, String(jobs)),
    finish,
    jobCount: () => postCount,
  };
}

export async function cpuSecondsSoFar({ pids, storagePid }: Scheduler): Promise<Counts> {
  const { user, system } = process.cpuUsage();
  return {
    scheduler: await readCpuSeconds(pids),
    storage: await readCpuSeconds([storagePid]),
    simulator: (user + system) / 1e6,
  };
}

export function neverEarly(delaysMs: number[]): number[] {
  expectCount('jobs submitted too early', delaysMs.filter((delayMs) => delayMs < 0).length, 0);
  return delaysMs;
}

/** Early enough to count what a scheduler does ahead of a due time. */
export async function untilShortlyBefore(dueAt: number): Promise<void> {
  const waitMs = dueAt - 4 * SECOND_MS - Date.now();
  if (waitMs < 0) throw new Error('The schedules were not in place in time. Is the machine busy?');
  await sleep(waitMs);
}
