/** Why an attempt, an activity or a run has failed. */
import type { FailedSubstate } from './ledger';

/** What a job's logs can show to have been the cause. */
export type CauseCode =
  | 'PythonException'
  | 'JvmException'
  | 'ClassNotFound'
  | 'OutOfMemory'
  | 'StorageUnreadable'
  | 'SparkNeverStarted';

export type ErrorCode =
  // Found before anything is submitted.
  | 'InvalidJob'
  | 'ContainerNotFound'
  | 'EntryFileNotFound'
  | 'UnusableFileName'
  | 'StorageUnavailable'
  | 'CredentialsRefused'
  | 'SecretUnavailable'
  | 'ClusterUnreachable'
  | 'ClusterMisconfigured'
  | 'ClusterCreationFailed'
  // The submission.
  | 'SubmissionRejected'
  | 'SubmissionLost'
  | 'LaunchFailed'
  // The job.
  | CauseCode
  | 'JobFailed'
  | 'JobKilled'
  | 'TimedOut'
  | 'Cancelled'
  | 'OutcomeUnknown'
  // Other activities.
  | 'InvalidActivity'
  | 'LimitExceeded'
  | 'FailActivity'
  | 'ChildRunCancelled'
  | 'WebCallFailed'
  | 'WebCallRefused'
  | 'DataNotFound'
  | 'DataUnreadable'
  | 'StorageRejected'
  // The run.
  | 'InvalidEvent'
  | 'InactiveActivity'
  | 'ValidationFailed'
  // The app.
  | 'NotRunnable'
  | 'InternalError';

export interface Failure {
  code: ErrorCode;
  /** Leads with the root cause. */
  message: string;
  /** Shown in the place of `code`: the one that a Fail activity gives, or Data Factory's own, such as 2108. */
  errorCode?: string;
}

/** An expected failure of a job or of what it uses. It ends the attempt unless it is transient. */
export class JobError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly transient: boolean = false,
    /** Data Factory's code for it. */
    readonly errorCode?: string,
  ) {
    super(message);
  }
}

export function toFailedSubstate(error: Failure | undefined): FailedSubstate | null {
  const substates: Partial<Record<ErrorCode, FailedSubstate>> = {
    TimedOut: 'TimedOut',
    Cancelled: 'Canceled',
    OutcomeUnknown: 'OutcomeUnknown',
    ValidationFailed: 'Validation',
  };
  return (error && substates[error.code]) ?? null;
}
