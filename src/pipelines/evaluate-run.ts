/**
 * Takes a run as far as it goes without calling anything outside. It is part of every change to the run's record, so a
 * control activity needs no step of its own, and what it does to a variable is stored together with its end.
 */
import { type ActivityId, isSameActivity, toActivityId, toActivityKey } from '../model/activity-id';
import { getErrorMessage } from '../model/errors';
import { isSameJson } from '../model/json';
import type { Activity } from '../model/pipeline';
import type { Failure } from '../model/failure';
import type { ActivityRecord, Attempt, Run, RunResult } from '../model/run';
import type { Instant } from '../model/time';
import { ActivityGraph, getAttempts } from './activity-graph';
import { getRules } from './activity-kinds';
import type { ControlContext, ControlEnding } from './activity-rules';
import { ActivityScope } from './activity-scope';
import { closeAttempt, replaceAttempt } from './attempts';
import { findEarlierActivity } from './earlier-run';
import { archiveIteration } from './iterations';
import { toActivityError } from './job-errors';
import { NotLoaded } from './run-data';
import type { RunScope } from './run-scope';

/** They stay in the record until the next write, so this bounds its size as well as the time of one evaluation. */
const MAX_ENDED_ITERATIONS = 50;

class RunEvaluation {
  private latestGraph?: { run: Run; graph: ActivityGraph };

  constructor(
    public run: Run,
    private readonly runScope: RunScope,
    private readonly now: Instant,
  ) {}

  get graph(): ActivityGraph {
    const { run } = this;
    if (this.latestGraph?.run !== run)
      this.latestGraph = { run, graph: new ActivityGraph(run, this.runScope.pipeline) };
    return this.latestGraph.graph;
  }

  /** An activity that ends may let one go on that stands before it in the list. */
  evaluateAll(ids: ActivityId[]): void {
    while (ids.filter((id) => this.evaluate(id)).length > 0);
  }

  /** True where that has ended the activity, or its attempt. */
  private evaluate(id: ActivityId): boolean {
    const state = this.graph.getState(id);
    if (state.kind === 'attempting') return this.updateAttempt(state.attempt);
    if (state.kind !== 'due' && state.kind !== 'running') return false;
    const activity = this.graph.getActivity(id);
    const ending = this.catchFailure(() => {
      const takenOver = state.kind === 'due' ? this.begin(activity, id) : undefined;
      return takenOver ?? getRules(activity).evaluate?.(activity, this.createContext(id));
    });
    if (ending) this.end(id, ending);
    return ending !== undefined;
  }

  /** Only a job has logs to collect after its end. */
  private updateAttempt(attempt: Attempt): boolean {
    const isOver = attempt.kind !== undefined && attempt.phase === 'Ended';
    const cancel =
      this.run.cancel || attempt.cancel || attempt.outcome ? undefined : this.graph.findCancellation(attempt);
    if (isOver || cancel)
      this.run = replaceAttempt(this.run, isOver ? closeAttempt(attempt) : { ...attempt, cancel });
    return isOver;
  }

  /** Gives the earlier ending where a rerun does not repeat the activity. */
  private begin(activity: Activity, id: ActivityId): ControlEnding | undefined {
    if (getAttempts(this.run, id).length > 0) return undefined;
    const { pipeline, data } = this.runScope;
    const isControl = getRules(activity).evaluate !== undefined;
    const earlier = this.run.inherited && findEarlierActivity(this.run, pipeline, id, data);
    if (!earlier?.isKept) {
      if (isControl) this.changeRecord(id, {});
      return undefined;
    }
    const { runId, record, attempt, state, output } = earlier;
    const at = (record ?? attempt)?.startedAt ?? this.now;
    this.changeRecord(id, {
      takenFrom: record?.takenFrom ?? { runId, at, iterations: record?.loop?.started },
    });
    // Control activities are evaluated again, which gives the variables their values back.
    if (isControl && activity.kind !== 'wait') return undefined;
    return {
      status: state.status as RunResult['status'],
      error: state.error,
      output: output && data.read(output),
    };
  }

