/** What a run needs of a Synapse workspace's artifacts, and the requests that are made of them. */
import type { Json } from './json';

/** The linked service of the activities that name none. Its address is the app setting SPARKSLICE_SYNAPSE_ENDPOINT. */
export const OWN_WORKSPACE = '(workspace)';

export interface SessionSettings {
  conf: Record<string, string>;
  driverCores?: number;
  driverMemory?: string;
  executorCores?: number;
  executorMemory?: string;
  numExecutors?: number;
}

interface Artifact {
  name: string;
  pool?: string;
  /** The name of a Spark configuration. */
  configuration?: string;
}

/** The body of a batch, less the name and the tag that belong to one attempt. A list that is empty is left out. */
export interface SynapseBatch extends SessionSettings {
  file: string;
  className?: string;
  args: string[];
  jars?: string[];
  pyFiles?: string[];
  files?: string[];
  archives?: string[];
}

export interface SparkJobDefinition extends Artifact {
  /** A draft has no file. */
  batch: Omit<SynapseBatch, 'file'> & { file?: string };
  scanFolder: boolean;
}

/** Its cells are not kept: the workspace runs the notebook that is published there. */
export interface Notebook extends Artifact {
  session: SessionSettings;
}

export interface SparkPool {
  name: string;
  maxConcurrentJobs?: number;
}

export interface SynapseArtifacts {
  jobDefinitions: SparkJobDefinition[];
  notebooks: Notebook[];
  configurations: { name: string; conf: Record<string, string> }[];
  pools: SparkPool[];
}

/** The body of a notebook run. */
export interface NotebookRun {
  notebook: string;
  sparkPool?: string;
  sessionOptions: SessionSettings;
  parameters: Record<string, { type: string; value: Json }>;
}
