import { randomBytes } from 'node:crypto';
import type { Login } from '../../model/linked-service';
import { startSimulatedAzure } from '../azure';
import { type Azurite, startAzurite } from '../azurite';
import type { BlobWrite } from '../blob-writes';
import { ClusterUnavailableError } from '../cluster/unavailable';
import { findFreePorts, loopback } from '../ports';
import { FolderInUseError } from '../processes';
import { serveSimulator, SimulatedCluster } from '../simulator';
import type { SimulatorOptions } from '../simulator/types';
import type { WorkspaceOptions } from '../synapse';
import { hostEnvironment, type Keys, type LocalEndpoints } from './app-settings';
import { DataFolder } from './data-folder';
import type { HostLauncher } from './host-launchers';
import { HostSupervisor } from './host-supervisor';
import { type JobFiles, uploadJobFiles, type UploadResult } from './job-files';
import { reservePort } from './port-reservation';

/** `available` is Spark where that can be installed, and else the simulator. */
export type ClusterChoice = 'available' | 'spark' | 'simulated' | { url: string };

export interface StackOptions {
  /** Holds package.json, host.json and dist/. */
  appDir: string;
  dataDir: string;
  port: number;
  cluster: ClusterChoice;
  /** The user's own server for Synapse's calls. Without it, a stand-in runs them on the cluster. */
  synapseUrl?: string;
  /** What the stand-in for Synapse has published. */
  notebooks: WorkspaceOptions['notebooks'];
  launcher: HostLauncher;
  keys: Keys;
  /** The hosts that web activities really call, besides loopback. */
  allowedHosts: string[];
  jobFiles: JobFiles;
  /** What each job does, where the cluster is simulated. */
  simulatedJob: SimulatorOptions['job'];
  /** Abandons the start. */
  signal: AbortSignal;
  onProgress: (line: string) => void;
  onWarning: (message: string) => void;
  /** Gets each line of the host's output. */
  onHostOutput: (line: string) => void;
  /** Gets each write to a blob, from when the job files have been uploaded. */
  onBlobWrite?: (write: BlobWrite) => void;
  /** Storage has died, and nothing can go on. */
  onStorageLost: () => void;
}

export interface StartedStack {
  endpoints: LocalEndpoints;
  data: DataFolder;
  uploads: UploadResult;
  isSimulated: boolean;
}

/** Storage, a cluster, stand-ins for Synapse and Azure's own services, and the host, all on loopback. */
export class Stack {
  private readonly stops: (() => Promise<void>)[] = [];
  private isStopping = false;

  constructor(private readonly options: StackOptions) {}

  /** Whether or not it succeeds, `stop` ends what it has started. */
  async start(): Promise<StartedStack> {
    const { appDir, keys, launcher, signal, jobFiles, onWarning } = this.options;
    const { port, release } = await reservePort(this.options.port);
    this.stops.push(release);
    const data = new DataFolder(this.options.dataDir);
    // Storage goes first: it refuses a folder that is in use, before anything else writes there.
    const storage = await this.startStorage(data);
    signal.throwIfAborted();

    const starting = this.startCluster(data, storage);
    const uploading = uploadJobFiles(jobFiles, storage.connectionString, data, signal);
    // A cluster that is still starting could not be stopped.
    await Promise.allSettled([starting, uploading]);
    const [cluster, uploads] = await Promise.all([starting, uploading]);
    if (this.options.onBlobWrite) await storage.watchBlobs(this.options.onBlobWrite);
    const azure = await startSimulatedAzure({
      clusterUrl: cluster.url,
      stateFile: data.getPath('azure.json'),
    });
    this.stops.push(() => azure.stop());
    const isSimulated = data.read().wasSimulated === true;
    const synapseUrl =
      this.options.synapseUrl ?? (await this.startSynapse(data, cluster, isSimulated ? undefined : storage));

    // The host goes last, since it at once carries on with runs that need all the rest.
    const appUrl = `http://${loopback}:${port}`;
    const endpoints = {
      appUrl,
      storageConnectionString: storage.connectionString,
      cluster,
      azureUrl: azure.url,
      synapseUrl,
    };
    const launchOptions = {
      appDir,
      dataDir: data.getPath('host'),
      port,
      env: hostEnvironment(process.env, endpoints, keys, this.options.allowedHosts),
    };
    const host = new HostSupervisor(launcher, launchOptions, data, onWarning, this.options.onHostOutput);
    this.stops.push(() => host.stop());
    await release();
    signal.throwIfAborted();
    const abandon = (): void => void host.stop();
    signal.addEventListener('abort', abandon);
    await host.start().finally(() => signal.removeEventListener('abort', abandon));
    return { endpoints, data, uploads, isSimulated };
  }

