/** The built app on the development host, with real Azurite, the simulated cluster and a virtual clock. */
import { join } from 'node:path';
import { TableClient, TableServiceClient } from '@azure/data-tables';
import { BlobServiceClient } from '@azure/storage-blob';
import { problem } from '../../src/api/objects';
import type { Route } from '../../src/api/route';
import { routes } from '../../src/api/routes';
import { type Host, type HostOptions, type LogEntry, startHost } from '../../src/local/host';
import { SimulatedCluster } from '../../src/local/simulator';
import { type Azurite, useAzurite } from './azurite';
import { CLUSTER_URL, LOGIN, toFiles } from './definitions';
import { startStorageProxy, type StorageProxy } from './storage-proxy';
import { advance, runUntil, VirtualClock } from './virtual-clock';

export const APP_DIR = join(__dirname, '../..');
export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

export interface AppOptions {
  now?: string;
  settings?: Record<string, string>;
  keys?: HostOptions['keys'];
  dataDir?: string;
  deliveryDelays?: HostOptions['deliveryDelays'];
  cluster?: Partial<ConstructorParameters<typeof SimulatedCluster>[0]>;
  /** Answers the app's calls to hosts other than the cluster. */
  fetch?: typeof fetch;
  /** Puts `app.storage` between the app and Azurite. */
  proxyStorage?: boolean;
}

function findRoute(method: string, path: string): Route | undefined {
  const matches = (route: Route) =>
    new RegExp(`^${route.path.replace(/\{\w+\}/g, '[^/]+')}$`).test(path.split('?')[0]);
  return Object.values<Route>(routes).find((route) => route.method === method && matches(route));
}

export class TestApp {
  readonly clock: VirtualClock;
  readonly cluster: SimulatedCluster;
  readonly blobs: BlobServiceClient;
  readonly logs: LogEntry[] = [];
  host!: Host;
  storage!: StorageProxy;

  constructor(
    readonly azurite: Azurite,
    private readonly options: AppOptions,
  ) {
    this.clock = new VirtualClock(options.now ?? '2026-02-01T00:00:30Z');
    this.cluster = new SimulatedCluster({ now: () => this.clock.now(), login: LOGIN, ...options.cluster });
    this.blobs = BlobServiceClient.fromConnectionString(azurite.connectionString);
  }

  async start() {
    if (this.options.proxyStorage) this.storage ??= await startStorageProxy(this.azurite);
    const { connectionString } = this.storage ?? this.azurite;
    const { settings, keys, dataDir, deliveryDelays } = this.options;
    // Nothing that the app fetches leaves this machine.
    const appFetch: typeof fetch = (input, init) => {
      const { origin, hostname } = new URL(String(input));
      if (origin === CLUSTER_URL || hostname === 'livy.test') return this.cluster.fetch(input, init);
      if (hostname === '127.0.0.1') return fetch(input, init);
      return (
        this.options.fetch?.(input, init) ?? Promise.reject(new Error(`The test has no host ${hostname}.`))
      );
    };
    this.host = await startHost({
      appDir: APP_DIR,
      port: 0,
      dataDir,
      keys,
      deliveryDelays,
      clock: this.clock,
      globals: { Date: this.clock.Date, fetch: appFetch },
      modules: this.clock.modules,
      settings: {
        AzureWebJobsStorage: connectionString,
        SPARKSLICE_REDIRECT_STORAGE: connectionString,
        // Web activities do not use `fetch`.
        SPARKSLICE_REDIRECT_WEB: 'loopback',
        ...settings,
      },
      log: (entry) => this.logs.push(entry),
    });
  }

