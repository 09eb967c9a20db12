import { getErrorMessage } from '../../model/errors';
import { ORCHESTRATIONS } from '../../model/orchestration';
import type { Schedule } from '../../model/schedule';
import type { Instant } from '../../model/time';
import { needsOrchestration } from '../../scheduling/decide';
import { safeKey } from '../../store/format';
import { mapInParallel } from '../../store/parallel';
import type { AppContext } from '../app-context';
import { restartOrchestration } from './restart';

/** Spreads the first steps of many schedules, which would otherwise all reach storage at once. */
const STAGGER_MS = 10;

export function scheduleInstanceId({ name }: { name: string }): string {
  return `schedule:${safeKey(name)}`;
}

export function startSchedule(context: AppContext, schedule: Schedule, firstStepAt: Instant): Promise<void> {
  const input = { schedule: schedule.name, firstStepAt, launched: [] };
  return context.orchestrations.start(ORCHESTRATIONS.schedule, scheduleInstanceId(schedule), input);
}

/** False where the old one has yet to end: the watchdog then starts the new one. */
export function replaceScheduleOrchestration(context: AppContext, schedule: Schedule): Promise<boolean> {
  return restartOrchestration(context, scheduleInstanceId(schedule), 'Restarted on request.', () =>
    startSchedule(context, schedule, context.now()),
  );
}

/** These are hints, so a failure is only logged: the watchdog finds any schedule that sleeps while it has work. */
async function sendToEach(
  context: AppContext,
  schedules: Schedule[],
  send: (schedule: Schedule, index: number) => Promise<unknown>,
): Promise<void> {
  await mapInParallel([...new Set(schedules)].filter(needsOrchestration), (schedule, index) =>
    send(schedule, index).catch((error: unknown) =>
      context.log('warn', `A schedule could not be woken: ${getErrorMessage(error)}`, {
        schedule: schedule.name,
      }),
    ),
  );
}

/** Woken, the orchestration of a schedule that is no longer deployed ends. */
export function endScheduleOrchestrations(context: AppContext, schedules: Schedule[]): Promise<void> {
  return sendToEach(context, schedules, (schedule) =>
    context.orchestrations.wake(scheduleInstanceId(schedule)),
  );
}

/** A schedule gets its orchestration when it first needs one. */
export function wakeSchedules(context: AppContext, schedules: Schedule[]): Promise<void> {
  const now = context.now();
  return sendToEach(context, schedules, async (schedule, index) => {
    const status = await context.orchestrations.status(scheduleInstanceId(schedule));
    if (status?.state === 'live') await context.orchestrations.wake(scheduleInstanceId(schedule));
    else await startSchedule(context, schedule, now + index * STAGGER_MS);
  });
}
