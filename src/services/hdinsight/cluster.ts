import type { JobFiles } from '../../model/run';
import type { SparkSubmission } from '../../pipelines/spark-job';

/** What the app needs of a cluster. The clients behind it never retry, and give each call a deadline. */
export interface Cluster {
  /** The address, without credentials, for messages. */
  url: string;
  livy: Livy;
  /** Absent for a plain Livy server with no YARN address configured. */
  yarn?: Yarn;
  /** Nobody gave YARN's address: the gateway is taken to have one, and may not let the app through to it. */
  isYarnAssumed?: boolean;
}

export interface LivyRequest extends SparkSubmission, JobFiles {
  name?: string;
}

export interface Batch {
  id: number;
  state: string;
  applicationId: string | null;
  /** Livy 0.5 does not report names. */
  name: string | null;
}

export type SubmitReply =
  | { kind: 'accepted'; batch: Batch }
  /** Provably nothing was launched, and trying later may work: no connection, or too many sessions. */
  | { kind: 'notSent'; message: string }
  | { kind: 'credentials'; message: string }
  /** Livy refused this request for good, and launched nothing. */
  | { kind: 'rejected'; message: string }
  | { kind: 'duplicateName' }
  /** A job may have been launched. */
  | { kind: 'unknown'; message: string };

/** Null is Livy's own "not found". Each method but `submit` throws `ClusterError` for any other failure. */
export interface Livy {
  /** Proves that Livy answers to these credentials. */
  probe(): Promise<void>;
  /** Sends one POST, and never throws. */
  submit(request: LivyRequest, deadlineMs: number): Promise<SubmitReply>;
  getBatch(id: number): Promise<Batch | null>;
  findBatch(name: string): Promise<Batch | null | 'namesUnsupported'>;
  listBatches(): Promise<Batch[]>;
  /** At least the last `count` of Livy's list, which are the newest unless it has been restarted. */
  listNewestBatches(count: number): Promise<Batch[]>;
  readLog(id: number): Promise<string | null>;
  /** A batch that is already gone is no failure. */
  deleteBatch(id: number): Promise<void>;
}

export interface Application {
  id: string;
  /** From YARN's state and final status together. */
  status: 'waiting' | 'running' | 'succeeded' | 'failed' | 'killed';
  tags: string[];
  /** From the tag that Livy adds. */
  batchId: number | null;
  diagnostics: string;
  startedAt: number;
  /** Log aggregation is over, one way or another, or is switched off. */
  logsSettled: boolean;
}

/** One start of the driver. YARN can make several for one application. */
export interface DriverAttempt {
  number: number;
  containerId: string;
  nodeId: string;
  logsLink: string;
}

export type DriverStream = 'stdout' | 'stderr';

/** Null is YARN's own "not found". Each method throws `ClusterError` for any other failure. */
export interface Yarn {
  getApplication(id: string): Promise<Application | null>;
  /** Only those that really carry the tag, earliest first. */
  findByTag(tag: string): Promise<Application[]>;
  /** Asks; only a later look confirms. */
  kill(id: string): Promise<void>;
  listDrivers(applicationId: string): Promise<DriverAttempt[]>;
  /** The text in pieces, in bounded memory, or null where YARN does not have it at present. */
  openLog(driver: DriverAttempt, stream: DriverStream): Promise<AsyncIterable<string> | null>;
  /** The application's page, for a person. */
  pageUrl(applicationId: string): string;
}
