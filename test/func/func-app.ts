/** The built app under `func`, with real Azurite and the simulated cluster. */
import { BlobServiceClient } from '@azure/storage-blob';
import { serveSimulator, SimulatedCluster } from '../../src/local/simulator';
import type { SimulatedRequest } from '../../src/local/simulator/http';
import type { JobScript } from '../../src/local/simulator/types';
import { APP_DIR } from '../support/app';
import { type Azurite, startAzurite } from '../support/azurite';
import { LOGIN } from '../support/definitions';
import { eventually } from '../support/host-process';
import { FuncHost } from './func-host';

/** A job is named by its first argument, `<activity>@<slice start>`. `count` is 1 for the first with that name. */
export type Scripts = (job: { activity: string; start: string; count: number; args: string[] }) => JobScript;

export class FuncApp {
  readonly cluster: SimulatedCluster;
  azurite!: Azurite;
  /** Answers the API's calls. */
  host!: FuncHost;
  /** The cluster does not get the request until this has resolved. */
  beforeRequest: (request: SimulatedRequest) => unknown = () => undefined;
  private readonly cleanUps: (() => unknown)[] = [];

  constructor(scripts: Scripts = () => ({})) {
    const job = ({ args }: any) => {
      const [activity, start] = args[0].split('@');
      const count = this.launched().filter((name) => name === args[0]).length + 1;
      return { launchMs: 0, queueMs: 0, runMs: 1000, ...scripts({ activity, start, count, args }) };
    };
    this.cluster = new SimulatedCluster({ now: Date.now, login: LOGIN, job });
  }

  /** Empty, but for `jobs/app/main.py`. */
  async startStorage() {
    this.azurite = await startAzurite();
    this.onStop(() => this.azurite.stop());
    const container = BlobServiceClient.fromConnectionString(
      this.azurite.connectionString,
    ).getContainerClient('jobs');
    await container.create();
    await container.getBlockBlobClient('app/main.py').upload('', 0);
  }

  /** Starts one more instance of the app. `requests` are those that it sends to the cluster. */
  async startInstance(settings: Record<string, string> = {}, appDir = APP_DIR) {
    if (!this.azurite) await this.startStorage();
    const requests: SimulatedRequest[] = [];
    const receive = async (request: SimulatedRequest) => {
      requests.push(request);
      await this.beforeRequest(request);
      return this.cluster.receive(request);
    };
    const server = await serveSimulator({ receive } as any);
    const host = new FuncHost(appDir, {
      AzureWebJobsStorage: this.azurite.connectionString,
      SPARKSLICE_REDIRECT_STORAGE: this.azurite.connectionString,
      SPARKSLICE_REDIRECT_CLUSTER: server.url,
      SPARKSLICE_POLL_SECONDS: '1',
      ...settings,
    });
    this.onStop(() => host.stop().then(() => server.stop()));
    await host.start();
    this.host ??= host;
    return { host, requests };
  }

  onStop = (cleanUp: () => unknown) => this.cleanUps.unshift(cleanUp);

  async stop() {
    for (const cleanUp of this.cleanUps.splice(0)) await cleanUp();
  }

  findJobs = (activity: string) =>
    this.cluster.jobs.filter(({ request }) => request.args![0].startsWith(`${activity}@`));
  launched = () => this.cluster.jobs.map(({ request }) => request.args![0]);
  slices = async (schedule = 'Out'): Promise<any[]> =>
    (await this.host.get(`schedules/${schedule}/slices`)).items;
  findRun = async (schedule: string) => this.host.get(`runs/${(await this.slices(schedule))[0].runId}`);

  /** Waits until every slice has ended, and gives their states, such as `Ready` or `Failed/TimedOut`. */
  endStates = (schedule = 'Out', limitMs?: number): Promise<string[]> =>
    eventually(
      async () => {
        const slices = await this.slices(schedule);
        if (slices.some(({ state }) => state === 'Waiting' || state === 'InProgress')) return undefined;
        return slices.map(({ state, substate }) => (substate ? `${state}/${substate}` : state));
      },
      1000,
      limitMs,
    );

  /** For `simpleFactory`. */
  async expectOneJobForEachSlice(count: number) {
    expect(await this.endStates()).toEqual(Array(count).fill('Ready'));
    const slices = await this.slices();
    expect(this.launched().sort()).toEqual(slices.map(({ start }) => `Job@${start.slice(0, 16)}`));
    expect((await this.host.get('runs?limit=1000')).items).toHaveLength(count);
  }
}

/** Gives a function that makes an app, which is stopped after the file's tests at the latest. */
export function useFuncApps(): (scripts?: Scripts) => FuncApp {
  const apps: FuncApp[] = [];
  afterAll(() => Promise.all(apps.map((app) => app.stop())));
  return (scripts) => apps[apps.push(new FuncApp(scripts)) - 1];
}
