/** Under which conditions an activity runs, when the ends of those before it are not known. */
import { toActivityKey } from '../model/activity-id';
import { nameKey } from '../model/names';
import type { Activity, DependencyCondition } from '../model/pipeline';

export type Status = 'Succeeded' | 'Failed' | 'Skipped';

/** The ways in which something can end. `expected` are those left if every job and call succeeds. */
export interface Endings {
  expected: Status[];
  possible: Status[];
}

/** One thing that must hold for an activity to run. */
export interface Guard {
  /** Guards with the same subject are about the same status, or the same choice of a branch. */
  subject: string;
  allowed: string[];
  /** It holds if every job and call succeeds. */
  isExpected: boolean;
  /** It holds whatever they do. */
  isCertain?: boolean;
  /** Completes "Runs only if". */
  text: string;
}

/** How an activity ends, counting that it may be skipped. */
export interface Outcome extends Endings {
  whenRun: Endings;
  guards: Guard[];
}

/** Of the activities of one list, by `nameKey`. */
export type Outcomes = Map<string, Outcome>;

type View = keyof Endings;

const VERBS = { Succeeded: 'succeeds', Failed: 'fails', Skipped: 'is skipped', Completed: 'completes' };

export const LIKELY_SUCCESS: Endings = { expected: ['Succeeded'], possible: ['Succeeded', 'Failed'] };

export function certainly(status: Status): Endings {
  return { expected: [status], possible: [status] };
}

function toEndings(list: (view: View) => Status[]): Endings {
  return { expected: [...new Set(list('expected'))], possible: [...new Set(list('possible'))] };
}

/** For branches of which one runs. */
export function anyOf(all: Endings[]): Endings {
  return toEndings((view) => all.flatMap((each) => each[view]));
}

function toResult(mayFail: boolean, mustFail: boolean): Status[] {
  return mustFail ? ['Failed'] : mayFail ? ['Succeeded', 'Failed'] : ['Succeeded'];
}

/** For iterations, of which one that fails is enough. */
export function allOf(all: Endings[]): Endings {
  return toEndings((view) =>
    toResult(
      all.some((each) => each[view].includes('Failed')),
      all.some((each) => !each[view].includes('Succeeded')),
    ),
  );
}

function toStatuses(conditions: DependencyCondition[]): Status[] {
  return conditions.flatMap((each) => (each === 'Completed' ? ['Succeeded', 'Failed'] : each));
}

function listDependencies(
  { dependsOn }: Activity,
  outcomes: Outcomes,
): (Activity['dependsOn'][number] & { parent: Outcome; allowed: Status[] })[] {
  return dependsOn.map((each) => ({
    ...each,
    parent: outcomes.get(nameKey(each.activity))!,
    allowed: toStatuses(each.conditions),
  }));
}

/** Undefined where it can never run. */
export function findGuards(activity: Activity, outcomes: Outcomes, iteration?: number): Guard[] | undefined {
  const guards: Guard[] = [];
  for (const { activity: name, conditions, parent, allowed } of listDependencies(activity, outcomes)) {
    if (!parent.possible.some((status) => allowed.includes(status))) return undefined;
    const mustHaveRun = !allowed.includes('Skipped');
    if (mustHaveRun) guards.push(...parent.guards);
    const holds = (view: View): boolean =>
      (mustHaveRun ? parent.whenRun : parent)[view].every((each) => allowed.includes(each));
    guards.push({
      subject: toActivityKey({ activity: name, iteration }),
      allowed,
      isExpected: holds('expected'),
      isCertain: holds('possible'),
      text: `${name} ${conditions.map((each) => VERBS[each]).join(' or ')}`,
    });
  }
  return [...new Set(guards)];
}

export function toOutcome(
  activity: Activity,
  outcomes: Outcomes,
  guards: Guard[],
  whenRun: Endings,
): Outcome {
  const dependencies = listDependencies(activity, outcomes);
  const endings = toEndings((view) => {
    const met = dependencies.map(({ parent, allowed }) => parent[view].map((each) => allowed.includes(each)));
    const own = met.every((each) => each.includes(true)) ? whenRun[view] : [];
    return met.flat().includes(false) ? [...own, 'Skipped'] : own;
  });
  return { ...endings, whenRun, guards };
}

/** The rule of `ActivityGraph`: the leaves decide, and for a skipped activity its parents do. `ordered` has parents first. */
export function getListEndings(ordered: Activity[], outcomes: Outcomes): Endings {
  const parents = new Set(
    ordered.flatMap(({ dependsOn }) => dependsOn.map((each) => nameKey(each.activity))),
  );
  const fails = (view: View, quantifier: 'some' | 'every'): boolean => {
    const failing = new Set<string>();
    for (const { name, dependsOn } of ordered) {
      const hasFailedParent = dependsOn.some(({ activity }) => failing.has(nameKey(activity)));
      const isFailure = (each: Status): boolean =>
        each === 'Failed' || (each === 'Skipped' && hasFailedParent);
      if (outcomes.get(nameKey(name))![view][quantifier](isFailure)) failing.add(nameKey(name));
    }
    return failing.difference(parents).size > 0;
  };
  return toEndings((view) => toResult(fails(view, 'some'), fails(view, 'every')));
}

/** Whether what is guarded by `guards` has happened, as seen by an activity that runs under `given`. */
export function hasHappened(guards: Guard[], given: Guard[]): 'yes' | 'no' | 'maybe' {
  // After a failure, it can no longer be assumed that the other jobs and calls have succeeded.
  const isAfterFailure = given.some(({ allowed, isExpected }) => !isExpected && allowed.includes('Failed'));
  const answers = guards.map(({ subject, allowed, isExpected, isCertain }) => {
    const known = given.filter((each) => each.subject === subject);
    if (known.length === 0) return isCertain || (isExpected && !isAfterFailure) ? 'yes' : 'maybe';
    if (known.some((each) => each.allowed.every((value) => allowed.includes(value)))) return 'yes';
    return known.some((each) => !each.allowed.some((value) => allowed.includes(value))) ? 'no' : 'maybe';
  });
  return answers.includes('no') ? 'no' : answers.includes('maybe') ? 'maybe' : 'yes';
}

export function describeGuards(guards: Guard[]): string | undefined {
  const texts = new Set(guards.filter(({ isExpected }) => !isExpected).map(({ text }) => text));
  return texts.size > 0 ? `Runs only if ${[...texts].join(', and ')}.` : undefined;
}

/** The order of the definition, except that each activity follows those that it depends on. */
export function inDependencyOrder(activities: Activity[]): Activity[] {
  const byName = new Map(activities.map((each) => [nameKey(each.name), each]));
  const ordered = new Set<Activity>();
  const add = (activity: Activity): void => {
    if (ordered.has(activity)) return;
    for (const each of activity.dependsOn) add(byName.get(nameKey(each.activity))!);
    ordered.add(activity);
  };
  activities.forEach(add);
  return [...ordered];
}
