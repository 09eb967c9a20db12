/** The state of each activity of a run, and how the run ends. */
import { type ActivityId, formatActivityId, toActivityId, toActivityKey } from '../model/activity-id';
import type { Json } from '../model/json';
import { findByName, sameName } from '../model/names';
import { type Activity, type DependencyCondition, getInnerLists, type Pipeline } from '../model/pipeline';
import type { Failure } from '../model/failure';
import type { ActivityRecord, Attempt, Cancellation, Run, RunResult } from '../model/run';
import type { StoredValue } from '../model/run-value';
import { getRules, isKnownKind } from './activity-kinds';
import type { ActivityState, EndedState } from './activity-rules';
import { findContainerId, findPosition, hasOnlySpark, indexActivities, isLoop } from './pipeline-index';
import { getStateAfterAttempts } from './retries';

/** A list is never changed in place, and each step looks up its entries many times. */
const groups = new WeakMap<object, Map<string, ActivityId[]>>();

function findAll<T extends ActivityId>(list: T[] | undefined, id: ActivityId): T[] {
  if (!list) return [];
  if (!groups.has(list)) groups.set(list, Map.groupBy(list, toActivityKey));
  return (groups.get(list)!.get(toActivityKey(id)) ?? []) as T[];
}

export function getAttempts(run: Run, id: ActivityId): Attempt[] {
  return findAll(run.attempts, id);
}

function satisfies({ status, error }: EndedState, condition: DependencyCondition): boolean {
  // Nobody knows whether it failed or succeeded, so neither branch may be taken.
  if (error?.code === 'OutcomeUnknown') return false;
  return condition === 'Completed' ? status === 'Succeeded' || status === 'Failed' : status === condition;
}

function toIds(activities: Activity[], iteration?: number): ActivityId[] {
  return activities.map(({ name }) => toActivityId({ activity: name, iteration }));
}

export class ActivityGraph {
  private readonly states = new Map<string, ActivityState>();

  constructor(
    private readonly run: Run,
    private readonly pipeline: Pipeline,
  ) {}

  /** The activities that no other holds. */
  listOuterActivities(): ActivityId[] {
    const { activity: only, attempts } = this.run;
    return this.pipeline.activities
      .filter(({ name }) => sameName(name, only ?? name))
      .flatMap((activity) => {
        // Where its definition is lost, only its attempts show that it was in a loop.
        const own = isKnownKind(activity) ? [] : attempts.filter((each) => each.activity === activity.name);
        const ids = new Map(own.map((each) => [each.iteration, toActivityId(each)]));
        return ids.size > 0 ? [...ids.values()] : toIds([activity]);
      });
  }

  /** Each activity, followed by those of its chosen branch or its open iterations. */
  listActivities(ids: ActivityId[] = this.listOuterActivities()): ActivityId[] {
    return ids.flatMap((id) => [id, ...this.listActivities(this.listInnerActivities(id))]);
  }

  getActivity({ activity }: ActivityId): Activity {
    return findPosition(this.pipeline, activity)!.activity;
  }

  findRecord(id: ActivityId): ActivityRecord | undefined {
    return findAll(this.run.records, id)[0];
  }

  /** Set where the run is cancelled, or the activity's loop has timed out. */
  findCancellation({ activity }: ActivityId): Cancellation | undefined {
    const loop = findPosition(this.pipeline, activity)?.loop;
    return this.run.cancel ?? (loop && this.findRecord({ activity: loop.name })?.cancel);
  }

  getState(id: ActivityId): ActivityState {
    const key = toActivityKey(id);
    let state = this.states.get(key) ?? this.computeState(id);
    if (state.kind === 'due' && this.findCancellation(id)) state = { kind: 'ended', status: 'Cancelled' };
    if (state.kind === 'due') state = this.getRefusal() ?? state;
    this.states.set(key, state);
    return state;
  }

  /** Undefined while any activity has yet to end. */
  result(): RunResult | undefined {
    const result = this.getResult(this.listOuterActivities());
    if (!result || result.error?.code === 'OutcomeUnknown') return result;
    const error =
      this.run.cancel?.error ?? (result.status === 'Cancelled' ? undefined : this.getRefusal()?.error);
    return error ? { status: 'Failed', error } : result;
  }

  /** The same for one branch, or one iteration of a loop. */
  getInnerResult(activities: Activity[], iteration: number | undefined): RunResult | undefined {
    return this.getResult(toIds(activities, iteration));
  }

  /** What `activity('name').output` gives. */
  getOutput(id: ActivityId): StoredValue | undefined {
    const attempt = getAttempts(this.run, id).at(-1);
    const value =
      this.findInherited(id)?.output ?? (attempt && getRules(this.getActivity(id)).getOutput?.(attempt));
    if (value !== undefined) return { value, bytes: JSON.stringify(value).length, origin: 'service' };
    return attempt?.output ?? this.findRecord(id)?.output;
  }

