import { serveSimulator, type SimulatorServer } from '../simulator';
import { SimulatedWorkspace, type WorkspaceOptions } from '../synapse';
import type { LocalEndpoints } from './app-settings';
import type { DataFolder } from './data-folder';

interface Options extends Pick<WorkspaceOptions, 'notebooks' | 'storage'> {
  cluster: LocalEndpoints['cluster'];
  data: DataFolder;
  onWarning: (message: string) => void;
}

const CATCH_UP_MS = 5000;
const CLUSTER_TIMEOUT_MS = 120_000;

/** Serves a stand-in for a Synapse workspace on the real clock, at the same port as last time where that is free. */
export async function startWorkspace({
  cluster,
  data,
  onWarning,
  ...options
}: Options): Promise<SimulatorServer> {
  const workspace = new SimulatedWorkspace({
    ...options,
    now: Date.now,
    cluster: {
      // People give the address of Livy, or of its batches, as often as the cluster's.
      url: cluster.url.replace(/(?<!\/)(\/livy)?(\/batches)?$/i, ''),
      login: cluster.login,
      fetch: (url, init) => fetch(url, { ...init, signal: AbortSignal.timeout(CLUSTER_TIMEOUT_MS) }),
    },
    stateFile: data.getPath('synapse.json'),
  });
  const server = await serveSimulator(workspace, { port: data.read().synapsePort }).catch(() =>
    serveSimulator(workspace),
  );
  data.update({ synapsePort: Number(new URL(server.url).port) });

  // A job that nobody asks about must still be seen to end before Livy forgets it.
  let catchingUp: Promise<void> | undefined;
  const timer = setInterval(() => {
    catchingUp ??= workspace
      .catchUp()
      .catch((error: unknown) => onWarning(`The stand-in for Synapse has a fault: ${String(error)}`))
      .finally(() => (catchingUp = undefined));
  }, CATCH_UP_MS);
  return {
    url: server.url,
    stop() {
      clearInterval(timer);
      return server.stop();
    },
  };
}
