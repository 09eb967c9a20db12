/** What a rerun from failed activities takes over from the run that it resumes. */
import { type ActivityId, toActivityKey } from '../model/activity-id';
import { isSameJson, type Json } from '../model/json';
import type { Pipeline } from '../model/pipeline';
import type { ActivityRecord, Attempt, Run } from '../model/run';
import type { StoredValue } from '../model/run-value';
import { ActivityGraph, getAttempts } from './activity-graph';
import type { EndedState } from './activity-rules';
import { restoreIterations } from './iterations';
import { findContainerId, findPosition } from './pipeline-index';
import type { RunData, RunWithPipeline } from './run-data';

/** Which activities of a run that has ended need not be done again. */
export class RerunRule {
  readonly graph: ActivityGraph;
  private readonly startsAlike = new Map<string, boolean>();

  constructor(
    run: Run,
    private readonly pipeline: Pipeline,
  ) {
    this.graph = new ActivityGraph(run, pipeline);
  }

  /** It succeeded, as did all before it. One that ran because another failed must be decided again. */
  isKept(id: ActivityId): boolean {
    const state = this.graph.getState(id);
    return state.kind === 'ended' && state.status === 'Succeeded' && this.isAfterKept(id);
  }

  /** All that comes before it, or before its container, is kept. */
  isAfterKept(id: ActivityId): boolean {
    const key = toActivityKey(id);
    if (!this.startsAlike.has(key)) {
      const container = findContainerId(this.pipeline, id);
      const parents = this.graph.getParents(id);
      this.startsAlike.set(
        key,
        parents.every((each) => this.isKept(each)) && (!container || this.isAfterKept(container)),
      );
    }
    return this.startsAlike.get(key)!;
  }

  /** A container that succeeded is taken over whole, with any failure that it handled. */
  isInsideKept(id: ActivityId): boolean {
    const container = findContainerId(this.pipeline, id);
    return container !== undefined && (this.isKept(container) || this.isInsideKept(container));
  }
}

export interface EarlierActivity {
  runId: string;
  state: EndedState;
  isKept: boolean;
  record?: ActivityRecord;
  attempt?: Attempt;
  output?: StoredValue;
}

function readItem(run: Run, loop: string, iteration: number, data: RunData): Json | undefined {
  const items = run.records?.find(({ activity }) => activity === loop)?.loop?.items;
  return items && (data.read(items.stored).value as Json[])[iteration - 1];
}

/** `notReached` where the earlier run has nothing of the activity. */
function findInRun(
  { run, pipeline }: RunWithPipeline,
  earlier: RunWithPipeline,
  id: ActivityId,
  data: RunData,
): EarlierActivity | 'notReached' | undefined {
  const [now, then] = [pipeline, earlier.pipeline].map((each) => findPosition(each, id.activity));
  if (!now || now.activity.kind !== then?.activity.kind || now.loop?.name !== then.loop?.name)
    return undefined;
  let before = earlier.run;
  if (now.loop && id.iteration !== undefined) {
    const [loop, iteration] = [now.loop.name, id.iteration];
    const progress = before.records?.find(({ activity }) => activity === loop)?.loop;
    if (!progress || iteration > progress.started) return 'notReached';
    if (!isSameJson(readItem(run, loop, iteration, data), readItem(before, loop, iteration, data)))
      return undefined;
    const ended = progress.open.includes(iteration)
      ? undefined
      : data.readEarlierIteration(before, loop, iteration);
    before = restoreIterations(before, ended ? [ended] : []);
  }
  const rule = new RerunRule(before, earlier.pipeline);
  const [state, record, attempt] = [
    rule.graph.getState(id),
    rule.graph.findRecord(id),
    getAttempts(before, id).at(-1),
  ];
  if (!record && !attempt && (state.kind !== 'ended' || state.status !== 'Succeeded')) return 'notReached';
  if (state.kind !== 'ended' || state.status === 'Skipped') return undefined;
  const isKept = rule.isKept(id) || rule.isInsideKept(id);
  if (!isKept && !rule.isAfterKept(id)) return undefined;
  return { runId: before.runId, state, isKept, record, attempt, output: rule.graph.getOutput(id) };
}

/**
 * The same activity in the earlier run, if it ran there after the same activities, and for the same item. A rerun that
 * was cancelled before it reached the activity passes on what it would have taken over.
 */
export function findEarlierActivity(
  run: Run,
  pipeline: Pipeline,
  id: ActivityId,
  data: RunData,
): EarlierActivity | undefined {
  let earlier = data.readEarlierRun(run);
  while (earlier) {
    const found = findInRun({ run, pipeline }, earlier, id, data);
    if (found !== 'notReached') return found;
    earlier = earlier.run.cancel && data.readEarlierRun(earlier.run);
  }
  return undefined;
}
