import type { ActivityNode } from './pipeline';

/** An activity without its settings: enough to draw it. */
export interface ActivityOutline extends ActivityNode {
  /** As in Data Factory, such as ForEach. */
  type: string;
  /** The loop or branch that it is directly in, and in which of that one's `branches`. */
  container: { name: string; branch: number } | null;
  /** A label for each of its lists of inner activities. */
  branches: string[];
  isLoop: boolean;
  isInactive: boolean;
  childPipeline?: string;
  /** Why sparkslice cannot run it. */
  notRunnable?: string;
}

/** In the order of `getInnerLists`. `type` is in any letter case. */
export function labelBranches(type: string, cases: string[]): Pick<ActivityOutline, 'branches' | 'isLoop'> {
  switch (type.toLowerCase()) {
    case 'foreach':
    case 'until':
      return { branches: ['Activities'], isLoop: true };
    case 'ifcondition':
      return { branches: ['True', 'False'], isLoop: false };
    case 'switch':
      return { branches: [...cases.map((value) => `Case ${value}`), 'Default'], isLoop: false };
    default:
      return { branches: [], isLoop: false };
  }
}
