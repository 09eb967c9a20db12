/** What `resolveSynapseJob` gives. */
import type { RootPath } from '../model/job-path';
import type { Json } from '../model/json';
import type { StorageService } from '../model/linked-service';
import type { NotebookRun, SynapseBatch } from '../model/synapse';

interface Resolved {
  /** `request` without any secret. */
  shown: Record<string, Json>;
  /** Of text that YARN will change. */
  warnings: string[];
}

export interface ResolvedSynapseBatch extends Resolved {
  kind: 'synapseBatch';
  pool: string;
  request: SynapseBatch;
  /** With `scanFolder`, the folder of the main file. `uri` is its address, without a slash at the end. */
  folder?: { storage: StorageService; root: RootPath; entryPath: string; uri: string };
}

export interface ResolvedNotebookRun extends Resolved {
  kind: 'notebookRun';
  /** Absent where it is left to the published notebook. */
  pool?: string;
  request: NotebookRun;
}

export type ResolvedSynapseJob = ResolvedSynapseBatch | ResolvedNotebookRun;
