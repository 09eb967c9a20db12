import { BlobServiceClient } from '@azure/storage-blob';
import type { BatchRequest } from '../simulator/types';
import type { Job, NotebookRun } from './job-store';
import type { Launcher } from './launcher';
import { LOCAL_HOST, toLocalRequest } from './local-request';
import { NOTEBOOK_RUNNER, STEPS_FILE } from './notebook-runner';
import { toSteps } from './notebook-steps';
import type { WorkspaceOptions } from './types';

const CONTAINER = 'sparkslice-synapse';
const RUNNER_FILE = 'run_notebook.py';

/** Launches on real Spark, over the storage emulator. */
export class SparkLauncher implements Launcher {
  private readonly service: BlobServiceClient;

  constructor(
    connectionString: string,
    private readonly notebooks: WorkspaceOptions['notebooks'],
  ) {
    this.service = BlobServiceClient.fromConnectionString(connectionString);
  }

  async prepare(job: Job): Promise<BatchRequest> {
    const request = toLocalRequest(job.kind === 'batch' ? job.request : await this.storeNotebook(job));
    const { file, jars = [], pyFiles = [], files = [], archives = [] } = request;
    for (const uri of [file, ...jars, ...pyFiles, ...files, ...archives]) await this.requireBlob(uri);
    return request;
  }

  async cleanUp({ kind, key }: Job): Promise<void> {
    if (kind !== 'notebook') return;
    const container = this.service.getContainerClient(CONTAINER);
    // A file that stays behind does not change how the run ended.
    await Promise.allSettled([RUNNER_FILE, STEPS_FILE].map((name) => container.deleteBlob(`${key}/${name}`)));
  }

  /** The cells and the parameters travel in a file, so that no value is ever code or an argument. */
  private async storeNotebook({ key, request }: NotebookRun): Promise<BatchRequest> {
    const container = this.service.getContainerClient(CONTAINER);
    const store = async (name: string, text: string): Promise<string> => {
      await container.getBlockBlobClient(`${key}/${name}`).uploadData(Buffer.from(text));
      return `wasbs://${CONTAINER}@${LOCAL_HOST}/${key}/${name}`;
    };
    const steps = toSteps(this.notebooks?.() ?? [], request);
    const { conf, files = [], ...options } = request.sessionOptions ?? {};
    await container.createIfNotExists();
    return {
      ...options,
      file: await store(RUNNER_FILE, NOTEBOOK_RUNNER),
      files: [...files, await store(STEPS_FILE, JSON.stringify(steps))],
      // A session's cells run once, and YARN would run a failed driver again.
      conf: { ...conf, 'spark.yarn.maxAppAttempts': '1' },
    };
  }

  /** Livy takes five minutes to notice a missing file. */
  private async requireBlob(uri: string): Promise<void> {
    const [, container, host, path = ''] = /^wasbs:\/\/([^@]+)@([^/]+)\/([^#*]+)(?:#.*)?$/.exec(uri) ?? [];
    if (container === undefined || host !== LOCAL_HOST) return;
    const name = decodeURIComponent(path.replace(/%(?![\da-f]{2})/gi, '%25'));
    if (await this.service.getContainerClient(container).getBlobClient(name).exists()) return;
    throw new Error(`Local storage has no file ${name} in the container ${container}.`);
  }
}
