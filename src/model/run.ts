import type { ActivityId } from './activity-id';
import type { RunEvent } from './event';
import type { Failure } from './failure';
import type { Json } from './json';
import type { JobPolicy } from './pipeline';
import type { StoredValue } from './run-value';
import type { StorageProgress } from './storage-activity';
import type { Instant, Window } from './time';

export type RunStatus = 'Queued' | 'InProgress' | 'Succeeded' | 'Failed' | 'Canceling' | 'Cancelled';

/** A request to stop. */
export interface Cancellation {
  at: Instant;
  reason: string;
}

export const DEPENDENCY_FOLDERS = ['jars', 'pyFiles', 'files', 'archives'] as const;

/** Paths below the job's root, by folder. */
export type JobFiles = Partial<Record<(typeof DEPENDENCY_FOLDERS)[number], string[]>>;

/** Enough to reach an attempt's cluster without reading its run. */
export interface ClusterAddress {
  linkedService: string;
  parameters?: Record<string, Json>;
  /** The on-demand cluster that the attempt was given. */
  instance?: string;
  /** In a Synapse workspace: the Spark pool, unless a published notebook chooses it, and whether the job is a notebook run. */
  pool?: string;
  isNotebook?: true;
}

export function isInSynapse(address: ClusterAddress | undefined): boolean {
  return (address?.pool ?? address?.isNotebook) !== undefined;
}

export interface AttemptOutcome {
  status: 'Succeeded' | 'Failed' | 'Cancelled';
  error?: Failure;
  endedAt: Instant;
  /** The attempt may have left an orphaned job, which is to be killed or waited for. */
  stray?: 'kill' | 'await';
}

/**
 * An attempt only moves down this list, except that a claim whose request provably launched nothing goes
 * back to `Prepared`.
 */
export type AttemptPhase =
  | 'CheckingFolder'
  | 'AwaitingCluster'
  | 'Prepared'
  /** One execution has the right to submit the job, and may have done so. */
  | 'Claimed'
  | 'Submitted'
  /** The outcome is stored; logs and clean-up remain. */
  | 'Ended'
  | 'Closed';

/** What has been seen while no job could be found for a submission. */
export interface JobSearch {
  lastAnswerAt: Instant;
  /** The longest time without an answer. A cluster forgets, so after a long one "absent" proves nothing. */
  longestGapMs: number;
  /** Batches with neither name nor application when the quiet period ended: any might be ours. */
  anonymousBatches?: number[];
}

/** The end of a Synapse pool's list of batches just before a submission. A search for the job begins there. */
export interface ListPosition {
  index: number;
  /** Of the batch at that index. Absent where the list was empty. */
  batchId?: number;
  at: Instant;
}

/** What a job service knows of an attempt's job. Steps store these fields and pass them back. */
export interface JobHandle {
  search?: JobSearch;
  listPosition?: ListPosition;
  /** Set once a Synapse workspace is known to have the run. */
  notebookRunId?: string;
  batchId?: number;
  /** Livy has reported the batch's name. Livy reuses ids after a restart, so an unnamed batch with this id is another job. */
  named?: true;
  /** Stored only once it is known to be this attempt's. */
  applicationId?: string;
  applicationUrl?: string;
  /** The last state of the batch or the notebook run, which a poll compares. Absent where only YARN can tell when the job ends. */
  livyState?: string;
  /** Stored before Livy is told to kill the job. Without it, a batch that is gone was merely forgotten. */
  deleteSent?: true;
  /** Set while the gateway refuses calls to YARN. Once that is steady, Livy's word counts wherever YARN gives none. */
  yarnRefusal?: { since: Instant; isSteady?: true };
}

/** The parts of an attempt that grow with its job folder. */
export interface AttemptDetails {
  files?: JobFiles;
  /** The body of the submission, masked. */
  request?: Json;
}

