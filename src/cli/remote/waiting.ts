import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiRun, ApiSchedule, ApiSlice, SliceRef } from '../../api/objects';
import { MINUTE_MS, SECOND_MS } from '../../model/time';
import { EXIT, type ExitStatus, failedIf } from '../outcome';
import type { Terminal } from '../terminal/terminal';
import { firstLine, plural, stateText } from '../terminal/text';
import { displayDuration, timeTaken } from '../times';
import type { Client } from './client';
import { isOutage } from './errors';
import { failedRunLines, hintLine, logHintLines } from './overview';
import { canProgress, readSlices } from './progress';

const POLL_MS = { first: 250, longest: 5 * SECOND_MS };
/** Longer than a restart or a deployment of the app takes. */
const OUTAGE_LIMIT_MS = 2 * MINUTE_MS;

/** Calls `ask` at growing intervals until it returns a value. Tolerates a restart of the app. */
export async function poll<T>(terminal: Terminal, ask: () => Promise<T | undefined>): Promise<T> {
  const startedAtMs = performance.now();
  let answeredAtMs = startedAtMs;
  for (;;) {
    try {
      const answer = await ask();
      if (answer !== undefined) return answer;
      answeredAtMs = performance.now();
    } catch (error) {
      if (!isOutage(error) || performance.now() - answeredAtMs > OUTAGE_LIMIT_MS) throw error;
      terminal.progress('The app does not answer. Trying again.');
    }
    await sleep(Math.min(POLL_MS.first + (performance.now() - startedAtMs) / 20, POLL_MS.longest));
  }
}

export function waitForRun(terminal: Terminal, client: Client, id: string): Promise<ApiRun> {
  const startedAtMs = performance.now();
  return poll(terminal, async () => {
    const run = await client.call('getRun', { params: { id } });
    if (run.endedAt !== null) return run;
    const waitedMs = performance.now() - startedAtMs;
    terminal.progress(
      `${run.status}${waitedMs < SECOND_MS ? '' : ` (${displayDuration(waitedMs)})`}: ${firstLine(run.reason)}`,
    );
    return undefined;
  });
}

export async function printEndOfRun(terminal: Terminal, client: Client, run: ApiRun): Promise<ExitStatus> {
  terminal.print(stateText(run.status), run.startedAt ? ` after ${timeTaken(run)}.` : '.');
  if (run.status === 'Succeeded') {
    terminal.printAll(await logHintLines(client, run));
    return EXIT.done;
  }
  terminal.printAll(await failedRunLines(client, run, run.error?.message ?? run.reason));
  return EXIT.failed;
}

export type Counts = ApiSchedule['counts'];

function noCounts(): Counts {
  return { Ready: 0, Failed: 0, InProgress: 0, Waiting: 0, Skipped: 0 };
}

/** The current state of the slices that a command is waiting for. */
interface SliceProgress {
  counts: Counts;
  waiting(): Promise<ApiSlice[]> | ApiSlice[];
}

/** Counts all slices that runs produce, and the failed slices of other schedules. */
export async function readOverallProgress(client: Client): Promise<SliceProgress> {
  const total = noCounts();
  const schedules = (await client.list('listSchedules')).items.filter((each) => !each.sharesSlicesWith);
  for (const { kind, counts } of schedules) {
    const states = kind === 'produced' ? (Object.keys(total) as (keyof Counts)[]) : (['Failed'] as const);
    for (const state of states) total[state] += counts[state];
  }
  // List InProgress after Waiting, so that a slice that starts between the two requests is not missed.
  const open = async ({ name }: ApiSchedule): Promise<ApiSlice[]> => {
    const inState = async (state: ApiSlice['state']): Promise<ApiSlice[]> =>
      (await client.list('listSlices', { params: { name }, query: { state, outcomes: false } })).items;
    return [...(await inState('Waiting')), ...(await inState('InProgress'))];
  };
  const withWaiting = schedules.filter(({ kind, counts }) => kind === 'produced' && counts.Waiting > 0);
  return { counts: total, waiting: async () => (await Promise.all(withWaiting.map(open))).flat() };
}

export async function readProgress(client: Client, refs: SliceRef[]): Promise<SliceProgress> {
  const counts = noCounts();
  const slices = await readSlices(client, refs);
  for (const { state } of slices) counts[state]++;
  return { counts, waiting: () => slices.filter(({ state }) => state === 'Waiting') };
}

function describeCounts({ Ready, Failed, InProgress, Waiting }: Counts): string {
  return `${plural(Ready, 'slice')} Ready, ${Failed} Failed, ${InProgress} running, ${Waiting} waiting`;
}

/** Waits until every counted slice has finished, or the remaining ones are blocked. */
export function waitForSlices(
  terminal: Terminal,
  client: Client,
  read: () => Promise<SliceProgress>,
): Promise<Counts> {
  // Slices are not all read at the same moment, so they count as blocked only if two polls in a row agree.
  let lastBlockedCounts: string | undefined;
  return poll(terminal, async () => {
    const { idle } = await client.call('getStatus');
    const progress = await read();
    const { counts } = progress;
    if (idle || counts.InProgress + counts.Waiting === 0) return counts;
    const isBlocked = counts.InProgress === 0 && !(await canProgress(client, await progress.waiting()));
    if (isBlocked && lastBlockedCounts === JSON.stringify(counts)) return counts;
    lastBlockedCounts = isBlocked ? JSON.stringify(counts) : undefined;
    terminal.progress(describeCounts(counts));
    return undefined;
  });
}

export function printCounts(terminal: Terminal, client: Client, counts: Counts): ExitStatus {
  terminal.print(`${describeCounts(counts)}.`);
  if (counts.Failed + counts.Waiting > 0) terminal.print(...hintLine('Why', client.commandLine('status')));
  return failedIf(counts.Failed > 0);
}
