import type { ActivityFunctionCalls } from '../model/orchestration';
import type { Schedule } from '../model/schedule';
import { type Instant, SECOND_MS } from '../model/time';
import { earliest } from '../scheduling/due';
import { findNextDueTime } from '../scheduling/next-slices';
import type { AppContext } from '../services/app-context';
import { createSnapshot } from '../store/snapshots';
import { startSlices } from './step-schedule';

/** Allows for the clocks of two instances. A step that is called earlier than this does not wait. */
const MAX_WAIT_MS = 10 * SECOND_MS;

/** The scheduler's step. It reads the ledgers of those schedules alone of which a slice has fallen due since the last. */
export async function startDueSlices(
  context: AppContext,
  { doneUntil, waitUntil = 0 }: ActivityFunctionCalls['startDueSlices']['input'],
): Promise<ActivityFunctionCalls['startDueSlices']['result']> {
  // A loop, since Node's timers can fire a millisecond early.
  while (context.now() < waitUntil && waitUntil - context.now() <= MAX_WAIT_MS)
    await context.sleep(waitUntil - context.now());
  // Taken first, so that no due time of a later deployment counts as dealt with.
  const now = context.now();
  const current = await context.store.definitions.current();
  if (!current) return { doneUntil: now, nextDueAt: null };
  const snapshot = createSnapshot(current, new Map(), now);
  const schedules = snapshot.catalog.owners();
  // What was due before a schedule was deployed is left to its own orchestration.
  const getDueAt = (schedule: Schedule): Instant =>
    findNextDueTime(snapshot, schedule, Math.max(doneUntil, snapshot.deployed(schedule).liveFrom)) ??
    Infinity;
  const due = schedules.filter((schedule) => getDueAt(schedule) <= now);
  await startSlices(context, current, due, (claim, schedule) => claim.claimedAt >= getDueAt(schedule));
  const nextDueAt = earliest(schedules.map((schedule) => findNextDueTime(snapshot, schedule, now)));
  return { doneUntil: now, nextDueAt: nextDueAt ?? null };
}
