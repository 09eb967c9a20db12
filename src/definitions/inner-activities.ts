/** Where a v2 pipeline keeps its activities, from its JSON alone. */
import type { Json } from '../model/json';
import { findKey, foldCase, getList, getText, getType, type Path, valueAt } from './objects';
import { findPlaceholder } from './placeholders';

export interface FoundActivity {
  value: Json;
  path: Path;
}

const LIST_KEYS = new Map([
  ['foreach', ['activities']],
  ['until', ['activities']],
  ['ifcondition', ['ifTrueActivities', 'ifFalseActivities']],
  ['switch', ['defaultActivities']],
]);

const ACTIVITY_PATH =
  /^properties\/activities\/\d+(\/typeproperties\/((iftrue|iffalse|default|cases\/\d+\/)?activities)\/\d+)*$/;

/** Whether a path in a pipeline leads to an activity, and not to something of that name in a request's body. */
export function isActivityPath(path: Path): boolean {
  return ACTIVITY_PATH.test(path.map((step) => foldCase(String(step))).join('/'));
}

function spell(value: Json | undefined, key: string): string {
  return findKey(value, key) ?? key;
}

/** The paths of an activity's inner lists, whether or not they are written. */
export function findInnerLists(activity: Json | undefined): Path[] {
  const settingsKey = spell(activity, 'typeProperties');
  const settings = valueAt(activity, [settingsKey]);
  const cases = getType(activity) === 'switch' ? getList(settings, 'cases') : [];
  return [
    ...cases.map((each, index) => [settingsKey, spell(settings, 'cases'), index, spell(each, 'activities')]),
    ...(LIST_KEYS.get(getType(activity)) ?? []).map((key) => [settingsKey, spell(settings, key)]),
  ];
}

/** Each activity of the list that passes `test`, followed by those inside it. */
export function listActivities(
  list: Json | undefined,
  test: (activity: Json) => boolean = () => true,
  listPath: Path = [],
): FoundActivity[] {
  return (Array.isArray(list) ? list : []).flatMap((value, index) => {
    if (!test(value)) return [];
    const path = [...listPath, index];
    const inner = findInnerLists(value).flatMap((each) =>
      listActivities(valueAt(value, each), test, [...path, ...each]),
    );
    return [{ value, path }, ...inner];
  });
}

/** A state that is still a placeholder may turn out to be Inactive. */
export function isActive(activity: Json | undefined): boolean {
  const state = getText(activity, 'state') ?? '';
  return foldCase(state) !== 'inactive' && !findPlaceholder(state);
}

/** The activities that may run, with their paths in the pipeline. */
export function listActiveActivities(pipeline: Json): FoundActivity[] {
  const properties = spell(pipeline, 'properties');
  const path = [properties, spell(valueAt(pipeline, [properties]), 'activities')];
  return listActivities(valueAt(pipeline, path), isActive, path);
}
