import type { OrchestrationContext } from 'durable-functions';
import type { ScheduleInput } from '../../model/orchestration';
import { call, getTime, Sleeper, type Steps } from './durable';

const MAX_STEPS_PER_EXECUTION = 12;

/**
 * One for each schedule, from when it is first needed for as long as that is deployed. It times retries and checks of
 * external data, and acts on an operator's changes. Each execution begins with a step, so a wake event that
 * continuing as new drops has told it nothing that it does not then read.
 */
export function* scheduleOrchestration(context: OrchestrationContext): Steps<void> {
  const { schedule, firstStepAt, ...input } = context.df.getInput<ScheduleInput>();
  let { launched } = input;
  const failures = { inARow: 0 };
  const sleeper = new Sleeper(context);
  // This only spreads out the first steps of many schedules, so it may fire early.
  if (firstStepAt !== undefined) yield context.df.createTimer(new Date(firstStepAt));

  for (let steps = 1; ; steps++) {
    const result = yield* call(context, 'stepSchedule', { schedule, launched }, failures);
    if (result?.wakeAt === null) return;
    launched = result?.launched ?? launched;
    if (steps >= MAX_STEPS_PER_EXECUTION) break;
    if (!result || result.wakeAt <= getTime(context)) continue;
    // The wait that loses to the timer would swallow the next event, so it is left behind with this execution.
    if (!(yield* sleeper.sleep(result.needsNoTimer ? Infinity : result.wakeAt))) break;
  }
  context.df.continueAsNew({ schedule, launched } satisfies ScheduleInput);
}
