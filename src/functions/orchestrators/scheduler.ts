import type { OrchestrationContext } from 'durable-functions';
import type { SchedulerInput } from '../../model/orchestration';
import { type Instant, SECOND_MS } from '../../model/time';
import { call, Sleeper, type Steps } from './durable';

const MAX_STEPS_PER_EXECUTION = 16;
/** Durable's timers can be this late, so the step is called early, and waits for the due time itself. */
const CALL_EARLY_MS = 3 * SECOND_MS;

/**
 * One for the whole app, so that all the slices that fall due together cost one timer and one step. Each execution
 * begins with a step, so a wake event that continuing as new drops has told it nothing that it does not then read.
 */
export function* schedulerOrchestration(context: OrchestrationContext): Steps<void> {
  let { doneUntil } = context.df.getInput<SchedulerInput>();
  let waitUntil: Instant | undefined;
  const failures = { inARow: 0 };
  const sleeper = new Sleeper(context);

  for (let steps = 1; ; steps++) {
    const result = yield* call(context, 'startDueSlices', { doneUntil, waitUntil }, failures);
    doneUntil = result?.doneUntil ?? doneUntil;
    if (steps >= MAX_STEPS_PER_EXECUTION) break;
    if (!result) continue;
    const { nextDueAt } = result;
    context.df.setCustomStatus({ nextDueAt });
    const woken = yield* sleeper.sleep((nextDueAt ?? Infinity) - CALL_EARLY_MS);
    // Tells the watchdog that it is taking a step.
    context.df.setCustomStatus({});
    waitUntil = woken ? undefined : (nextDueAt ?? undefined);
  }
  context.df.continueAsNew({ doneUntil } satisfies SchedulerInput);
}