  /** In reverse, so that each part has what it needs to the end. One that fails does not keep the rest up. */
  async stop(): Promise<void> {
    this.isStopping = true;
    for (const stop of this.stops.splice(0).reverse())
      await stop().catch((error: unknown) =>
        this.options.onWarning(`A part did not stop cleanly: ${String(error)}`),
      );
  }

  private async startStorage(data: DataFolder): Promise<Azurite> {
    const { storagePorts } = data.read();
    const ports = storagePorts && (await findFreePorts(['blob', 'queue', 'table'], storagePorts));
    this.options.onProgress('Starting storage (Azurite)');
    const azurite = await startAzurite({ dataDir: data.getPath('azurite'), ports }).catch(
      (error: unknown) => {
        if (!(error instanceof FolderInUseError)) throw error;
        throw new Error(`Another "sparkslice dev" has this data folder (--data). ${error.message}`, {
          cause: error,
        });
      },
    );
    this.stops.push(() => azurite.stop());
    void azurite.exited.then(() => this.isStopping || this.options.onStorageLost());
    data.update({ storagePorts: azurite.ports });
    if (azurite.uncleanShutdown)
      this.options.onWarning(
        'Storage was not shut down cleanly last time, and may have lost its last writes. A job may repeat.',
      );
    return azurite;
  }

  private async startCluster(data: DataFolder, storage: Azurite): Promise<LocalEndpoints['cluster']> {
    const { cluster: choice, onWarning } = this.options;
    const login = { userName: 'admin', password: randomBytes(18).toString('base64url') };
    if (choice === 'simulated') return this.startSimulator(data, login);
    try {
      const cluster = typeof choice === 'object' ? choice : await this.startSpark(data, storage, login);
      if (data.read().wasSimulated) {
        onWarning(
          'This data folder was last used with the simulator, so slices may be Ready although no job ran. ' +
            'Rerun them with "rerun --all", or choose another folder with --data.',
        );
      }
      data.update({ wasSimulated: false });
      return cluster;
    } catch (error) {
      if (choice !== 'available' || !(error instanceof ClusterUnavailableError)) throw error;
      onWarning(`${error.explanation}\nGoing on with the simulator, which runs no real job.`);
      return this.startSimulator(data, login);
    }
  }

  private async startSynapse(
    data: DataFolder,
    cluster: LocalEndpoints['cluster'],
    storage: Azurite | undefined,
  ): Promise<string> {
    const { notebooks, onWarning } = this.options;
    const { startWorkspace } = await import('./workspace');
    const workspace = await startWorkspace({ cluster, data, storage, notebooks, onWarning });
    this.stops.push(() => workspace.stop());
    return workspace.url;
  }

  private async startSimulator(data: DataFolder, login: Login): Promise<LocalEndpoints['cluster']> {
    const simulator = new SimulatedCluster({
      now: Date.now,
      login,
      job: this.options.simulatedJob,
      stateFile: data.getPath('simulator.json'),
    });
    const server = await serveSimulator(simulator, { port: data.read().simulatorPort }).catch(() =>
      serveSimulator(simulator),
    );
    this.stops.push(() => server.stop());
    data.update({ wasSimulated: true, simulatorPort: Number(new URL(server.url).port) });
    return { url: server.url, login };
  }

  private async startSpark(
    data: DataFolder,
    storage: Azurite,
    login: Login,
  ): Promise<LocalEndpoints['cluster']> {
    const { signal, onProgress } = this.options;
    const { startLocalCluster } = await import('../cluster');
    const cluster = await startLocalCluster({
      dataDir: data.getPath('cluster'),
      storage: { connectionString: storage.connectionString, blobPort: storage.ports.blob },
      login,
      onProgress,
      signal,
    });
    this.stops.push(() => cluster.stop());
    return { url: cluster.url, login };
  }
}
