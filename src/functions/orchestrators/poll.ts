/** How a run waits, in its own orchestration or in a watch. */
import type { OrchestrationContext } from 'durable-functions';
import type { StepResult, Wait, WatchInput } from '../../model/orchestration';
import { call, type Sleeper, type Steps } from './durable';

export function* sleepAndPoll(
  context: OrchestrationContext,
  { runId, wait }: WatchInput,
  sleeper: Sleeper,
  failures: { inARow: number },
): Steps<StepResult> {
  const woken = yield* sleeper.sleep(wait.until);
  const result = yield* call(context, 'pollJob', { runId, wait, woken }, failures);
  // A poll that failed may have used up the event for which the run was sleeping.
  return result ?? { next: { ...wait, until: wait.awaitsWatcher ? 0 : wait.until, rereadAt: 0 } };
}

/** The wait for another execution. An event does not reach that, so after one it begins by reading the run. */
export function passOnWait(wait: Wait, sleeper: Sleeper): Wait {
  return sleeper.hasEvent ? { ...wait, until: 0, rereadAt: 0 } : wait;
}
