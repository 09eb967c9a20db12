/** Typed calls for orchestrators, written to avoid Durable's pitfalls. */
import type { OrchestrationContext, Task, TimerTask } from 'durable-functions';
import { type ActivityFunctionCalls, WAKE_EVENT } from '../../model/orchestration';
import { DAY_MS, type Instant, MINUTE_MS, SECOND_MS } from '../../model/time';

export type Steps<T> = Generator<Task, T, unknown>;

/** Past 6 days a timer is split into legs, and cancelling such a timer breaks replay. */
const MAX_TIMER_MS = 5 * DAY_MS;
const MAX_BACK_OFF_MS = 5 * MINUTE_MS;

export function getTime(context: OrchestrationContext): Instant {
  return context.df.currentUtcDateTime.getTime();
}

/**
 * Durable's timers are queue messages, whose delay is rounded down to whole seconds, so they fire up to a second
 * early. A caller that woke early would ask for the same time again, and that timer would fire at once.
 */
function timerFor(context: OrchestrationContext, until: Instant): TimerTask {
  return context.df.createTimer(new Date(until > getTime(context) ? until + SECOND_MS : until));
}

export function* sleepUntil(context: OrchestrationContext, until: Instant): Steps<void> {
  yield timerFor(context, until);
}

/**
 * Undefined where the activity function failed, after a pause. Its failure is never the job's, so the caller
 * asks again. Durable's own retries cannot be used: they end, and they cannot be combined with a race.
 */
export function* call<Name extends keyof ActivityFunctionCalls>(
  context: OrchestrationContext,
  name: Name,
  input: ActivityFunctionCalls[Name]['input'],
  failures: { inARow: number },
): Steps<ActivityFunctionCalls[Name]['result'] | undefined> {
  try {
    const result = (yield context.df.callActivity(name, input)) as ActivityFunctionCalls[Name]['result'];
    failures.inARow = 0;
    return result;
  } catch {
    // The host has logged the error, and it is in the history.
    yield* sleepUntil(
      context,
      getTime(context) + Math.min(2 ** failures.inARow++ * SECOND_MS, MAX_BACK_OFF_MS),
    );
    return undefined;
  }
}

/** Sleeps that a wake event ends early. */
export class Sleeper {
  /** A wait for the event that lost its race with the timer still takes one event. */
  private abandonedWaits: Task[] = [];

  constructor(private readonly context: OrchestrationContext) {}

  /** Whether such a wait has taken an event since the last sleep. */
  get hasEvent(): boolean {
    return this.abandonedWaits.some(({ isCompleted }) => isCompleted);
  }

  /**
   * True where it was woken. The caller must then call an activity function or wait for a timer before it continues
   * as new, or the event comes back for ever.
   */
  *sleep(until: Instant): Steps<boolean> {
    const { context, hasEvent } = this;
    this.abandonedWaits = this.abandonedWaits.filter(({ isCompleted }) => !isCompleted);
    if (hasEvent || until <= getTime(context)) return hasEvent;
    if (until === Infinity) {
      yield context.df.waitForExternalEvent(WAKE_EVENT);
      return true;
    }
    const timer = timerFor(context, Math.min(until, getTime(context) + MAX_TIMER_MS));
    const wait = context.df.waitForExternalEvent(WAKE_EVENT);
    yield context.df.Task.any([timer, wait]);
    // A timer that is left open keeps the orchestration from ending.
    if (!timer.isCompleted) timer.cancel();
    if (!wait.isCompleted) this.abandonedWaits.push(wait);
    return wait.isCompleted;
  }
}
