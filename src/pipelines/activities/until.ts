import { formatDuration } from '../../expressions';
import type { UntilActivity } from '../../model/pipeline';
import type { RunResult } from '../../model/run';
import { DAY_MS, SECOND_MS } from '../../model/time';
import type { ActivityRules, ControlContext, ControlEnding } from '../activity-rules';
import { requireBoolean, requireTimespan } from '../typed-values';

const DEFAULT_TIMEOUT_MS = 7 * DAY_MS;
const MAX_TIMEOUT = { ms: 90 * DAY_MS, text: '90 days' };
/** After these, a pass begins at most once a second, so that a loop which never waits cannot keep the app busy. */
const UNLIMITED_PASSES = 2000;

function begin({ timeout }: UntilActivity, context: ControlContext): void {
  const given = timeout && context.expressions.evaluate(timeout, 'timeout').value;
  const timeoutMs = given === undefined ? 0 : requireTimespan('timeout', given, MAX_TIMEOUT);
  context.changeRecord({
    timeoutAt: context.now + (timeoutMs || DEFAULT_TIMEOUT_MS),
    loop: { started: 1, open: [1] },
  });
}

/** The record's `cancel` stops the pass in progress. */
function checkTimeout({ name }: UntilActivity, context: ControlContext): void {
  const { timeoutAt = Infinity, startedAt } = context.record;
  if (context.now < timeoutAt || context.cancellation) return;
  const reason = `${name} was stopped at its timeout of ${formatDuration(timeoutAt - startedAt)}.`;
  context.changeRecord({ cancel: { at: context.now, reason } });
}

/** Undefined where another pass follows. A failed pass does not end the loop, and the last pass decides. */
function findEnding(
  activity: UntilActivity,
  context: ControlContext,
  pass: RunResult,
): ControlEnding | undefined {
  const ending: ControlEnding = { ...pass, hasInnerError: pass.error && true };
  // Its job may still be running, and another pass could repeat it.
  if (pass.error?.code === 'OutcomeUnknown') return ending;
  // A rerun repeats a loop that succeeded pass for pass, whatever the time is now.
  const { cancel, loop, takenFrom, timeoutAt = 0, startedAt } = context.record;
  const isOver = (): boolean =>
    takenFrom
      ? loop?.started === takenFrom.iterations
      : requireBoolean('expression', context.expressions.evaluate(activity.expression, 'expression').value);
  if (pass.status !== 'Cancelled' && isOver()) return ending;
  if (!context.cancellation) return undefined;
  if (!cancel || context.run.cancel) return { status: 'Cancelled' };
  const message = `The loop was stopped at its timeout of ${formatDuration(timeoutAt - startedAt)}, in pass ${loop?.started}.`;
  const lastError = pass.status === 'Failed' ? `\nThat pass failed: ${pass.error?.message}` : '';
  return { status: 'Failed', error: { code: 'TimedOut', message: message + lastError } };
}

export const untilRules: ActivityRules<UntilActivity> = {
  type: 'Until',

  evaluate(activity, context) {
    if (!context.record.loop) begin(activity, context);
    checkTimeout(activity, context);
    const { startedAt, timeoutAt = Infinity } = context.record;
    for (let { started } = context.record.loop!; ; started++) {
      const pass = context.evaluateInner(activity.activities, started);
      if (!pass) {
        context.changeRecord({ wakeAt: context.cancellation ? undefined : timeoutAt });
        return undefined;
      }
      const ending = findEnding(activity, context, pass);
      if (ending) return ending;
      const nextAt = startedAt + Math.max(started - UNLIMITED_PASSES, 0) * SECOND_MS;
      if (nextAt > context.now || !context.mayStartIteration) {
        context.changeRecord({ wakeAt: Math.min(nextAt, timeoutAt) });
        return undefined;
      }
      context.archiveIteration(started);
      context.changeRecord({ loop: { started: started + 1, open: [started + 1] } });
    }
  },
};
