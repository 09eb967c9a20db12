/**
 * When slices failed. Their outcomes say so too, but are stored by slice, so finding the latest there means reading all.
 * Every step reads and writes the ledger, so it keeps only the latest times.
 */
import type { FailureTime, Ledger } from '../model/ledger';
import type { Grid } from '../model/schedule';
import type { Window } from '../model/time';
import { alignPeriod, newestSlicesOver } from './grid';
import { clip, firstOverlapping, subtract, union } from './windows';

export const MAX_FAILURE_TIMES = 200;

/** A cancelled slice is listed apart, and needs no time. */
function findBroken({ stretches }: Ledger): Window[] {
  return stretches.filter((range) => range.state === 'Failed' && range.substate !== 'Canceled');
}

/** Leaves out the times of slices that are not Failed. Gives `ledger` itself where none is left. */
export function addFailureTimes(ledger: Ledger, times: readonly FailureTime[]): Ledger {
  const broken = findBroken(ledger);
  const added = times.filter((time) => firstOverlapping(broken, time));
  if (added.length === 0) return ledger;
  const oldestFirst = [...(ledger.failureTimes ?? []), ...added].sort((a, b) => a.at - b.at);
  const latest = new Map(oldestFirst.map(({ start, end, at }) => [start, { start, end, at }]));
  const newestFirst = [...latest.values()].sort((a, b) => b.at - a.at || b.start - a.start);
  return { ...ledger, failureTimes: newestFirst.slice(0, MAX_FAILURE_TIMES) };
}

/** The failed windows whose time the ledger lacks, if it has room for more. */
export function findMissingFailureTimes(ledger: Ledger): Window[] {
  const { failureTimes = [] } = ledger;
  return failureTimes.length < MAX_FAILURE_TIMES ? subtract(findBroken(ledger), union(failureTimes)) : [];
}

/** The slices in `failed` that have a time, latest failure first. */
export function* listTimedSlices(
  grid: Grid,
  failed: readonly Window[],
  { failureTimes = [] }: Ledger,
): Generator<FailureTime> {
  // After its boundaries have moved, a slice can have several times.
  const listed = new Set<number>();
  for (const time of failureTimes) {
    for (const slice of newestSlicesOver(grid, clip(failed, time))) {
      if (!listed.has(slice.start)) yield { ...slice, at: time.at };
      listed.add(slice.start);
    }
  }
}

/** The rest of `failed`. */
export function findUntimedSlices(
  grid: Grid,
  failed: readonly Window[],
  { failureTimes = [] }: Ledger,
): Window[] {
  return subtract(failed, union(failureTimes.flatMap((time) => alignPeriod(grid, time) ?? [])));
}
