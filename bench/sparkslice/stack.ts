/** The built app on a host, with a fresh Azurite. */
import { once } from 'node:events';
import { BlobServiceClient } from '@azure/storage-blob';
import { type Azurite, startAzurite } from '../../src/local/azurite';
import { findFreePorts } from '../../src/local/ports';
import { toFiles } from '../../test/support/definitions';
import type { Scope } from '../scope';
import { type HostOptions, type HostProcess, type HostSetUp, launchHost } from './hosts';

export interface StackOptions extends HostOptions {
  label: string;
  settings?: Record<string, string>;
}

export class Stack {
  readonly url: string;
  host!: HostProcess;
  private closed: Promise<unknown> = Promise.resolve();

  constructor(
    readonly azurite: Azurite,
    private readonly setUp: HostSetUp,
  ) {
    this.url = `http://127.0.0.1:${setUp.port}`;
  }

  get isAlive(): boolean {
    return this.host.child.exitCode === null && this.host.child.signalCode === null;
  }

  async startHost(): Promise<void> {
    this.host = launchHost(this.setUp);
    this.closed = once(this.host.child, 'close');
    await Promise.race([this.host.serving, this.closed]);
    if (!this.isAlive) throw new Error('The host did not start.');
    await this.call('GET', 'health');
  }

  async stopHost(signal: NodeJS.Signals): Promise<void> {
    if (this.isAlive) await this.host.signal(signal);
    await this.closed;
  }

  async call<Reply>(method: string, path: string, body?: object): Promise<Reply> {
    const reply = await fetch(`${this.url}/api/${path}`, { method, body: body && JSON.stringify(body) });
    if (!reply.ok) throw new Error(`${method} ${path} gave ${reply.status}: ${await reply.text()}`);
    return (await reply.json()) as Reply;
  }

  async deploy(definitions: object[]): Promise<void> {
    await this.call('PUT', 'definitions', { files: toFiles(definitions), backfill: 'all' });
  }
}

export async function startStack(scope: Scope, { settings, ...options }: StackOptions): Promise<Stack> {
  // On disk, as `dev` runs it. In memory, its garbage collector stops it for many seconds each minute.
  const azurite = await startAzurite({ dataDir: scope.folder() });
  scope.onClose(azurite.stop);
  const jobs = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient('jobs');
  await jobs.create();
  await jobs.getBlockBlobClient('app/main.py').uploadData(Buffer.from('print(1)'));

  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(SPARKSLICE_|DEV_HOST_|AzureWebJobs)/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    FUNCTIONS_WORKER_RUNTIME: 'node',
    NO_PROXY: '127.0.0.1,localhost',
    AzureWebJobsStorage: azurite.connectionString,
    SPARKSLICE_REDIRECT_STORAGE: azurite.connectionString,
    BENCH_STORAGE_PORTS: `${azurite.ports.blob},${azurite.ports.table}`,
    ...settings,
  };
  const { port } = await findFreePorts(['port']);
  const stack = new Stack(azurite, { ...options, port, env, dataDir: scope.folder() });
  scope.onClose(() => stack.stopHost('SIGTERM'));
  await stack.startHost();
  return stack;
}
