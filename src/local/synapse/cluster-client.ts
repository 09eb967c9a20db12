import { decode } from 'html-entities';
import type { BatchRequest } from '../simulator/types';
import type { WorkspaceOptions } from './types';

export interface LivyBatch {
  id: number;
  state: string;
  appId?: string | null;
  log?: string[] | null;
}

export interface Application {
  id: string;
  state: string;
  finalStatus: string;
  diagnostics?: string;
  finishedTime: number;
  logAggregationStatus?: string;
}

interface Attempt {
  containerId: string;
  nodeId: string;
  logsLink: string;
}

/** The cluster did not answer, or refused. */
export class ClusterFailure extends Error {}

const MAX_QUOTED_CHARS = 500;

/** The little that the workspace needs of Livy and YARN. It shares no code with the app's client, which it tests. */
export class ClusterClient {
  private isGateway: boolean | undefined;

  constructor(private readonly cluster: WorkspaceOptions['cluster']) {}

  /** Only a gateway has YARN. */
  async hasYarn(): Promise<boolean> {
    this.isGateway ??= (await this.send('GET', '/livy/batches?from=0&size=1')) !== undefined;
    return this.isGateway;
  }

  async submit(request: BatchRequest): Promise<LivyBatch> {
    const batch = await this.call<LivyBatch>('POST', await this.batchesPath(), request);
    if (!batch) throw new ClusterFailure(`No Livy answers at ${this.cluster.url}.`);
    return batch;
  }

  async getBatch(id: number): Promise<LivyBatch | undefined> {
    return this.call('GET', `${await this.batchesPath()}/${id}`);
  }

  async deleteBatch(id: number): Promise<void> {
    await this.send('DELETE', `${await this.batchesPath()}/${id}`);
  }

  async findApplication(tag: string): Promise<Application | undefined> {
    if (!(await this.hasYarn())) return undefined;
    const path = `/yarnui/ws/v1/cluster/apps?applicationTags=${tag}`;
    return (await this.call<{ apps?: { app?: Application[] } | null }>('GET', path))?.apps?.app?.[0];
  }

  async kill(appId: string): Promise<void> {
    await this.send('PUT', `/yarnui/ws/v1/cluster/apps/${appId}/state`, { state: 'KILLED' });
  }

  /** Undefined before the driver starts, and while its logs move to the history server. */
  async readDriverLog(
    job: { key: string; livyId: number | null },
    stream: string,
  ): Promise<string | undefined> {
    if (!(await this.hasYarn())) {
      // A plain Livy that runs the driver itself has both streams in its own log.
      const path = `/batches/${job.livyId}/log?from=0&size=-1`;
      return (await this.call<{ log?: string[] }>('GET', path))?.log?.join('\n');
    }
    const app = await this.findApplication(job.key);
    for (const path of app ? await this.listLogPages(app.id) : []) {
      const page = await this.send('GET', `/yarnui/${path}/${stream}?start=0`);
      const escaped = /<pre>(.*)<\/pre>/s.exec(page ?? '')?.[1];
      if (escaped !== undefined) return decode(escaped, { level: 'html4' });
    }
    return undefined;
  }

  /** The last driver's pages, on the history server and then on its node. */
  private async listLogPages(appId: string): Promise<string[]> {
    const path = `/yarnui/ws/v1/cluster/apps/${appId}/appattempts`;
    const reply = await this.call<{ appAttempts?: { appAttempt?: Attempt[] } | null }>('GET', path);
    const driver = reply?.appAttempts?.appAttempt?.findLast(({ containerId }) => containerId);
    if (!driver) return [];
    const { containerId, nodeId, logsLink } = driver;
    const { hostname, pathname } = new URL(logsLink, this.cluster.url);
    const user = pathname.split('/').at(-1);
    return [
      `jobhistory/logs/${nodeId.replace(':', '/port/')}/${containerId}/${containerId}/${user}`,
      hostname + pathname,
    ];
  }

  private async batchesPath(): Promise<string> {
    return (await this.hasYarn()) ? '/livy/batches' : '/batches';
  }

  private async call<T>(method: string, path: string, body?: object): Promise<T | undefined> {
    const text = await this.send(method, path, body);
    try {
      return text === undefined ? undefined : (JSON.parse(text) as T);
    } catch (error) {
      throw new ClusterFailure(`The cluster's answer to ${method} ${path} is not JSON.`, { cause: error });
    }
  }

  /** Undefined for 404. */
  private async send(method: string, path: string, body?: object): Promise<string | undefined> {
    const { url, fetch } = this.cluster;
    const init = { method, headers: this.getHeaders(), body: body && JSON.stringify(body) };
    const { status, text } = await fetch(url + path, init)
      .then(async (response) => ({ status: response.status, text: await response.text() }))
      .catch((error: unknown) => {
        throw new ClusterFailure(`The cluster at ${url} did not answer ${method} ${path}.`, { cause: error });
      });
    if (status === 404) return undefined;
    if (status < 300) return text;
    throw new ClusterFailure(
      `The cluster answered ${status} to ${method} ${path}: ${text.slice(0, MAX_QUOTED_CHARS)}`,
    );
  }

  private getHeaders(): Record<string, string> {
    const { login } = this.cluster;
    const headers = {
      accept: 'application/json, text/html',
      'content-type': 'application/json',
      'x-requested-by': 'synapse',
    };
    if (!login) return headers;
    const authorization =
      'bearerToken' in login
        ? `Bearer ${login.bearerToken}`
        : `Basic ${Buffer.from(`${login.userName}:${login.password}`).toString('base64')}`;
    return { ...headers, authorization };
  }
}
