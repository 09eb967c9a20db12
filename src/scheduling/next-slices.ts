/** Which slices of a produced schedule start now. */
import type { Claim } from '../model/ledger';
import type { Producer, Schedule } from '../model/schedule';
import type { Instant, Window } from '../model/time';
import type { Blocker, ScheduleSnapshot } from './snapshot';
import { dueRange, earliest, nextDueTime } from './due';
import { bisectSlices, sliceBefore, sliceFrom } from './grid';
import { isMonotonic, findInputError, getProducers } from './inputs';
import { clip, firstOverlapping, subtract, union } from './windows';

export type SliceStart = Pick<Claim, 'start' | 'end' | 'tries' | 'fromFailedActivities'>;

export interface Decision {
  starts: SliceStart[];
  /** When the passing of time alone could change the decision, other than by a produced slice falling due. */
  wakeAt: Instant | undefined;
}

/** The time ranges that are waiting for their retry time. */
export function findRetryWaits(
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
): (Window & { notBefore: Instant })[] {
  return snapshot.timeline(schedule).flatMap((statusRange) => {
    const notBefore = statusRange.state === 'Pending' ? statusRange.notBefore : undefined;
    return notBefore !== undefined && notBefore > snapshot.now ? [{ ...statusRange, notBefore }] : [];
  });
}

/** Narrows `rest` to skip every slice that the same missing input blocks, without visiting each. */
function skipBlocked(
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
  blocker: Blocker,
  rest: Window,
  newestFirst: boolean,
): Window {
  if (!isMonotonic(blocker.input.period)) return rest;
  const { input, gap } = blocker;
  const firstWhere = (test: (needed: Window) => boolean): Instant =>
    bisectSlices(schedule.grid, rest, (slice) => {
      const needed = snapshot.needed(schedule, input, slice);
      // If the required input is unknown, give the answer that skips fewer slices.
      return needed === undefined ? !newestFirst : test(needed);
    });
  return newestFirst
    ? { start: rest.start, end: firstWhere((needed) => needed.end > gap.start) }
    : { start: firstWhere((needed) => needed.start >= gap.end), end: rest.end };
}

/**
 * The open slices whose inputs are Ready. Where moved boundaries have left a slice partly done, this gives
 * only the part that remains, so that no moment is processed twice or never.
 */
function* startable(
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
  producer: Producer,
  open: Window[],
  newestFirst: boolean,
): Generator<Window> {
  for (let rest of newestFirst ? open.toReversed() : open) {
    while (rest.start < rest.end) {
      const slice = newestFirst ? sliceBefore(schedule.grid, rest.end) : sliceFrom(schedule.grid, rest.start);
      const [part] = slice ? clip([slice], rest) : [];
      if (!slice || !part) break;
      rest = newestFirst ? { start: rest.start, end: part.start } : { start: part.end, end: rest.end };
      const [blocker] = snapshot.blockers(schedule, producer, slice);
      if (blocker) rest = skipBlocked(snapshot, schedule, blocker, rest, newestFirst);
      else if (!findInputError(producer, slice)) yield part;
    }
  }
}

function* inOrder(
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
  producer: Producer,
  open: Window[],
): Generator<Window> {
  if (producer.order !== 'NewlyDueFirst') {
    yield* startable(snapshot, schedule, producer, open, producer.order === 'NewestFirst');
    return;
  }
  const backfill = union([
    dueRange(schedule, producer.delayMs, snapshot.deployed(schedule).liveFrom),
    ...snapshot
      .timeline(schedule)
      .filter((statusRange) => statusRange.state === 'Pending' && !statusRange.tries),
  ]);
  const fresh = subtract(open, backfill);
  yield* startable(snapshot, schedule, producer, fresh, false);
  yield* startable(snapshot, schedule, producer, subtract(open, fresh), false);
}

/**
 * Counts a producer's running slices. A claim that a deployment has left outside every producer's period counts
 * against each of them.
 */
export function slotsInUse(snapshot: ScheduleSnapshot, schedule: Schedule, producer: Producer): number {
  return snapshot
    .running(schedule)
    .filter((claim) => (snapshot.findProducer(schedule, claim) ?? producer) === producer).length;
}

export function decideStarts(snapshot: ScheduleSnapshot, schedule: Schedule): Decision {
  const retryWaits = findRetryWaits(snapshot, schedule);
  const taken = union([...snapshot.ledger(schedule).claims, ...retryWaits]);
  const starts: SliceStart[] = [];
  for (const producer of getProducers(schedule)) {
    if (snapshot.findPauseReason(schedule, producer)) continue;
    const open = subtract(snapshot.unfinished(schedule, snapshot.period(schedule, producer)), taken);
    let free = producer.concurrency - slotsInUse(snapshot, schedule, producer);
    if (free <= 0) continue;
    const due = clip(open, dueRange(schedule, producer.delayMs, snapshot.now));
    for (const window of inOrder(snapshot, schedule, producer, due)) {
      const statusRange = firstOverlapping(snapshot.timeline(schedule), window);
      const pending = statusRange?.state === 'Pending' ? statusRange : undefined;
      starts.push({
        ...window,
        tries: pending?.tries ?? 0,
        fromFailedActivities: pending?.fromFailedActivities,
      });
      if (--free === 0) break;
    }
  }
  return { starts, wakeAt: earliest(retryWaits.map(({ notBefore }) => notBefore)) };
}

/** When the schedule's next slice falls due, unless it is paused. This needs no ledger. */
export function findNextDueTime(
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
  after: Instant,
): Instant | undefined {
  return earliest(
    getProducers(schedule)
      .filter((producer) => !snapshot.findPauseReason(schedule, producer))
      .map((producer) => nextDueTime(schedule, snapshot.period(schedule, producer), producer.delayMs, after)),
  );
}
