import type { Instant, Window } from './time';

export type FailedSubstate = 'TimedOut' | 'Canceled' | 'Validation' | 'OutcomeUnknown';

export type SliceStatus =
  | { state: 'Ready'; by: 'run' | 'check' | 'mark' | 'cutOff' }
  | { state: 'Skipped'; by: 'mark' | 'stoppedTrigger' }
  | { state: 'Failed'; by: 'run' | 'check' | 'cancel'; substate: FailedSubstate | null }
  /** Still to be done, after a rerun or a failed try. Time that no range covers is also still to be done. */
  | { state: 'Pending'; tries?: number; notBefore?: Instant; fromFailedActivities?: true };

/**
 * A time range of slices with the same status. It is kept as time, not as slices, so that it keeps its meaning
 * when a deployment moves the boundaries.
 */
export type StatusRange = Window & SliceStatus;

/** A run's exclusive right to a window. It outlives the run's record, so it also says "not finished". */
export interface Claim extends Window {
  runId: string;
  schedule: string;
  version: string;
  claimedAt: Instant;
  /** Earlier runs of this slice that count toward its retries. */
  tries: number;
  fromFailedActivities?: true;
  /** An input was rerun during this run. However the run ends, the slice then waits for a new one. */
  runAgain?: true;
  /** The claim of a manual run. It keeps the slice from starting, and leaves its state alone. */
  byHand?: true;
}

export interface FailureTime extends Window {
  at: Instant;
}

/** All that scheduling needs to know of one schedule's past, in one row that is written conditionally. */
export interface Ledger {
  /** In order, and not overlapping. */
  stretches: StatusRange[];
  claims: Claim[];
  /** Of the Failed slices that failed last, newest first. Only the list of failures reads them. */
  failureTimes?: FailureTime[];
}

export const EMPTY_LEDGER: Ledger = { stretches: [], claims: [] };

/** How one run or check left a slice. */
export interface SliceOutcome extends Window {
  schedule: string;
  state: 'Ready' | 'Failed';
  substate: FailedSubstate | null;
  reason: string;
  runId: string | null;
  at: Instant;
  durationMs?: number;
}
