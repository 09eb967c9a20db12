import type { OrchestrationContext } from 'durable-functions';
import type { StepResult, WatchInput } from '../../model/orchestration';
import { Sleeper, type Steps } from './durable';
import { passOnWait, sleepAndPoll } from './poll';

/** Each poll adds eight events, or eleven if it is woken, and every replay reads them all. */
const MAX_POLLS_PER_EXECUTION = 16;

/** Polls through a long wait, until the run has a step to take. It continues as new, so its run's history stays short. */
export function* watchOrchestration(context: OrchestrationContext): Steps<StepResult | undefined> {
  const { runId, ...input } = context.df.getInput<WatchInput>();
  let { wait } = input;
  const failures = { inARow: 0 };
  const sleeper = new Sleeper(context);

  for (let polls = 0; polls < MAX_POLLS_PER_EXECUTION; polls++) {
    const result = yield* sleepAndPoll(context, { runId, wait }, sleeper, failures);
    if (result.next.kind !== 'wait') return result;
    wait = result.next;
  }
  context.df.continueAsNew({ runId, wait: passOnWait(wait, sleeper) } satisfies WatchInput);
  return undefined;
}
