/**
 * The inputs and results of orchestrators and activity functions. These names and shapes are in the history of
 * every orchestration in flight, so they are a storage format.
 */
import type { ActivityId } from './activity-id';
import type { ClusterAddress } from './run';
import { type Instant, SECOND_MS } from './time';

export const ORCHESTRATIONS = {
  scheduler: 'scheduler',
  schedule: 'schedule',
  run: 'run',
  watch: 'watch',
  clusterWatcher: 'clusterWatcher',
} as const;

/** A hint that stored state has changed. It carries nothing, and may be lost. */
export const WAKE_EVENT = 'wake';

/** A cluster's watcher polls this long after it is started or woken, so one wake event serves the jobs submitted meanwhile. */
export const WATCHER_DELAY_MS = SECOND_MS;

/** The activity functions that a run's orchestration calls. */
export type RunStep =
  | 'admitRun'
  | 'checkJobFolder'
  | 'acquireCluster'
  | 'submitJob'
  | 'copyLogs'
  | 'evaluateActivities'
  | 'startChildRun'
  | 'callWeb'
  | 'accessStorage'
  | 'validateOutput'
  | 'writeState';

/** A job as it was last seen. While that does not change, its run has nothing to do. */
export interface WatchedJob {
  cluster: ClusterAddress;
  key: string;
  /** A notebook run has none. */
  batchId?: number;
  applicationId: string | null;
  livyState: string;
  submittedAt: Instant;
  withoutYarn?: true;
}

export interface Wait {
  kind: 'wait';
  until: Instant;
  /** From this time on, the run's record must be read again. */
  rereadAt: Instant;
  /** The jobs that the run polls itself, since they have not been handed to their cluster's watcher. */
  jobs: WatchedJob[];
  /** It has handed its jobs over, so `until` may be far off. */
  awaitsWatcher?: true;
  /** It ends at once, for work that is no reason to look at the jobs. */
  hasWork?: true;
  etag?: string;
}

/** `etag` is that of the run's record from which it was derived. */
export type NextStep =
  { kind: 'step'; step: RunStep; activity?: string; etag?: string } | Wait | { kind: 'done' };

/** What an activity function did for one activity, or for the run as a whole. */
export interface TaskNote extends Partial<ActivityId> {
  step: string;
  attempt?: number;
  note: string;
  /** `Failed` where the attempt failed in this step or the step did, and `Running` where it goes on at the next poll. */
  status?: 'Failed' | 'Running';
}

/** The notes are for the run's history. */
export interface StepResult {
  /** Set where it did no task. Release 0.1.1 set it always. */
  note?: string;
  tasks?: TaskNote[];
  next: NextStep;
}

export interface RunInput {
  runId: string;
  next: NextStep;
  /** Watches started so far, which numbers the next one. */
  watches?: number;
  /** How often an execution may call `pollJob` without a watch. Release 0.1.1 always started one. */
  inlinePolls?: number;
}

export interface WatchInput {
  runId: string;
  wait: Wait;
}

export interface ClusterWatcherInput {
  clusterKey: string;
  /** Absent where it polls at once. */
  firstPollAt?: Instant;
}

export type OrchestrationInput = RunInput | SchedulerInput | ScheduleInput | ClusterWatcherInput;

export interface SchedulerInput {
  /** The due times up to this one have been dealt with. */
  doneUntil: Instant;
}

export interface ScheduleInput {
  schedule: string;
  firstStepAt?: Instant;
  /** Runs whose orchestrations are known to have been started. */
  launched: string[];
}

export interface ScheduleStepResult {
  /** Null once the schedule is no longer deployed. */
  wakeAt: Instant | null;
  /** Only a wake event can give it work. Release 0.1.1 always set a timer. */
  needsNoTimer?: true;
  launched: string[];
}

type RunStepCalls = Record<
  RunStep,
  { input: { runId: string; activity?: string; etag?: string }; result: StepResult }
>;

export interface ActivityFunctionCalls extends RunStepCalls {
  pollJob: { input: WatchInput & { woken: boolean }; result: StepResult };
  /** `nextPollAt` is null where no job is left to watch. */
  pollCluster: { input: ClusterWatcherInput; result: { nextPollAt: Instant | null } };
  /** `nextDueAt` is null where no slice will fall due. */
  startDueSlices: {
    input: SchedulerInput & { waitUntil?: Instant };
    result: SchedulerInput & { nextDueAt: Instant | null };
  };
  stepSchedule: { input: ScheduleInput; result: ScheduleStepResult };
}
