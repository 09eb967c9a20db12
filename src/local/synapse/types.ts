import type { Interceptor, Login } from '../simulator/types';
import type { BatchBody, NotebookBody } from './requests';

export interface PublishedNotebook {
  name: string;
  /** As in the notebook's file: `cell_type`, `source` and `metadata`. */
  cells: readonly unknown[];
  /** The file's `metadata.language_info.name`. Python by default. */
  language?: string;
}

export interface WorkspaceOptions {
  now: () => number;
  /** The Livy that runs the jobs: a gateway with HDInsight's paths, or a plain server. */
  cluster: { url: string; fetch: typeof fetch; login?: Login };
  /** Called for each run. Without it, any name counts as published. */
  notebooks?: () => PublishedNotebook[];
  /** The emulator that a real cluster reads. Without it, the cluster is taken to be the simulator. */
  storage?: { connectionString: string };
  /** Keeps the batches and notebook runs across restarts. */
  stateFile?: string;
  /** From a job's creation until it may go to the cluster. */
  poolStartMs?: number;
  /** From a batch's creation until lists show it. */
  listDelayMs?: number;
  intercept?: Interceptor;
}

export type JobState = 'not_started' | 'starting' | 'running' | 'success' | 'dead' | 'killed' | 'error';
export type JobResult = 'Uncertain' | 'Succeeded' | 'Failed' | 'Cancelled';

export interface NotebookError {
  ename: string;
  evalue: string;
  traceback: string[];
}

/** A job as the workspace last saw it. What has not happened yet is null. */
interface JobRecord {
  /** The batch's id, or the id of the notebook's session. */
  id: number;
  pool: string;
  state: JobState;
  result: JobResult;
  appId: string | null;
  createdAt: number;
  /** When it was sent to the cluster. */
  launchedAt: number | null;
  runningAt: number | null;
  cancelRequestedAt: number | null;
  endedAt: number | null;
}

export interface WorkspaceBatch extends JobRecord {
  request: BatchBody;
}

export interface WorkspaceNotebookRun extends JobRecord {
  runId: string;
  request: NotebookBody;
  exitValue: string | null;
  error: NotebookError | null;
}

/** A POST of a batch or a PUT of a notebook run that got as far as a connection. */
export interface CreationRecord {
  at: number;
  kind: 'batch' | 'notebook';
  path: string;
  /** Parsed where it is JSON. */
  body: unknown;
  /** The workspace's own answer. Null where `intercept` answered, or the request has not arrived yet. */
  status: number | null;
  /** Whether it made a job, which may still be waiting for its pool. */
  launched: boolean;
}
