/** What one hourly slice with a 10-minute job makes the app do, in virtual time. */
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso } from '../src/model/time';
import { activity, cluster, dataset, pipeline, storage } from '../test/support/definitions';
import { expectCount, expectSome } from './checks';
import { hourAt, writeLedger } from './slice-history';
import { minus, type Counts, sumMatching } from './statistics';
import { EXECUTIONS, VirtualApp } from './virtual-app';

export const JOB_MS = 10 * MINUTE_MS;
export const DUE_AT = Date.UTC(2026, 0, 1);
/** A whole number of the watchdog's ticks. */
const WINDOW_MS = 20 * MINUTE_MS;

export interface SliceCounts {
  runMs: number;
  seed: number;
  /** Above what the idle app does in the same time. */
  counts: Counts;
  /** The executions that the POST waited for, in order. */
  hops: string[];
  /** From the job's end to the run's. */
  noticedAfterMs: number;
}

/** `slices` hourly slices from `start`, of each schedule. */
function hourlyFactory(names: string[], start: number, slices: number, more = {}): object[] {
  const period = [toIso(start), toIso(start + slices * HOUR_MS)] as const;
  return [
    storage(),
    cluster(),
    ...names.flatMap((name) => [
      dataset(name),
      pipeline(`P${name}`, ...period, [activity('Job', name)], more),
    ]),
  ];
}

/** An app whose schedule has this many finished slices, half an hour before the next is due. */
export async function createAppWithHistory(finished: number, runMs: number, seed = 0): Promise<VirtualApp> {
  const job = { launchMs: 5 * SECOND_MS, queueMs: 10 * SECOND_MS };
  const app = new VirtualApp(DUE_AT - 31 * MINUTE_MS, () => ({ ...job, runMs }), seed);
  const { start } = hourAt(DUE_AT, -finished - 1);
  // One more slice follows, as it would for a schedule that goes on.
  const deploy = (isPaused: boolean): Promise<unknown> =>
    app.deploy(hourlyFactory(['Out'], start, finished + 2, { isPaused }));
  await deploy(true);
  await app.perform(({ store }) => writeLedger(store, start, finished));
  await deploy(false);
  await app.run(2 * MINUTE_MS);
  return app;
}

/** Once the schedule's step has started the run, the schedule's own executions are off the critical path. */
function hopsToPost(callLog: string[]): string[] {
  const executions = callLog
    .slice(0, callLog.indexOf('cluster POST'))
    .filter((kind) => EXECUTIONS.test(kind) && !kind.startsWith('timer'));
  const runStart = executions.includes('episode run') ? executions.indexOf('episode run') : executions.length;
  const step = executions.lastIndexOf('activity startDueSlices', runStart);
  if (step < 0) throw new Error(`No scheduling step came before the POST: ${executions.join(', ')}.`);
  return executions.filter((kind, index) => index <= step || !/scheduler?$/i.test(kind));
}

async function countSlice(runMs: number, seed: number): Promise<SliceCounts> {
  const app = await createAppWithHistory(1, runMs, seed);
  const idle = await app.countOver(WINDOW_MS);
  await app.run(DUE_AT - 10 * SECOND_MS - app.timeline.now());
  const from = app.callLog.length;
  const busy = await app.countOver(WINDOW_MS);
  expectCount('jobs', app.cluster.jobs.length, 1);
  expectCount('succeeded runs', app.succeededRuns(), 1);
  expectCount('watchdog ticks', busy['timer watchdog']!, idle['timer watchdog']!);
  expectSome('Table calls', sumMatching(minus(busy, idle), /^table /));
  return {
    runMs,
    seed,
    counts: minus(busy, idle),
    hops: hopsToPost(app.callLog.slice(from)),
    noticedAfterMs: app.runs()[0]!.result!.endedAt - app.cluster.jobs[0]!.endedAt!,
  };
}

/**
 * Jobs of 10 minutes and up to 29 s more, so that their ends fall everywhere between two polls. Each has a seed of
 * its own: the slice falls due at a tick of the watchdog, and the delays of calls decide which of the two is first.
 */
export async function sampleSlices(): Promise<SliceCounts[]> {
  const samples: SliceCounts[] = [];
  for (let at = 0; at < 30; at++) samples.push(await countSlice(JOB_MS + at * SECOND_MS, at));
  return samples;
}

export function highestBy(samples: SliceCounts[], getValue: (sample: SliceCounts) => number): SliceCounts {
  return samples.reduce((highest, sample) => (getValue(sample) > getValue(highest) ? sample : highest));
}

export const countExecutions = ({ counts }: SliceCounts): number => sumMatching(counts, EXECUTIONS);

/** The longest delay is that of a job that ends just after a poll, which lies between two samples. */
export async function worstNoticeMs(samples: SliceCounts[]): Promise<number> {
  const { runMs, seed, noticedAfterMs } = highestBy(samples, (sample) => sample.noticedAfterMs);
  const delaysMs = [noticedAfterMs];
  for (let earlierMs = 50; earlierMs <= 2 * SECOND_MS; earlierMs += 50)
    delaysMs.push((await countSlice(runMs - earlierMs, seed)).noticedAfterMs);
  return Math.max(...delaysMs);
}
