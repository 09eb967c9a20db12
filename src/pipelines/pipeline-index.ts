/** Where each activity of a pipeline is, inner ones included. */
import type { ActivityId } from '../model/activity-id';
import { nameKey } from '../model/names';
import { type Activity, getInnerLists, type Pipeline } from '../model/pipeline';

export interface ActivityPosition {
  activity: Activity;
  /** From 1, in the order of the definition. */
  number: number;
  /** The activity that holds it, and in which of its lists. */
  container?: { position: ActivityPosition; branch: number };
  /** The ForEach or Until that it is in, at any depth. */
  loop?: Activity;
}

export function isLoop({ kind }: Activity): boolean {
  return kind === 'forEach' || kind === 'until';
}

const indexes = new WeakMap<Activity[], Map<string, ActivityPosition>>();

/** By `nameKey`, in the order of the definition. */
export function indexActivities({ activities }: Pipeline): ReadonlyMap<string, ActivityPosition> {
  const known = indexes.get(activities);
  if (known) return known;
  const index = new Map<string, ActivityPosition>();
  const add = (activity: Activity, outer: Pick<ActivityPosition, 'container' | 'loop'>): void => {
    const position = { activity, number: index.size + 1, ...outer };
    index.set(nameKey(activity.name), position);
    const loop = isLoop(activity) ? activity : outer.loop;
    getInnerLists(activity).forEach((list, branch) =>
      list.forEach((inner) => add(inner, { container: { position, branch }, loop })),
    );
  };
  for (const activity of activities) add(activity, {});
  indexes.set(activities, index);
  return index;
}

export function findPosition(pipeline: Pipeline, name: string): ActivityPosition | undefined {
  return indexActivities(pipeline).get(nameKey(name));
}

/** The container of an activity, in the same iteration unless it is the loop itself. */
export function findContainerId(
  pipeline: Pipeline,
  { activity, iteration }: ActivityId,
): ActivityId | undefined {
  const container = findPosition(pipeline, activity)?.container?.position;
  return container && { activity: container.activity.name, iteration: container.loop && iteration };
}

/** A run of such a pipeline has attempts and nothing else, so it never needs evaluating. */
export function hasOnlySpark({ activities }: Pipeline): boolean {
  return activities.every(({ kind }) => kind === 'spark' || kind === 'inactive');
}