  private end(id: ActivityId, ending: ControlEnding): void {
    const { output, hasInnerError, ...result } = ending;
    let stored: ActivityRecord['output'];
    const failure = this.catchFailure(() => void (stored = output && this.runScope.data.save(output)));
    const outcome = { ...(failure ?? result), endedAt: this.now };
    this.changeRecord(id, { outcome, output: stored, hasInnerError, wakeAt: undefined });
  }

  /** A defect in one rule fails that activity. Thrown, it would keep every other change to the run from being stored. */
  private catchFailure(work: () => ControlEnding | undefined): ControlEnding | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof NotLoaded) throw error;
      const { code, message }: Failure = toActivityError(error) ?? {
        code: 'InternalError',
        message: getErrorMessage(error),
      };
      return { status: 'Failed', error: { code, message: this.runScope.secrets.masker.text(message) } };
    }
  }

  private changeRecord(id: ActivityId, changes: Partial<ActivityRecord>): void {
    const { run, now } = this;
    const before = this.graph.findRecord(id);
    const record = { ...toActivityId(id), startedAt: now, ...before, ...changes };
    if (isSameJson(record, before)) return;
    const records = run.records ?? [];
    this.run = {
      ...run,
      startedAt: run.startedAt ?? now,
      records: before
        ? records.map((each) => (isSameActivity(each, id) ? record : each))
        : [...records, record],
    };
  }

  /** A value that a rerun computes again has the time and the `guid()` that it had before. */
  private createScope(id: ActivityId): ActivityScope {
    const { run } = this;
    const takenFrom = this.graph.findRecord(id)?.takenFrom;
    const moment = {
      now: takenFrom?.at ?? this.now,
      seed: `${takenFrom?.runId ?? run.runId}/${toActivityKey(id)}/${this.graph.findRecord(id)?.loop?.started ?? 0}`,
      variables: run.variables,
    };
    return new ActivityScope(this.runScope, run, id, moment);
  }

  private createContext(id: ActivityId): ControlContext {
    const getters = {
      run: () => this.run,
      record: () => this.graph.findRecord(id)!,
      expressions: () => this.createScope(id),
      cancellation: () => this.graph.findCancellation(id) ?? this.graph.findRecord(id)?.cancel,
    };
    return {
      now: this.now,
      get run() {
        return getters.run();
      },
      get record() {
        return getters.record();
      },
      get expressions() {
        return getters.expressions();
      },
      get cancellation() {
        return getters.cancellation();
      },
      get mayStartIteration() {
        return (getters.run().endedIterations?.length ?? 0) < MAX_ENDED_ITERATIONS;
      },
      readEarlierItems: () => {
        const { pipeline, data } = this.runScope;
        const items = findEarlierActivity(this.run, pipeline, id, data)?.record?.loop?.items;
        return items && data.read(items.stored);
      },
      changeRecord: (changes) => this.changeRecord(id, changes),
      changeRun: (changes) => (this.run = { ...this.run, ...changes }),
      evaluateInner: (activities, iteration) => {
        this.evaluateAll(activities.map(({ name }) => ({ activity: name, iteration })));
        return this.graph.getInnerResult(activities, iteration);
      },
      archiveIteration: (number) =>
        (this.run = archiveIteration(this.run, this.runScope.pipeline, id.activity, number)),
    };
  }
}

/** Gives `run` itself where nothing changes. */
export function evaluateRun(run: Run, runScope: RunScope, now: Instant): Run {
  if (run.result || run.admission) return run;
  const evaluation = new RunEvaluation(run.records ? run : { ...run, records: [] }, runScope, now);
  evaluation.evaluateAll(evaluation.graph.listOuterActivities());
  return evaluation.run;
}