/** The variables that a run has set. An array that is appended to is kept in parts, and any other value in one. */
export type Variables = { name: string; parts: StoredValue[] }[];

export interface Attempt extends ActivityId, JobHandle, AttemptDetails {
  /** Absent for a Spark job. */
  kind?: 'webCall' | 'childRun' | 'storageCall';
  /** From 1, for each activity. */
  number: number;
  /** The name under which the job is submitted and found again. Never reused. */
  key: string;
  phase: AttemptPhase;
  startedAt: Instant;
  /** Set while the present phase has to be tried again later. */
  waiting?: { since: Instant; until: Instant; reason: string; isPaused?: true };
  /** Its details are too large for the run's row. */
  detailsInBlob?: true;
  cluster?: ClusterAddress;
  clusterUrl?: string;
  /** Only where the activity's policy has expressions. */
  policy?: JobPolicy;
  /** The pool of slots in which it may hold or await one. */
  slotPool?: string;
  claim?: { nonce: string; at: Instant };
  /** Since when a service that it needs has not answered, and the latest error. */
  silence?: { since: Instant; reason: string };
  /** Stored before the job is killed, so that its end is attributed to the right cause. */
  stopping?: 'cancel' | 'timeout';
  outcome?: AttemptOutcome;
  logLocation?: string;
  /** Where only the end of a log is kept, how many characters came before it. */
  tailOffsets?: Partial<Record<LogStream, number>>;
  warnings?: string[];
  /** Those that its activity reads, as they were when it began, so that every step evaluates the same request. */
  variables?: Variables;
  /** Set where its loop has timed out. The run's own `cancel` holds for every attempt. */
  cancel?: Cancellation;
  /** A batch's output follows from the other fields instead. */
  output?: StoredValue;
  childRunId?: string;
  /** The `Location` at which a call that was answered with 202 is polled. */
  statusUrl?: StoredValue;
  /** How often a GET has been sent again, because the execution that waited for it had died. */
  resends?: number;
  /** Of the token in a WebHook's callback address. */
  callbackHash?: string;
  /** When a web call or a storage activity that has not ended by then times out. */
  expiresAt?: Instant;
  /** Of a Copy or a Delete. */
  progress?: StorageProgress;
}

export interface LoopProgress {
  /** A ForEach's. */
  items?: { stored: StoredValue; count: number };
  /** How many iterations have begun. */
  started: number;
  /** The iterations whose activities are in the run's record. An Until keeps its last one there. */
  open: number[];
  /** How many have failed, and the one whose error the loop reports. */
  failed?: { count: number; iteration: number; error?: Failure };
  /** An iteration was cancelled. */
  isCutShort?: true;
}

/** An activity that has no attempts: a control activity, or one that a rerun does not repeat. */
export interface ActivityRecord extends ActivityId {
  startedAt: Instant;
  outcome?: AttemptOutcome;
  /** Its error is that of an inner activity, and names it. */
  hasInnerError?: true;
  output?: StoredValue;
  /** When it must be evaluated again, even if nothing else has happened. */
  wakeAt?: Instant;
  /** How long a Wait was told to wait. */
  waitMs?: number;
  /** Of an IfCondition or a Switch: which of its lists of activities runs, from 0. */
  branch?: number;
  loop?: LoopProgress;
  /** An Until's timeout, and whether it has passed. */
  timeoutAt?: Instant;
  cancel?: Cancellation;
  /** In a rerun, the run whose outcome it has taken over, or whose `utcNow()` and `guid()` it repeats. */
  takenFrom?: { runId: string; at: Instant; iterations?: number };
}

/** An iteration that has ended. It leaves the run's record for a row of its own, so the record does not grow. */
export interface Iteration {
  loop: string;
  number: number;
  records: ActivityRecord[];
  attempts: Attempt[];
}

/** How many child runs there may be below a run, each started by the one above. */
export const MAX_CHILD_DEPTH = 10;

