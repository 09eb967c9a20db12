/** Lays out each list of activities on its own. An open loop or branch is one box, as large as its lists. */
import type { ActivityOutline } from '../../model/outline';
import { type Layout, layOut, type Size } from './layout';

/** The style sheet has the same sizes for a box's title, a branch's label and the padding. */
const BOX = { width: 232, height: 48 };
const BRANCH = { labelHeight: 30, padding: 12, leastWidth: 84, leastHeight: 24 };
const BORDERS = 2;

export interface ActivityBox extends Size {
  id: string;
  activity: ActivityOutline;
  /** One for each branch. Empty while it is closed. */
  lists: Layout<ActivityBox>[];
}

export function layOutActivities(all: ActivityOutline[], open: string[]): Layout<ActivityBox> {
  const toBox = (activity: ActivityOutline): ActivityBox => {
    const { name, branches } = activity;
    if (!open.includes(name) || branches.length === 0) return { id: name, activity, lists: [], ...BOX };
    const lists = branches.map((_, branch) => layOutList({ name, branch }));
    const width = lists.reduce((sum, list) => sum + list.width + BRANCH.padding, BRANCH.padding);
    const height = Math.max(...lists.map((list) => list.height));
    return {
      id: name,
      activity,
      lists,
      width: Math.max(width, BOX.width + 2 * BRANCH.padding) + BORDERS,
      height: BOX.height + BRANCH.labelHeight + height + BRANCH.padding + BORDERS,
    };
  };
  const layOutList = (within: ActivityOutline['container']): Layout<ActivityBox> => {
    const list = all.filter(
      ({ container }) => container?.name === within?.name && container?.branch === within?.branch,
    );
    if (list.length === 0)
      return { width: BRANCH.leastWidth, height: BRANCH.leastHeight, boxes: [], routes: [] };
    const edges = list.flatMap(({ name, dependsOn }) =>
      dependsOn.map(({ activity, conditions }) => ({
        from: activity,
        to: name,
        label: conditions.join(' or '),
      })),
    );
    return layOut(list.map(toBox), edges, { direction: 'TB', rowWidth: 3.3 * BOX.width });
  };
  return layOutList(null);
}

/** The activity, then the loops and branches that it is in, innermost first. */
export function listWithContainers(all: ActivityOutline[], name: string | undefined): ActivityOutline[] {
  const activity = all.find((each) => each.name === name);
  return activity ? [activity, ...listWithContainers(all, activity.container?.name)] : [];
}

/** Such as "Load Succeeded, and Check Failed or Skipped". */
export function describeNeeds({ dependsOn }: ActivityOutline): string | undefined {
  const needs = dependsOn.map(({ activity, conditions }) => `${activity} ${conditions.join(' or ')}`);
  return needs.length > 0 ? needs.join(', and ') : undefined;
}