  getParents(id: ActivityId): ActivityId[] {
    // A run of one activity does not wait for the others.
    const dependsOn = this.run.activity === undefined ? this.getActivity(id).dependsOn : [];
    return dependsOn.map(({ activity }) => ({ activity, iteration: id.iteration }));
  }

  private listInnerActivities(id: ActivityId): ActivityId[] {
    const { branch, loop } = this.findRecord(id) ?? {};
    if (branch === undefined && !loop) return [];
    const activities = getInnerLists(this.getActivity(id))[branch ?? 0] ?? [];
    return (loop?.open ?? [id.iteration]).flatMap((iteration) => toIds(activities, iteration));
  }

  private getResult(ids: ActivityId[]): RunResult | undefined {
    if (!ids.every((id) => this.getState(id).kind === 'ended')) return undefined;
    const unknown = ids.find((id) => this.getError(id)?.code === 'OutcomeUnknown');
    if (unknown) return this.toFailure(unknown);
    const cancelled = ids.find((id) => (this.getState(id) as EndedState).status === 'Cancelled');
    if (cancelled) {
      const message = this.findCancellation(cancelled)?.reason ?? 'It was cancelled.';
      return { status: 'Cancelled', error: { code: 'Cancelled', message } };
    }
    const parents = new Set(ids.flatMap((id) => this.getParents(id)).map(toActivityKey));
    const failed = this.firstFailure(ids.filter((id) => !parents.has(toActivityKey(id))));
    return failed ? this.toFailure(failed) : { status: 'Succeeded' };
  }

  /** Set where the run's definitions are lost, or are those of a later release. */
  private getRefusal(): EndedState | undefined {
    const message = this.pipeline.notRunnable;
    return message === undefined
      ? undefined
      : { kind: 'ended', status: 'Failed', error: { code: 'NotRunnable', message } };
  }

  private getError(id: ActivityId): Failure | undefined {
    return (this.getState(id) as EndedState).error;
  }

  /** Among several activities, the message begins with the name of the one that failed. */
  private toFailure(id: ActivityId): RunResult {
    const error = this.getError(id);
    const isAlone = this.run.activity !== undefined || indexActivities(this.pipeline).size === 1;
    // A container's error is named after the inner activity already.
    const isNamed = this.findRecord(id)?.hasInnerError;
    const prefix = isAlone || isNamed ? '' : `${formatActivityId(id)}: `;
    return { status: 'Failed', error: error && { ...error, message: prefix + error.message } };
  }

  /** Data Factory's rule: the leaves decide, and for a skipped activity its parents do. */
  private firstFailure(leaves: ActivityId[]): ActivityId | undefined {
    const deciding = new Map(leaves.map((id) => [toActivityKey(id), id]));
    for (const id of deciding.values()) {
      const { status } = this.getState(id) as EndedState;
      if (status === 'Failed') return id;
      if (status === 'Skipped')
        for (const parent of this.getParents(id)) deciding.set(toActivityKey(parent), parent);
    }
    return undefined;
  }

  private findInherited({ activity }: ActivityId): { output: Json } | undefined {
    const inherited = this.run.inherited?.activities;
    return inherited && hasOnlySpark(this.pipeline) ? findByName(inherited, activity) : undefined;
  }

  /** False in a branch that was not chosen, and in an iteration that has not begun or has left the record. */
  private isReached(id: ActivityId): boolean {
    const containerId = findContainerId(this.pipeline, id);
    if (!containerId) return true;
    const { branch, loop } = this.findRecord(containerId) ?? {};
    return isLoop(this.getActivity(containerId))
      ? (loop?.open.includes(id.iteration ?? 0) ?? false)
      : branch === findPosition(this.pipeline, id.activity)?.container?.branch;
  }

  private computeState(id: ActivityId): ActivityState {
    if (this.findInherited(id)) return { kind: 'ended', status: 'Succeeded' };
    const record = this.findRecord(id);
    if (record?.outcome) return { kind: 'ended', status: record.outcome.status, error: record.outcome.error };
    if (record) return { kind: 'running', record };
    const activity = this.getActivity(id);
    const attempts = getAttempts(this.run, id);
    const last = attempts.at(-1);
    if (last && last.phase !== 'Closed') return { kind: 'attempting', attempt: last };
    const rules = getRules(activity);
    if (last) return getStateAfterAttempts(attempts, rules.getPolicy?.(activity).retry);

    if (!this.isReached(id)) return { kind: 'blocked' };
    const parents = this.getParents(id).map((parent) => this.getState(parent));
    if (!parents.every((parent) => parent.kind === 'ended')) return { kind: 'blocked' };
    const met = parents.every((parent, index) =>
      activity.dependsOn[index]!.conditions.some((condition) => satisfies(parent, condition)),
    );
    if (!met) return { kind: 'ended', status: 'Skipped' };
    return rules.getEnding?.(activity) ?? { kind: 'due', at: this.run.createdAt, longRetry: false };
  }
}
