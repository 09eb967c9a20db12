import type { Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import type { ForEachActivity } from '../../model/pipeline';
import type { LoopProgress, RunResult } from '../../model/run';
import type { ActivityRules, ControlContext, ControlEnding } from '../activity-rules';
import { requireItems } from '../typed-values';

function toSortedText(items: Json): string {
  return requireItems(items)
    .map((item) => stringifyJson(item))
    .sort()
    .join('\n');
}

/** Parallel iterations append in the order of their ends, which a rerun does not repeat. So it takes the earlier order. */
function readItems(activity: ForEachActivity, context: ControlContext): LoopProgress {
  const { expressions } = context;
  const evaluated = expressions.evaluate(activity.items, 'items');
  const count = requireItems(evaluated.value).length;
  const earlier = context.readEarlierItems();
  const items =
    earlier && toSortedText(earlier.value) === toSortedText(evaluated.value) ? earlier : evaluated;
  return { items: { stored: expressions.runScope.data.save(items), count }, started: 0, open: [] };
}

/** The loop reports its first failure, but an unknown outcome before any other, since that must never be handled as one. */
function countResult(loop: LoopProgress, iteration: number, { status, error }: RunResult): LoopProgress {
  const rest = { ...loop, open: loop.open.filter((each) => each !== iteration) };
  if (status !== 'Failed') return status === 'Cancelled' ? { ...rest, isCutShort: true } : rest;
  const { failed } = loop;
  const [isUnknown, wasUnknown] = [error, failed?.error].map((each) => each?.code === 'OutcomeUnknown');
  const keepsEarlier = failed && (isUnknown === wasUnknown ? failed.iteration < iteration : wasUnknown);
  return {
    ...rest,
    failed: { ...(keepsEarlier ? failed : { iteration, error }), count: (failed?.count ?? 0) + 1 },
  };
}

function toEnding({ failed, started, items, isCutShort }: LoopProgress): ControlEnding {
  const isComplete = started === items?.count && !isCutShort;
  if (!isComplete && failed?.error?.code !== 'OutcomeUnknown') return { status: 'Cancelled' };
  if (!failed) return { status: 'Succeeded' };
  const others = failed.count > 1 ? `\n${failed.count} of ${started} iterations failed.` : '';
  const error = failed.error && { ...failed.error, message: failed.error.message + others };
  return { status: 'Failed', error, hasInnerError: true };
}

/** A failed iteration stops no other. The next item begins as soon as any iteration has ended. */
export const forEachRules: ActivityRules<ForEachActivity> = {
  type: 'ForEach',

  evaluate(activity, context) {
    let loop = context.record.loop ?? readItems(activity, context);
    const evaluateIteration = (iteration: number): void => {
      context.changeRecord({ loop });
      const result = context.evaluateInner(activity.activities, iteration);
      if (!result) return;
      context.archiveIteration(iteration);
      loop = countResult(loop, iteration, result);
    };
    const hasRoom = (): boolean =>
      !context.cancellation && loop.started < loop.items!.count && loop.open.length < activity.batchCount;

    loop.open.forEach(evaluateIteration);
    while (hasRoom() && context.mayStartIteration) {
      loop = { ...loop, started: loop.started + 1, open: [...loop.open, loop.started + 1] };
      evaluateIteration(loop.started);
    }
    context.changeRecord({ loop, wakeAt: hasRoom() ? context.record.startedAt : undefined });
    return hasRoom() || loop.open.length > 0 ? undefined : toEnding(loop);
  },
};
