/** A place where Spark jobs run. The steps know this interface, and nothing of the service behind it. */
import type { Json } from '../model/json';
import type { WatchedJob } from '../model/orchestration';
import type { JobError } from '../model/failure';
import type { Attempt, JobFiles, JobHandle, Run } from '../model/run';
import type { Instant } from '../model/time';
import type { Ending } from '../pipelines/attempts';
import type { ResolvedJob } from '../pipelines/spark-job';
import type { ResolvedSynapseJob } from '../pipelines/synapse-job';

/** An attempt's job, which may or may not exist. Its key finds it where the handle is empty. */
export type JobReference = JobHandle & Pick<Attempt, 'key' | 'outcome'>;

/** An activity with its expressions evaluated. A service is given only its own kind. */
export type AnyJob = ResolvedJob | ResolvedSynapseJob;

export interface JobToSubmit<Job = AnyJob> {
  job: Job;
  key: string;
  files: JobFiles;
}

export interface AccessCheck {
  /** Replaces these fields of the attempt. */
  handle: JobHandle;
  /** Set where the check must be made again before anything is submitted. */
  waitReason?: string;
  warning?: string;
}

export type SubmitResult =
  | { kind: 'accepted'; handle: JobHandle; note: string }
  /** The request provably had no effect, so the same attempt may send it again. */
  | { kind: 'notSent'; error: JobError }
  /** The same, because the service limits requests. That is a wait, and never fails the attempt. */
  | { kind: 'throttled'; until: Instant; reason: string }
  /** The service refused the job for good, and may have kept a record of it. */
  | { kind: 'rejected'; error: JobError }
  /** A job may have been launched. */
  | { kind: 'unknown'; warning?: string };

export interface ObserveOptions {
  /** Set where the job must be stopped: how the attempt ends once that is confirmed. */
  stopAs?: Ending;
  /** Called with a launcher's log that will not be readable later. */
  saveLauncherLog(read: () => Promise<string | undefined>): Promise<void>;
  /** Called with what must be stored before the service is told to stop the job. */
  saveHandle(handle: JobHandle): Promise<void>;
}

export interface JobObservation {
  /** Replaces these fields of the attempt. */
  handle: JobHandle;
  isFound: boolean;
  /** Its message may be long. It is masked, and then cut to its first line. */
  ending?: Ending;
  /** With `ending`: what the job has returned, not yet masked, and the activity's output around that. */
  returned?: { value: Json; toOutput: (value: Json) => Json };
  warning?: string;
}

/** `progressed`: it is alive, and `observe` would find something to store. `mayHaveEnded` covers one that is missing. */
export type JobChange = 'none' | 'progressed' | 'mayHaveEnded';

export interface LogStatus {
  /** The logs are complete, or will never be. */
  isReady: boolean;
  hasDriverLogs: boolean;
  /** The service's own account of a failure. */
  diagnostics?: string;
  /** The exception that the service says has ended a notebook. */
  exception?: string;
}

/** One start of the Spark driver. A cluster can make several for one job. */
export interface DriverLogs {
  number: number;
  /** The text in pieces, in bounded memory, or null where the service does not have it at present. */
  open(stream: 'stdout' | 'stderr'): Promise<AsyncIterable<string> | null>;
}

export interface ComputeRequest {
  run: Pick<Run, 'runId' | 'version'>;
  key: string;
  /** False while the attempt is queued behind `maxConcurrentJobs`. */
  hasSlot: boolean;
  /** The name of the linked service that holds the job folder. */
  jobStorage: string;
}

export interface ComputeAssignment {
  /** Becomes part of the attempt's address. */
  instance: string;
  /** Absent once the compute is ready. */
  waitReason?: string;
  warnings?: string[];
}

/** Each method but `submit` throws a `JobError` where the service gives no usable answer. None retries. */
export interface JobService<Job = AnyJob> {
  /** For a service whose compute is created for its jobs, and takes their records with it when it goes. */
  provisioning?: {
    acquire(request: ComputeRequest): Promise<ComputeAssignment>;
    /** Called, perhaps more than once, when the attempt's logs are safe. */
    release(job: JobReference): Promise<void>;
  };
  /** The address, without credentials. */
  getUrl(): Promise<string>;
  /** Proves that the service answers to these credentials, and could find a job by its key. */
  checkAccess(job: JobReference): Promise<AccessCheck>;
  /** What `submit` will send. */
  createRequest(job: JobToSubmit<Job>): object;
  /** Sends one request. After `checkAccess`, it never throws. */
  submit(job: JobToSubmit<Job>): Promise<SubmitResult>;
  /** Finds out what has become of a claimed attempt's job, and stops it if that is asked for. */
  observe(attempt: Attempt, options: ObserveOptions): Promise<JobObservation>;
  /** Compares each job with how it was last seen, in as few calls as the service allows. */
  findChanges(jobs: WatchedJob[]): Promise<JobChange[]>;
  /** The name of the job with this key, if it is alive. */
  findLiveJob(job: JobReference): Promise<string | undefined>;
  /** Asks for the job to be killed and its record deleted. Gives its name if it is still alive. */
  cancel(job: JobReference): Promise<string | undefined>;
  getLogStatus(job: JobReference): Promise<LogStatus>;
  readLauncherLog(job: JobReference): Promise<string | undefined>;
  /** Earliest first. */
  listDrivers(job: JobReference): Promise<DriverLogs[]>;
  /** Deletes the service's record of a job that has ended. False where that must be tried again later. */
  cleanUp(job: JobReference): Promise<boolean>;
}
