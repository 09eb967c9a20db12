import type { SimulatedReply, SimulatedRequest } from '../simulator/http';
import { BatchRoutes } from './batch-routes';
import { type ClusterClient, ClusterFailure } from './cluster-client';
import type { JobRunner } from './job-runner';
import type { JobStore } from './job-store';
import { withoutResult } from './notebook-result';
import { NOTEBOOK_API_VERSION, NotebookRoutes } from './notebook-routes';
import { refuse } from './requests';
import type { CreationRecord, WorkspaceOptions } from './types';

const BATCHES = /^\/livyApi\/versions\/2019-11-01-preview\/sparkPools\/([^/]+)\/batches(?:\/(\d+))?\/?$/i;
const NOTEBOOK_RUN = /^\/notebooks\/runs\/([^/]+)(\/cancel)?$/i;
const DRIVER_LOG =
  /^\/sparkhistory\/api\/v1\/sparkpools\/([^/]+)\/livyid\/(\d+)\/applications\/([^/]+)\/driverlog\/(stdout|stderr)\/?$/;
const CREATIONS_PER_SECOND = 2;

export function getCreationKind({ method, path }: SimulatedRequest): CreationRecord['kind'] | undefined {
  if (method === 'POST' && match(BATCHES, path).length === 1) return 'batch';
  return method === 'PUT' && match(NOTEBOOK_RUN, path).length === 1 ? 'notebook' : undefined;
}

/** The groups that took part, decoded. None for a path that does not match or cannot be decoded. */
function match(route: RegExp, path: string): string[] {
  try {
    return (route.exec(path) ?? []).slice(1).filter(Boolean).map(decodeURIComponent);
  } catch {
    return [];
  }
}

/** What every request to a workspace passes: the token, the limit on creations, and the choice of an API. */
export class WorkspaceRoutes {
  private readonly batches: BatchRoutes;
  private readonly notebooks: NotebookRoutes;
  private recentCreations: number[] = [];

  constructor(
    private readonly store: JobStore,
    runner: JobRunner,
    private readonly cluster: ClusterClient,
    options: WorkspaceOptions,
  ) {
    this.batches = new BatchRoutes(store, runner, options.listDelayMs ?? 0);
    this.notebooks = new NotebookRoutes(store, runner, options.notebooks);
  }

  async handle(request: SimulatedRequest, now: number): Promise<SimulatedReply> {
    const { path, query, headers } = request;
    if (!/^Bearer \S/i.test(headers.authorization ?? '')) {
      const reply = refuse(401, 'AuthenticationFailed', 'The request has no bearer token.');
      reply.headers['www-authenticate'] = 'Bearer';
      return reply;
    }
    const isCreation = getCreationKind(request) !== undefined;
    if (isCreation && !this.admitCreation(now)) {
      const reply = refuse(429, 'TooManyRequests', `The limit is ${CREATIONS_PER_SECOND} new jobs a second.`);
      reply.headers['retry-after'] = '1';
      return reply;
    }
    const [pool, id] = match(BATCHES, path);
    if (pool !== undefined) {
      if (id !== undefined) return this.batches.handleBatch(request, pool, Number(id), now);
      return isCreation ? this.batches.create(request, pool, now) : this.batches.list(request, pool, now);
    }
    const [runId, cancel] = match(NOTEBOOK_RUN, path);
    if (runId === undefined) return this.serveDriverLog(path);
    if (query.get('api-version') !== NOTEBOOK_API_VERSION)
      return refuse(400, 'InvalidApiVersion', `Notebook runs need api-version=${NOTEBOOK_API_VERSION}.`);
    if (isCreation) return this.notebooks.create(request, runId, now);
    return this.notebooks.handleRun(request, runId, cancel !== undefined, now);
  }

  private admitCreation(now: number): boolean {
    this.recentCreations = this.recentCreations.filter((at) => at > now - 1000);
    if (this.recentCreations.length >= CREATIONS_PER_SECOND) return false;
    this.recentCreations.push(now);
    return true;
  }

  private async serveDriverLog(path: string): Promise<SimulatedReply> {
    const [pool, id, appId, stream] = match(DRIVER_LOG, path);
    if (pool === undefined || stream === undefined) return refuse(404, 'NotFound', `Nothing is at ${path}.`);
    const job = this.store.find(pool, Number(id));
    try {
      const log = job && job.appId === appId ? await this.cluster.readDriverLog(job, stream) : undefined;
      if (log === undefined) return refuse(404, 'NotFound', `There is no driver log of ${appId}.`);
      const body = job?.kind === 'notebook' ? withoutResult(log) : log;
      return { status: 200, headers: { 'content-type': 'text/plain; charset=utf-8' }, body };
    } catch (error) {
      if (!(error instanceof ClusterFailure)) throw error;
      return refuse(502, 'BadGateway', error.message);
    }
  }
}