/** The ExecutePipeline activity that started a run. */
export interface ParentRun extends ActivityId {
  runId: string;
  pipeline: string;
  waitsForChild: boolean;
  /** The runs above the parent, outermost first. */
  ancestors: string[];
  /** That of the outermost run. */
  window?: Window;
}

/** Consecutive failures of a step, caused by the app or its own storage and not by the job. */
export interface StepError extends Partial<ActivityId> {
  since: Instant;
  count: number;
  retryAt: Instant;
  message: string;
}

/** The names in the API. `livy` is the log of whatever launches the job. */
export const LOG_STREAMS = ['stdout', 'stderr', 'livy'] as const;
export type LogStream = (typeof LOG_STREAMS)[number];

/** Of all that a person or an event gives a run, as JSON. */
export const MAX_PARAMETERS_LENGTH = 64 * 1024;

export interface Run {
  runId: string;
  /** The factory version that it started with. */
  version: string;
  pipeline: string;
  /** The one activity that it runs; absent means the whole pipeline. */
  activity?: string;
  /** Set for a slice's run. */
  slice?: { schedule: string; ledger: string; dueAt: Instant };
  window?: Window;
  /** The schedules in which a manual run must claim `window` before it starts. */
  holds?: { schedule: string; ledger: string }[];
  /** As shown, with secrets masked. */
  parameters: Record<string, Json>;
  /** What a person or an event's trigger gave, or `private` where that holds a secret and so is stored apart. */
  given?: Record<string, Json> | 'private';
  /** What a parent passed, in the place of `given`. */
  passed?: { name: string; stored: StoredValue }[];
  parent?: ParentRun;
  event?: RunEvent;
  /**
   * The run that this one resumes, and its Spark activities that succeeded, with their output. A pipeline with other
   * activities reads that run's record instead. `groupId` is the id of the first run of such a chain.
   */
  inherited?: { runId: string; groupId?: string; activities: { name: string; output: Json }[] };
  createdAt: Instant;
  /** Set until the run has its place among the pipeline's concurrent runs, and has claimed its `holds`. */
  admission?: { until?: Instant; reason?: string; isPaused?: true };
  slotPool?: string;
  startedAt?: Instant;
  /** With `markAs`, its slice takes that state instead of Failed. With `error`, the run fails once it has stopped. */
  cancel?: Cancellation & { markAs?: 'Ready' | 'Skipped'; error?: Failure };
  attempts: Attempt[];
  /** Absent until a pipeline with other activities than Spark's has first been evaluated. */
  records?: ActivityRecord[];
  variables?: Variables;
  returnValue?: StoredValue;
  /** They may not have their own rows yet. */
  endedIterations?: Iteration[];
  /** It has sent a job or a request, even if no attempt in `attempts` shows that. */
  hasActed?: true;
  /** The check of a slice's data, where its dataset asks for one. */
  validation?: 'required' | 'passed' | Failure;
  result?: RunResult & { endedAt: Instant };
  /** The latest run that repeats this one. */
  rerunAs?: string;
  /** When someone took it off the list of failures without rerunning it. */
  dismissedAt?: Instant;
  stepErrors?: StepError[];
  /** Since when its orchestration has made no progress, and when the watchdog first saw that. */
  stall?: { since: Instant; noticedAt: Instant };
  /** How many times the watchdog has replaced its orchestration. */
  recoveries: number;
}

export interface RunResult {
  status: 'Succeeded' | 'Failed' | 'Cancelled';
  error?: Failure;
}

export function getRunStatus(run: Run): RunStatus {
  if (run.result) return run.result.status;
  if (run.cancel) return 'Canceling';
  return run.startedAt === undefined ? 'Queued' : 'InProgress';
}

/** Set where the attempt must stop. */
export function findCancellation(run: Run, attempt: Attempt): Cancellation | undefined {
  return run.cancel ?? attempt.cancel;
}
