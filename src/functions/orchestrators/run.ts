import type { OrchestrationContext } from 'durable-functions';
import { ORCHESTRATIONS, type RunInput, type StepResult, type WatchInput } from '../../model/orchestration';
import { call, Sleeper, type Steps } from './durable';
import { passOnWait, sleepAndPoll } from './poll';

/** Continuing as new erases the history that people read, so only a run with very many attempts does. */
const MAX_STEPS_PER_EXECUTION = 200;
/** A longer wait goes on in a watch. */
const MAX_INLINE_POLLS_IN_A_ROW = 3;

/**
 * One for each run. Every step says which comes next, from the run's stored record. The rules can thus change
 * without changing what is replayed here, and a new orchestration can take over from a dead one.
 */
export function* runOrchestration(context: OrchestrationContext): Steps<void> {
  const { runId, inlinePolls = 0, ...input } = context.df.getInput<RunInput>();
  let { next, watches = 0 } = input;
  const polls = { inAll: 0, inARow: 0 };
  const failures = { inARow: 0 };
  const sleeper = new Sleeper(context);
  context.df.setCustomStatus({ watchCount: watches });

  for (let steps = 0; next.kind !== 'done'; steps++) {
    if (steps === MAX_STEPS_PER_EXECUTION) {
      if (next.kind === 'wait') next = passOnWait(next, sleeper);
      return context.df.continueAsNew({ runId, next, watches, inlinePolls } satisfies RunInput);
    }
    if (next.kind === 'step') {
      const input = { runId, activity: next.activity, etag: next.etag };
      const result: StepResult | undefined = yield* call(context, next.step, input, failures);
      next = result?.next ?? next;
      polls.inARow = 0;
    } else if (polls.inAll < inlinePolls && polls.inARow++ < MAX_INLINE_POLLS_IN_A_ROW) {
      polls.inAll++;
      ({ next } = yield* sleepAndPoll(context, { runId, wait: next }, sleeper, failures));
    } else {
      const watch = `${context.df.instanceId}:w${++watches}`;
      context.df.setCustomStatus({ watchCount: watches, watch });
      const input: WatchInput = { runId, wait: passOnWait(next, sleeper) };
      ({ next } = (yield context.df.callSubOrchestrator(ORCHESTRATIONS.watch, input, watch)) as StepResult);
      context.df.setCustomStatus({ watchCount: watches });
    }
  }
}
