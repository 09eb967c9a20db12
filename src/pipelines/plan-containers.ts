/** Unrolls loops and chooses branches as far as they are known, and otherwise shows what could run. */
import { nameKey } from '../model/names';
import {
  flattenActivities,
  type ForEachActivity,
  getInnerLists,
  type IfConditionActivity,
  type SwitchActivity,
  type UntilActivity,
} from '../model/pipeline';
import { getShown } from '../model/run-value';
import { getRules } from './activity-kinds';
import { allOf, anyOf, certainly, type Endings, type Guard, LIKELY_SUCCESS } from './plan-conditions';
import { PlanExpressions, SECRET } from './plan-expressions';
import { getWrittenVariable, type Place, type Unknown } from './plan-state';
import type { PlanStep } from './plan-step';
import { requireBoolean } from './typed-values';

function withChoice({ place, key }: PlanStep, choice: number, text: string): Place {
  const guard: Guard = { subject: `${key}/choice`, allowed: [String(choice)], isExpected: false, text };
  return { ...place, guards: [...place.guards, guard] };
}

function describeBranch(activity: IfConditionActivity | SwitchActivity, branch: number): string {
  if (activity.kind === 'ifCondition') return `${activity.name} is ${branch === 0}`;
  const found = activity.cases[branch];
  return found ? `${activity.name} is "${found.value}"` : `${activity.name} matches no case`;
}

export function planBranches(step: PlanStep<IfConditionActivity | SwitchActivity>): Endings {
  const { activity, expressions, run } = step;
  const lists = getInnerLists(activity);
  const unknown = expressions.findUnknownChoice(
    activity.kind === 'switch' ? activity.on : activity.expression,
  );
  if (!unknown) return step.planList(run, lists[step.applyRule().record.branch!]!, step.place);
  step.addEntry({ note: `Its branch depends on ${unknown}, so every branch is shown.` });
  const branches = lists.map((list, branch) => {
    run.state.changeRecord(expressions.id, { branch });
    return step.planList(run, list, withChoice(step, branch, describeBranch(activity, branch)));
  });
  return anyOf([...branches, { ...LIKELY_SUCCESS, expected: [] }]);
}

function planIteration(
  step: PlanStep<ForEachActivity | UntilActivity>,
  iteration: number,
  place: Place,
): Endings {
  const { activity, expressions, run } = step;
  // An iteration without activities takes time too.
  run.entries.beginActivity();
  const { loop } = run.state.changeRecord(expressions.id, {});
  run.state.changeRecord(expressions.id, { loop: { ...loop, started: iteration, open: [iteration] } });
  for (const { name } of flattenActivities(activity.activities)) run.state.results.delete(nameKey(name));
  return step.planList(run, activity.activities, { ...place, iteration });
}

/** The number of items is no secret where only some of them, or their members, are. */
function findUnknownItems({ activity, expressions }: PlanStep<ForEachActivity>): Unknown | undefined {
  const unknown = expressions.findUnknown(activity.items);
  if (unknown || !expressions.findUnknownChoice(activity.items)) return unknown;
  return Array.isArray(getShown(expressions.scope.evaluate(activity.items, 'items'))) ? undefined : SECRET;
}

function planAnyItem(step: PlanStep<ForEachActivity>, unknownItem: Unknown): Endings {
  const { activity, run, place } = step;
  step.addEntry({ note: `Its items depend on ${unknownItem}, so its activities are shown once.` });
  run.state.forget(activity.activities, unknownItem, place.guards);
  const endings = planIteration(step, 1, {
    ...withChoice(step, 1, `${activity.name} has items`),
    unknownItem,
  });
  return anyOf([endings, LIKELY_SUCCESS]);
}

export function planForEach(step: PlanStep<ForEachActivity>): Endings {
  const { activity, run, place } = step;
  const unknown = findUnknownItems(step);
  if (unknown) return planAnyItem(step, unknown);
  const { count } = step.applyRule().record.loop!.items!;
  const inner = flattenActivities(activity.activities);
  // Iterations overlap only where they wait for something.
  const overlaps =
    count > 1 &&
    activity.batchCount > 1 &&
    inner.some((each) => each.kind === 'wait' || 'getTask' in getRules(each));
  const order = `the order of the iterations of ${activity.name}`;
  const contested = new Map(
    (overlaps ? inner : []).flatMap((each) => getWrittenVariable(each) ?? []).map((name) => [name, order]),
  );
  const all: Endings[] = [];
  while (all.length < count && run.entries.hasRoomForIteration)
    all.push(planIteration(step, all.length + 1, { ...place, contested }));
  if (overlaps)
    run.state.forget(
      inner.filter(({ kind }) => kind === 'setVariable'),
      order,
      place.guards,
    );
  if (all.length === count) return allOf(all);
  step.addEntry({ note: `The plan leaves out the last ${count - all.length} of its ${count} iterations.` });
  run.state.forget(activity.activities, `the iterations of ${activity.name} that are left out`, place.guards);
  return allOf([...all, LIKELY_SUCCESS]);
}

/** A failed pass does not end the loop, and the last pass decides. */
export function planUntil(step: PlanStep<UntilActivity>): Endings {
  const { activity, run, place } = step;
  const hasKnownTimeout = activity.timeout && !step.expressions.findUnknownChoice(activity.timeout);
  step.applyRule({ ...activity, timeout: hasKnownTimeout ? activity.timeout : undefined });
  const stop = (note: string, last: Endings): Endings => {
    step.addEntry({ note });
    run.state.forget(activity.activities, `the number of passes of ${activity.name}`, place.guards);
    return anyOf([last, LIKELY_SUCCESS]);
  };
  for (let pass = 1; ; pass++) {
    const endings = planIteration(step, pass, place);
    const expressions = new PlanExpressions(run.state, activity, place);
    const unknown = expressions.findUnknownChoice(activity.expression);
    if (unknown) return stop(`Whether it repeats after pass ${pass} depends on ${unknown}.`, endings);
    if (requireBoolean('expression', expressions.scope.evaluate(activity.expression, 'expression').value))
      return endings;
    if (!run.entries.hasRoomForIteration)
      return stop(
        `It has not ended after pass ${pass}, and the plan leaves out the rest.`,
        certainly('Succeeded'),
      );
  }
}
