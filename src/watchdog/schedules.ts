import type { Schedule } from '../model/schedule';
import { MINUTE_MS } from '../model/time';
import { decideNextWork, hasOwnWork, needsOrchestration } from '../scheduling/decide';
import type { ScheduleSnapshot } from '../scheduling/snapshot';
import { scheduleInstanceId, startSchedule } from '../services/durable/schedules';
import { stepSchedule } from '../steps/step-schedule';
import type { Duty } from './duty';

/** A tick often comes at a due time, when the scheduler is about to start many slices anyway. */
const LATE_AFTER_MS = MINUTE_MS / 2;
/** After an outage every schedule is overdue, and its orchestration needs a moment to resume. */
const OVERDUE_AFTER_MS = 5 * MINUTE_MS;

function hasWork(snapshot: ScheduleSnapshot, schedule: Schedule): boolean {
  return decideNextWork(snapshot, schedule).starts.length > 0;
}

/** Starts an orchestration that is needed and missing, and wakes one that sleeps while it has work. An idle schedule costs no call. */
export const checkSchedules: Duty = {
  name: 'schedules',
  subject: 'a schedule',
  async run(turn) {
    const { context } = turn;
    const snapshot = await turn.readSnapshot(turn.tick.startedAt - LATE_AFTER_MS);
    await turn.forEach(
      snapshot.catalog.owners().filter((schedule) => hasOwnWork(snapshot, schedule)),
      scheduleInstanceId,
      async (schedule) => {
        const instanceId = scheduleInstanceId(schedule);
        if ((await context.orchestrations.status(instanceId))?.state !== 'live')
          await startSchedule(context, schedule, context.now());
        else if (hasWork(snapshot, schedule)) await context.orchestrations.wake(instanceId);
      },
    );
  },
};

/** Takes the step for a schedule whose orchestration may be suspended or stuck. A step too many does no harm. */
export const stepOverdueSchedules: Duty = {
  name: 'overdueSchedules',
  subject: 'an overdue schedule',
  async run(turn) {
    const [snapshot, earlier] = [
      await turn.readSnapshot(),
      await turn.readSnapshot(turn.tick.startedAt - OVERDUE_AFTER_MS),
    ];
    const overdue = snapshot.catalog
      .owners()
      .filter((each) => needsOrchestration(each) && hasWork(snapshot, each) && hasWork(earlier, each));
    await turn.forEach(overdue, scheduleInstanceId, ({ name }) =>
      stepSchedule(turn.context, { schedule: name, launched: [] }),
    );
  },
};
