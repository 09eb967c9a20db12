/** Which slices a schedule has, and how many are in each state, without listing them. */
import type { Schedule } from '../model/schedule';
import { FIRST_INSTANT, type Instant, LAST_INSTANT, type Window } from '../model/time';
import type { Board } from './board';
import { dueRange, earliest, nextDueTime } from './due';
import { spanNeeded } from './external';
import { alignPeriod, countSlices, sliceFrom } from './grid';
import { producersOf } from './inputs';
import type { SliceStateName } from './slice-state';
import { clip, intersect, subtract, unite } from './windows';

/** A schedule with more slices than this still to come is shown only up to its next one. */
const MAX_FUTURE_SLICES_SHOWN = 100;

function wholeSlices(schedule: Schedule, windows: readonly Window[]): Window[] {
  return unite(windows.flatMap((window) => alignPeriod(schedule.grid, window) ?? []));
}

/** Its active periods, or for other data what its consumers need; and whatever has been touched. */
export function extentOf(board: Board, schedule: Schedule): Window[] {
  const planned =
    schedule.source.kind === 'produced'
      ? schedule.source.producers.flatMap((producer) => board.period(schedule, producer))
      : board.catalog
          .consumersOf(schedule)
          .flatMap((consumer) =>
            board
              .period(consumer.schedule, consumer.producer)
              .flatMap((range) => spanNeeded(board, consumer, range)),
          );
  return wholeSlices(schedule, [...planned, ...board.ledger(schedule).stretches, ...board.running(schedule)]);
}

export function runnablePeriods(board: Board, schedule: Schedule): Window[] {
  return unite(
    producersOf(schedule)
      .filter(({ pipeline }) => !board.catalog.pipeline(pipeline).notRunnable)
      .flatMap((producer) => board.period(schedule, producer)),
  );
}

/** The time covered by the slices of its active periods that have fallen due. */
export function dueExtentOf(board: Board, schedule: Schedule): Window[] {
  return unite(
    producersOf(schedule).flatMap((producer) =>
      clip(board.period(schedule, producer), dueRange(schedule, producer.delayMs, board.now)),
    ),
  );
}

/** The extent, less an endless future. */
export function shownExtentOf(board: Board, schedule: Schedule): Window[] {
  const extent = extentOf(board, schedule);
  const future = clip(extent, { start: board.now, end: LAST_INSTANT });
  let shownUntil = board.now;
  for (let count = 0; count <= MAX_FUTURE_SLICES_SHOWN; count++) {
    const [rest] = clip(future, { start: shownUntil, end: LAST_INSTANT });
    const slice = rest && sliceFrom(schedule.grid, rest.start);
    if (!slice) return extent;
    shownUntil = slice.end;
  }
  const current = sliceFrom(schedule.grid, future[0]?.start ?? board.now);
  const dueAlready = current && schedule.dueAt === 'start' && current.start <= board.now;
  const next = dueAlready ? sliceFrom(schedule.grid, current.end) : current;
  return clip(extent, { start: FIRST_INSTANT, end: next?.end ?? board.now });
}

/** The time covered by the slices in each state. The order of precedence is that of `sliceState`. */
export function windowsByState(
  board: Board,
  schedule: Schedule,
  extent: Window[],
): Record<SliceStateName, Window[]> {
  let rest = extent;
  const take = (windows: readonly Window[]): Window[] => {
    const taken = intersect(rest, wholeSlices(schedule, windows));
    rest = subtract(rest, taken);
    return taken;
  };
  const inState = (state: string): Window[] =>
    board.timeline(schedule).filter((each) => each.state === state);
  const InProgress = take(board.running(schedule));
  const Waiting = take(board.unsettled(schedule, rest));
  const Failed = take(inState('Failed'));
  const Skipped = take(inState('Skipped'));
  return { Waiting, InProgress, Ready: rest, Failed, Skipped };
}

export function countByState(board: Board, schedule: Schedule): Record<SliceStateName, number> {
  const windows = windowsByState(board, schedule, shownExtentOf(board, schedule));
  const count = (state: SliceStateName): number => countSlices(schedule.grid, windows[state]);
  return {
    Waiting: count('Waiting'),
    InProgress: count('InProgress'),
    Ready: count('Ready'),
    Failed: count('Failed'),
    Skipped: count('Skipped'),
  };
}

export function nextDueOf(board: Board, schedule: Schedule): Instant | undefined {
  if (schedule.source.kind !== 'produced') {
    const delayMs = schedule.source.kind === 'external' ? schedule.source.policy.delayMs : 0;
    return nextDueTime(schedule, board.unsettled(schedule, extentOf(board, schedule)), delayMs, board.now);
  }
  return earliest(
    producersOf(schedule).map((producer) =>
      nextDueTime(
        schedule,
        board.unsettled(schedule, board.period(schedule, producer)),
        producer.delayMs,
        board.now,
      ),
    ),
  );
}
