import { nameKey } from '../model/names';
import { LIMITS } from './limits';
import { formatPath, getText } from './objects';
import type { Place } from './place';
import { readItems } from './shapes/read';
import { quote } from './message-text';

/**
 * The activities of a v1 or v2 pipeline. Checks their number and that their names are unique, which covers
 * the inner ones that `flatten` adds to each.
 */
export function readActivities(
  properties: Place,
  flatten = (activity: Place): Place[] => [activity],
): Place[] {
  const list = properties.at('activities');
  const activities = readItems(list);
  const all = activities.flatMap((activity) => flatten(activity));
  if (all.length > LIMITS.activitiesPerPipeline) {
    list.error(
      `The pipeline has ${all.length} activities; the limit is ${LIMITS.activitiesPerPipeline}. Split it.`,
    );
    return [];
  }
  if (activities.length === 0)
    list.warn('The pipeline has no activities, so it cannot run. Add one to "activities".');
  const seen = new Map<string, string>();
  for (const activity of all) {
    const name = getText(activity.value, 'name');
    if (!name) continue;
    const [ownList, otherList] = [formatPath(activity.path.slice(0, -1)), seen.get(nameKey(name))];
    const where = otherList === ownList ? 'here' : 'elsewhere in this pipeline';
    if (otherList !== undefined)
      activity.at('name').error(`Another activity ${where} is named ${quote(name)} too. Rename one.`);
    seen.set(nameKey(name), ownList);
  }
  return activities;
}

/** The names that `name` depends on, directly or not. The result includes `name` only if there is a cycle. */
export function findUpstream(name: string, getDependencies: (name: string) => Iterable<string>): Set<string> {
  const found = new Set(getDependencies(name));
  for (const each of found) for (const next of getDependencies(each)) found.add(next);
  return found;
}
