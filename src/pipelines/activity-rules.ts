/** What a run needs to know of a kind of activity. activity-kinds.ts has the table of them. */
import type { Scope } from '../expressions';
import type { ActivityId } from '../model/activity-id';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import type { RunStep, WatchedJob } from '../model/orchestration';
import type { Activity, ActivityPolicy } from '../model/pipeline';
import type { Failure } from '../model/failure';
import type { ActivityRecord, Attempt, Cancellation, Run, RunResult } from '../model/run';
import type { RunValue } from '../model/run-value';
import type { Template } from '../model/template';
import type { Instant } from '../model/time';
import type { RunScope } from './run-scope';
import type { Timing } from './timing';

export interface EndedState {
  kind: 'ended';
  status: 'Succeeded' | 'Failed' | 'Skipped' | 'Cancelled';
  error?: Failure;
  /** It did not run, and `status` is what it is marked as. */
  isInactive?: true;
}

/** It, or its next attempt, is to begin at that time. */
export interface DueState {
  kind: 'due';
  at: Instant;
  /** It begins a new round of attempts, after Data Factory v1's `longRetryInterval`. */
  longRetry: boolean;
}

export interface AttemptingState {
  kind: 'attempting';
  attempt: Attempt;
}

/** A control activity that waits for a time, or for the activities inside it. */
export interface RunningState {
  kind: 'running';
  record: ActivityRecord;
}

export type ActivityState = { kind: 'blocked' } | DueState | AttemptingState | RunningState | EndedState;

/** The next piece of work for one activity, or for the run as a whole. */
export interface Task extends Partial<ActivityId> {
  /** The last four have no activity function of their own: `pollJob` does them. */
  step: RunStep | 'observeJob' | 'observeChildRun' | 'observeWebCall' | 'abandonAttempt';
  dueAt: Instant;
  /** It is done within a poll, which keeps the run's history short. */
  isPolled: boolean;
  /** Set where the job service alone can show that nothing has changed. */
  watchedJob?: WatchedJob;
  /** When the job must be stopped. */
  deadline?: Instant;
}

/** The expressions of one activity. activity-scope.ts implements it. */
export interface Expressions {
  readonly runScope: RunScope;
  readonly actual: Scope;
  evaluate(template: Template, field: string, isSecure?: boolean): RunValue;
  readVariable(name: string): RunValue;
}

/** What a control activity can read and change. Each change shows at once in what it reads. */
export interface ControlContext {
  readonly now: Instant;
  readonly run: Run;
  readonly record: ActivityRecord;
  readonly expressions: Expressions;
  /** Set where it must stop. */
  readonly cancellation: Cancellation | undefined;
  /** False once this evaluation has ended as many iterations as one write should hold. */
  readonly mayStartIteration: boolean;
  /** In a rerun, the items that this loop had in the earlier run. */
  readEarlierItems(): RunValue | undefined;
  changeRecord(changes: Partial<ActivityRecord>): void;
  changeRun(changes: Pick<Run, 'variables' | 'returnValue'>): void;
  /** Takes inner activities as far as they go without a call outside. Gives their result once all have ended. */
  evaluateInner(activities: Activity[], iteration: number | undefined): RunResult | undefined;
  /** Moves the activities of an iteration that has ended out of the run's record. */
  archiveIteration(iteration: number): void;
}

export interface ControlEnding extends RunResult {
  output?: RunValue;
  /** The error is that of an inner activity, and names it. */
  hasInnerError?: true;
}

/** A kind has one of `getEnding`, `evaluate` and `getTask`. */
export interface ActivityRules<A extends Activity> {
  /** Data Factory's name for it. */
  type: string;
  /** For a kind that ends as soon as its dependencies are met, and stores nothing. */
  getEnding?(activity: A): EndedState;
  /**
   * For a control activity. Called once its dependencies are met, and after each change to the run until it gives
   * its ending. A `JobError` or an `ExpressionError` fails it.
   */
  evaluate?(activity: A, context: ControlContext): ControlEnding | undefined;
  /** For a kind that calls outside, and so has attempts. */
  getTask?(activity: A, state: DueState | AttemptingState, run: Run, timing: Timing): Task;
  /** What its attempts are marked as, unless they are jobs. */
  attemptKind?: Attempt['kind'];
  getPolicy?(activity: A): ActivityPolicy;
  /** What `activity('name').output` gives, where the attempt does not store that. */
  getOutput?(attempt: Partial<Attempt>): Record<string, Json>;
  /** The request that `plan` shows. `maskedScope` has masks in the place of secure parameters. */
  plan?(
    activity: A,
    factory: Factory,
    scope: Scope,
    maskedScope: Scope,
  ): { request: object; warnings?: string[] };
}