  /** Holds every JSON reply to the schema that the OpenAPI document is made from. */
  async request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const raw = typeof body === 'string' || body instanceof Uint8Array || body === undefined;
    const key = this.options.keys?.master;
    const reply = await fetch(`${this.host.url}/api/${path}`, {
      method,
      headers: { ...(key && { 'x-functions-key': key }), ...headers },
      body: raw ? (body as string) : JSON.stringify(body),
    });
    const text = await reply.text();
    const parsed = reply.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
    const schema = reply.ok ? findRoute(method, path)?.reply : typeof parsed === 'object' && problem;
    if (typeof schema === 'object') expect(schema.parse(parsed)).toEqual(parsed);
    return { status: reply.status, headers: reply.headers, body: parsed };
  }

  private async succeed(method: string, path: string, body?: unknown) {
    const reply = await this.request(method, path, body);
    if (reply.status >= 300)
      throw new Error(`${method} ${path} gave ${reply.status}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  get = (path: string) => this.succeed('GET', path);
  post = (path: string, body?: unknown) => this.succeed('POST', path, body);
  deploy = (definitions: object[], more = {}) =>
    this.succeed('PUT', 'definitions', { files: toFiles(definitions), ...more });
  slices = async (schedule = 'Out', query = ''): Promise<any[]> =>
    (await this.get(`schedules/${schedule}/slices${query}`)).items;
  runs = async (query = ''): Promise<any[]> => (await this.get(`runs${query}`)).items;
  /** Such as `Ready` or `Waiting/Retry`, for each slice. */
  states = async (schedule = 'Out', query = '') =>
    (await this.slices(schedule, query)).map(({ state, substate }) =>
      substate ? `${state}/${substate}` : state,
    );
  /** The first argument of each job that was launched, in order. */
  launched = () =>
    this.cluster.jobs.filter(({ name }) => name?.startsWith('ss-')).map(({ request }) => request.args?.[0]);

  /** Skips the ticks in between, as an outage would. */
  async jumpTo(time: string) {
    await this.host.whenIdle();
    this.clock.jumpTo(Date.parse(time));
    await this.host.whenIdle();
  }

  advance = (ms: number) => advance(this.host, this.clock, ms);
  until = <T>(condition: () => T | Promise<T>, limitMs = 2 * HOUR) =>
    runUntil(this.host, this.clock, condition, { limitMs });
  untilIdle = (limitMs?: number) => this.until(async () => (await this.get('status')).idle, limitMs);

  /** Deploys, and lets everything that is due run to its end. */
  async run(definitions: object[], more = {}) {
    await this.deploy(definitions, more);
    await this.untilIdle();
    return (await this.runs())[0];
  }

  /** `path` begins with the container. */
  async putBlob(path: string, content = '', metadata?: Record<string, string>) {
    const [name, ...rest] = path.split('/');
    const container = this.blobs.getContainerClient(name);
    await container.createIfNotExists();
    await container
      .getBlockBlobClient(rest.join('/'))
      .upload(content, Buffer.byteLength(content), { metadata });
  }

  /** The text of every blob, by container and path. */
  async allBlobs() {
    const blobs: Record<string, string> = {};
    for await (const { name } of this.blobs.listContainers()) {
      const container = this.blobs.getContainerClient(name);
      for await (const blob of container.listBlobsFlat()) {
        blobs[`${name}/${blob.name}`] = (
          await container.getBlobClient(blob.name).downloadToBuffer()
        ).toString();
      }
    }
    return blobs;
  }

  table(name: string) {
    return TableClient.fromConnectionString(this.azurite.connectionString, name, {
      allowInsecureConnection: true,
    });
  }

  /** Every row, by table. */
  async allRows() {
    const rows: Record<string, any[]> = {};
    for await (const { name } of tableService(this.azurite).listTables()) {
      rows[name!] = [];
      for await (const row of this.table(name!).listEntities()) rows[name!].push(row);
    }
    return rows;
  }
}

function tableService({ connectionString }: Azurite) {
  return TableServiceClient.fromConnectionString(connectionString, { allowInsecureConnection: true });
}

export async function emptyStorage(azurite: Azurite) {
  const tables = tableService(azurite);
  for await (const { name } of tables.listTables()) await tables.deleteTable(name!);
  const blobs = BlobServiceClient.fromConnectionString(azurite.connectionString);
  for await (const { name } of blobs.listContainers()) await blobs.deleteContainer(name);
}

/** Gives a function that starts an app on empty storage, with `jobs/app/main.py` in place. */
export function useApp(azurite = useAzurite()): (options?: AppOptions) => Promise<TestApp> {
  let app: TestApp | undefined;
  const stop = async () => {
    await app?.host?.whenIdle();
    await app?.host?.stop();
    await app?.storage?.stop();
    app = undefined;
  };
  afterEach(stop);
  return async (options = {}) => {
    await stop();
    await emptyStorage(azurite);
    app = new TestApp(azurite, options);
    await Promise.all([app.start(), app.putBlob('jobs/app/main.py', 'print(1)')]);
    return app;
  };
}
