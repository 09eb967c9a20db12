import type { BatchRequest } from '../simulator/types';
import type { Job } from './job-store';

/** Turns a workspace's job into a request for the cluster. */
export interface Launcher {
  /** What it throws becomes the job's failure. */
  prepare(job: Job): Promise<BatchRequest>;
  /** Removes what `prepare` has stored. */
  cleanUp(job: Job): Promise<void>;
}

const NOTEBOOK_FILE = 'wasbs:///synapse/run_notebook.py';

/** Without the fields that Livy does not know, and without the name, which Livy 0.7 wants unique. */
function toLivyRequest(job: Job): BatchRequest {
  const fields = job.kind === 'batch' ? job.request : { ...job.request.sessionOptions, file: NOTEBOOK_FILE };
  const { name, tags, artifactId, ...request } = { artifactId: undefined, ...fields };
  return request;
}

/** The simulator runs nothing, so a notebook shows in the arguments, where a rule or a test can match it. */
export const simulatorLauncher: Launcher = {
  prepare(job) {
    const request = toLivyRequest(job);
    if (job.kind === 'batch') return Promise.resolve(request);
    const parameters = Object.entries(job.request.parameters ?? {}).map(
      ([name, { value = null }]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
    );
    return Promise.resolve({ ...request, args: [job.request.notebook, ...parameters] });
  },
  cleanUp: () => Promise.resolve(),
};
