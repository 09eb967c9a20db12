import { nameKey } from './names';

/** One activity of a run. An activity inside a loop is a separate one in each iteration. */
export interface ActivityId {
  activity: string;
  /** From 1. Absent outside a loop. */
  iteration?: number;
}

/** Leaves out the other fields of an attempt or a record. */
export function toActivityId({ activity, iteration }: ActivityId): ActivityId {
  return iteration === undefined ? { activity } : { activity, iteration };
}

/** For maps. Whatever concerns the whole run has no activity, and gets the empty key. */
export function toActivityKey({ activity, iteration }: Partial<ActivityId>): string {
  return activity === undefined ? '' : `${iteration ?? 0}/${nameKey(activity)}`;
}

export function isSameActivity(a: Partial<ActivityId>, b: Partial<ActivityId>): boolean {
  return a.iteration === b.iteration && toActivityKey(a) === toActivityKey(b);
}

export function formatActivityId({ activity, iteration }: ActivityId): string {
  return iteration === undefined ? activity : `${activity} (iteration ${iteration})`;
}
