import { MINUTE_MS } from '../model/time';
import { earliest } from '../scheduling/due';
import { findNextDueTime } from '../scheduling/next-slices';
import { restartOrchestration } from '../services/durable/restart';
import { SCHEDULER_INSTANCE_ID, startScheduler } from '../services/durable/scheduler';
import { createSnapshot } from '../store/snapshots';
import type { Duty } from './duty';

/** Longer than its step may take. Meanwhile the watchdog wakes each schedule that has work. */
const STALLED_AFTER_MS = 10 * MINUTE_MS;

/** Sees to it that there is a scheduler, and that it waits for the next due time. */
export const checkScheduler: Duty = {
  name: 'scheduler',
  subject: 'the scheduler',
  async run(turn) {
    const { context, current } = turn;
    const { startedAt } = turn.tick;
    const status = await context.orchestrations.status(SCHEDULER_INSTANCE_ID);
    const start = (): Promise<void> => startScheduler(context, startedAt - MINUTE_MS);
    if (status?.state !== 'live') return start();

    const snapshot = createSnapshot(current, new Map(), startedAt);
    const dueTimes = snapshot.catalog
      .owners()
      .map((schedule) => findNextDueTime(snapshot, schedule, startedAt));
    // Where it does not say for what it waits, it is taking a step.
    const waitsUntil = status.nextDueAt === undefined ? status.updatedAt : (status.nextDueAt ?? Infinity);
    const hasMissedEvent = status.nextDueAt !== undefined && waitsUntil > (earliest(dueTimes) ?? Infinity);
    if (!hasMissedEvent && waitsUntil > startedAt - MINUTE_MS) return turn.saveProgress({});
    if (hasMissedEvent) await context.orchestrations.wake(SCHEDULER_INSTANCE_ID);

    // It has stalled only if nothing changes for several ticks. After an outage it needs a moment to resume.
    const { stall } = turn.progress;
    const since = status.updatedAt;
    if (stall?.since !== since) return turn.saveProgress({ stall: { since, noticedAt: startedAt } });
    if (startedAt - stall.noticedAt < STALLED_AFTER_MS) return undefined;
    context.log('warn', "The scheduler's orchestration was found stalled; a new one takes over.", {});
    return restartOrchestration(context, SCHEDULER_INSTANCE_ID, 'It had stalled.', start);
  },
};
