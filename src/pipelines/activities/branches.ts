/** IfCondition and Switch, which run one of their lists of activities. */
import { isNumber } from '../../model/json';
import {
  type Activity,
  getInnerLists,
  type IfConditionActivity,
  type SwitchActivity,
} from '../../model/pipeline';
import type { ActivityRules, ControlContext, ControlEnding, Expressions } from '../activity-rules';
import { refuseType, requireBoolean } from '../typed-values';

/** The index among its lists of activities. */
export function chooseBranch(
  activity: IfConditionActivity | SwitchActivity,
  expressions: Expressions,
): number {
  if (activity.kind === 'ifCondition')
    return requireBoolean('expression', expressions.evaluate(activity.expression, 'expression').value)
      ? 0
      : 1;
  const { value } = expressions.evaluate(activity.on, 'on');
  if (typeof value !== 'string' && !isNumber(value))
    return refuseType('on', 'a string', value, 'Convert it with string().');
  const index = activity.cases.findIndex((each) => each.value === String(value));
  return index < 0 ? activity.cases.length : index;
}

function runBranch(
  activity: IfConditionActivity | SwitchActivity,
  context: ControlContext,
): ControlEnding | undefined {
  const branch = context.record.branch ?? chooseBranch(activity, context.expressions);
  context.changeRecord({ branch });
  const activities: Activity[] = getInnerLists(activity)[branch]!;
  const result = context.evaluateInner(activities, context.record.iteration);
  return result && { ...result, hasInnerError: result.error && true };
}

export const ifConditionRules: ActivityRules<IfConditionActivity> = {
  type: 'IfCondition',
  evaluate: runBranch,
};

export const switchRules: ActivityRules<SwitchActivity> = { type: 'Switch', evaluate: runBranch };
