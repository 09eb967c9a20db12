import { fetchFrom } from '../simulator/fetch';
import {
  errorPage,
  json,
  type Delivery,
  type SimulatedReply,
  type SimulatedRequest,
} from '../simulator/http';
import type { Interceptor } from '../simulator/types';
import { ClusterClient } from './cluster-client';
import { JobRunner } from './job-runner';
import { JobStore } from './job-store';
import { simulatorLauncher } from './launcher';
import { SparkLauncher } from './spark-launcher';
import type { CreationRecord, WorkspaceBatch, WorkspaceNotebookRun, WorkspaceOptions } from './types';
import { getCreationKind, WorkspaceRoutes } from './workspace-routes';

const DAY_MS = 86_400_000;
/** With a state file, which means a long life. */
const REMEMBERED_CREATIONS = 1000;

/** A Synapse workspace in front of a Livy. It has no timers: it moves at each request and at `catchUp`. */
export class SimulatedWorkspace {
  readonly fetch: typeof fetch = fetchFrom((request) => this.receive(request));
  /** Sees each request first, and may choose a fault for it. */
  intercept: Interceptor | undefined;

  private readonly store: JobStore;
  private readonly runner: JobRunner;
  private readonly routes: WorkspaceRoutes;
  private readonly creationRecords: CreationRecord[] = [];
  /** Earliest first. */
  private readonly delayed: { at: number; land: () => Promise<unknown> }[] = [];

  constructor(private readonly options: WorkspaceOptions) {
    const cluster = new ClusterClient(options.cluster);
    const { storage, notebooks } = options;
    const launcher = storage ? new SparkLauncher(storage.connectionString, notebooks) : simulatorLauncher;
    this.store = new JobStore(options.stateFile);
    this.runner = new JobRunner(this.store, cluster, launcher, options);
    this.routes = new WorkspaceRoutes(this.store, this.runner, cluster, options);
    this.intercept = options.intercept;
  }

  get creations(): readonly CreationRecord[] {
    return this.creationRecords;
  }

  /** Oldest first, without those of `addOldBatches`. */
  get batches(): WorkspaceBatch[] {
    return this.store.all.flatMap((job) => (job.kind === 'batch' && !job.isOld ? [{ ...job }] : []));
  }

  /** Oldest first. A repeated PUT is a run of its own. */
  get notebookRuns(): WorkspaceNotebookRun[] {
    return this.store.all.flatMap((job) => (job.kind === 'notebook' ? [{ ...job }] : []));
  }

  /** Appends other people's finished batches. They are a day old, or as old as the list's order allows. */
  addOldBatches(pool: string, count: number): void {
    const at = Math.max(
      this.options.now() - DAY_MS,
      this.store.listBatches(pool).at(-1)?.createdAt ?? -Infinity,
    );
    for (let added = 0; added < count; added++) {
      this.store.add({
        ...this.store.prepare(pool, at),
        kind: 'batch',
        isOld: true,
        request: { name: 'old-job', file: 'abfss://jobs@other.dfs.core.windows.net/old.py' },
        state: 'success',
        result: 'Succeeded',
        launchedAt: at,
        runningAt: at,
        endedAt: at,
      });
    }
  }

  /** Brings every job up to the present, as the real service does unasked. */
  async catchUp(): Promise<void> {
    await this.landDueRequests();
    for (const job of [...this.store.live]) await this.runner.advance(job);
  }

  /** The entry point for `fetch` and for `serveSimulator`. */
  async receive(request: SimulatedRequest): Promise<Delivery> {
    const fault = this.intercept?.(request);
    await this.landDueRequests();
    await this.runner.launchDueJobs();
    if (fault === 'refuseConnection') return 'refused';
    const now = this.options.now();
    const creation = this.recordCreation(request, now);
    const land = async (at: number): Promise<SimulatedReply> => {
      const reply = await this.routes.handle(request, at);
      if (creation) Object.assign(creation, { status: reply.status, launched: reply.status < 300 });
      await this.runner.launchDueJobs();
      return reply;
    };
    if (fault === undefined) return land(now);
    if (typeof fault === 'string') {
      await land(now);
      return fault === 'loseReply' ? 'reset' : errorPage(502, '502 Bad Gateway');
    }
    if ('reply' in fault) {
      const { status, body = '', headers = {} } = fault.reply;
      return typeof body === 'string' ? { status, body, headers } : { ...json(status, body), headers };
    }
    const at = now + fault.delayEffectMs;
    this.delayed.push({ at, land: () => land(at) });
    this.delayed.sort((a, b) => a.at - b.at);
    return 'reset';
  }

  private recordCreation(request: SimulatedRequest, at: number): CreationRecord | undefined {
    const kind = getCreationKind(request);
    if (kind === undefined) return undefined;
    const creation = { at, kind, path: request.path, body: request.body, status: null, launched: false };
    this.creationRecords.push(creation);
    if (this.options.stateFile !== undefined && this.creationRecords.length > REMEMBERED_CREATIONS)
      this.creationRecords.shift();
    return creation;
  }

  private async landDueRequests(): Promise<void> {
    while (this.delayed[0] && this.delayed[0].at <= this.options.now()) await this.delayed.shift()?.land();
  }
}
