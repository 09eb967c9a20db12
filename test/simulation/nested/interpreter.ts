/** What one run of a generated pipeline must do, given how its jobs, requests and children ended. */
import type { Loop, Node } from './program';

export type Status = 'Succeeded' | 'Failed' | 'Unknown' | 'Cancelled' | 'Skipped';

/** An activity and its iteration, which is 0 outside a loop. */
export const toLabel = (name: string, iteration = 0) => `${name} ${iteration}`;

export interface Observations {
  /** Undefined where the activity never began. */
  getStatus(label: string): Status | undefined;
  /** The run was cancelled, or this loop timed out, so any activity in it may have been left out. */
  isStopped(loop?: Loop): boolean;
}

export interface Expected {
  node: Node;
  status: Status;
  /** All before it succeeded, so a rerun comes to it in the same way. */
  followsSuccess: boolean;
  /** The labels of the appends that must come before it. */
  appendsBefore: string[];
}

interface Position {
  loop?: Loop;
  iteration: number;
  followsSuccess: boolean;
  appendsBefore: string[];
}

interface Ending {
  status: Status;
  /** Its own, and all before it. */
  appends: string[];
}

const worst = (statuses: Status[]): Status =>
  (['Unknown', 'Cancelled', 'Failed'] as const).find((each) => statuses.includes(each)) ?? 'Succeeded';

/** Gives the run's status, and by label each activity that runs. */
export function interpret(pipeline: Node[], { getStatus, isStopped }: Observations) {
  const activities = new Map<string, Expected>();

  function runLoop(loop: Loop, position: Position): Ending {
    const isSequential = loop.kind === 'until' || loop.batchCount === 1;
    const statuses: Status[] = [];
    const appends = new Set(position.appendsBefore);
    for (let iteration = 1; iteration <= loop.count; iteration++) {
      const appendsBefore = isSequential ? [...appends] : position.appendsBefore;
      const pass = runList(loop.body, { ...position, loop, iteration, appendsBefore });
      statuses.push(pass.status);
      for (const label of pass.appends) appends.add(label);
      if (loop.kind === 'until' && pass.status === 'Unknown') break;
    }
    const status = loop.kind === 'until' ? statuses.at(-1)! : worst(statuses);
    // Whether it got to its end before it was stopped is a matter of timing.
    const mayDiffer = isStopped(loop) && !statuses.includes('Unknown');
    const observed = getStatus(toLabel(loop.name));
    const wasCutShort = mayDiffer && (observed === 'Cancelled' || observed === 'Failed');
    return { status: wasCutShort ? observed : status, appends: [...appends] };
  }

  function runNode(node: Node, label: string, position: Position): Ending {
    const { appendsBefore: appends, iteration } = position;
    if ('body' in node) return runLoop(node, position);
    if ('branches' in node) return runList(node.branches[iteration % node.branches.length], position);
    if (node.kind === 'append') return { status: 'Succeeded', appends: [...appends, label] };
    if (node.kind === 'fail') return { status: 'Failed', appends };
    const isCall = ['job', 'post', 'fetch', 'execute'].includes(node.kind);
    const mayVary = isCall || (node.kind === 'wait' && isStopped(position.loop));
    return { status: (mayVary && getStatus(label)) || 'Succeeded', appends };
  }

  function runList(nodes: Node[], position: Position): Ending {
    const ended = new Map<string, Ending & { isKept?: boolean }>();
    for (const node of nodes) {
      const label = toLabel(node.name, position.iteration);
      const parent = node.after && ended.get(node.after.name)!;
      const wanted =
        node.after?.condition === 'Completed' ? ['Succeeded', 'Failed'] : [node.after?.condition];
      if (parent && !wanted.includes(parent.status)) ended.set(node.name, { status: 'Skipped', appends: [] });
      else if (isStopped(position.loop) && !getStatus(label))
        ended.set(node.name, { status: 'Cancelled', appends: [] });
      else {
        const followsSuccess = parent ? parent.isKept === true : position.followsSuccess;
        const appendsBefore = parent?.appends ?? position.appendsBefore;
        const { status, appends } = runNode(node, label, { ...position, followsSuccess, appendsBefore });
        activities.set(label, { node, status, followsSuccess, appendsBefore });
        ended.set(node.name, { status, appends, isKept: followsSuccess && status === 'Succeeded' });
      }
    }
    // The leaves decide, and for one that was skipped its parent does.
    const decide = ({ name, after }: Node): Status => {
      const { status } = ended.get(name)!;
      return status === 'Skipped' ? decide(nodes.find((each) => each.name === after!.name)!) : status;
    };
    const leaves = nodes.filter(({ name }) => !nodes.some(({ after }) => after?.name === name));
    const appends = new Set([
      ...position.appendsBefore,
      ...[...ended.values()].flatMap((each) => each.appends),
    ]);
    return { status: worst(leaves.map(decide)), appends: [...appends] };
  }

  const { status } = runList(pipeline, { iteration: 0, followsSuccess: true, appendsBefore: [] });
  return { status, activities };
}
