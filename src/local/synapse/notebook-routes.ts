import { json, type SimulatedReply, type SimulatedRequest } from '../simulator/http';
import type { JobRunner } from './job-runner';
import type { JobStore, NotebookRun } from './job-store';
import { sessionView } from './job-views';
import { findNotebook } from './notebook-steps';
import { notebookShape, refuse, refuseBody, refuseMethod } from './requests';
import type { WorkspaceOptions } from './types';

export const NOTEBOOK_API_VERSION = '2022-03-01-preview';

const MAX_RUN_ID_CHARS = 100;
/** For this long, a run that waits for its pool has no session and cannot be cancelled. */
const SNAPSHOT_MS = 5000;

function getRunStatus(run: NotebookRun, now: number): string {
  if (run.result !== 'Uncertain') return run.result;
  if (run.launchedAt === null && now < run.createdAt + SNAPSHOT_MS) return 'SnapshotTaken';
  return run.state === 'running' ? 'Running' : 'Starting';
}

function summarize(run: NotebookRun, now: number): object {
  const runStatus = getRunStatus(run, now);
  return {
    runId: run.runId,
    runStatus,
    sessionId: runStatus === 'SnapshotTaken' ? '-1' : String(run.id),
    sparkPool: run.pool,
    lastCheckedOn: new Date(now).toISOString().replace('Z', '0000'),
  };
}

/** The notebook run API. */
export class NotebookRoutes {
  constructor(
    private readonly store: JobStore,
    private readonly runner: JobRunner,
    private readonly notebooks: WorkspaceOptions['notebooks'],
  ) {}

  /** Nobody knows what Synapse does with a repeated id, so this does the worst: it runs the notebook again. */
  create({ body, path }: SimulatedRequest, runId: string, now: number): SimulatedReply {
    if (runId.length > MAX_RUN_ID_CHARS)
      return refuse(400, 'BadRequest', `A run id has at most ${MAX_RUN_ID_CHARS} characters.`);
    const { data: request, error } = notebookShape.safeParse(body);
    if (error) return refuseBody(error);
    const { notebook, sparkPool = 'default' } = request;
    if (this.notebooks && !findNotebook(this.notebooks(), notebook))
      return refuse(404, 'NotebookNotFound', `The notebook ${notebook} is not published in this workspace.`);
    const common = this.store.prepare(sparkPool, now);
    this.store.add({ ...common, kind: 'notebook', runId, request, exitValue: null, error: null });
    const reply = json(202, {
      message: `Request accepted for running the notebook ${notebook}. Query execution status using ${runId}`,
      result: {
        runId,
        runStatus: 'Starting',
        sessionId: '-1',
        sparkPool,
        lastCheckedOn: '0001-01-01T00:00:00',
      },
    });
    reply.headers.location = `${path}?api-version=${NOTEBOOK_API_VERSION}`;
    return reply;
  }

  async handleRun(
    { method }: SimulatedRequest,
    runId: string,
    isCancel: boolean,
    now: number,
  ): Promise<SimulatedReply> {
    if (method !== (isCancel ? 'POST' : 'GET')) return refuseMethod(method);
    const run = this.store.findRun(runId);
    if (!run) return refuse(404, 'NotFound', `There is no notebook run ${runId}.`);
    await this.runner.advance(run);
    if (isCancel) return this.cancel(run, now);
    const status = getRunStatus(run, now);
    return json(200, {
      message: `Notebook execution is in ${status} state`,
      result: {
        ...(status !== 'SnapshotTaken' && { sessionDetail: sessionView(run) }),
        exitValue: run.exitValue,
        ...(run.error && { error: run.error }),
        ...summarize(run, now),
      },
    });
  }

  private async cancel(run: NotebookRun, now: number): Promise<SimulatedReply> {
    const status = getRunStatus(run, now);
    if (['SnapshotTaken', 'Succeeded', 'Failed'].includes(status)) {
      const message = `Notebook execution is in ${status} state and cannot accept the cancel request. Retry after sometime.`;
      return json(409, { message, result: summarize(run, now) });
    }
    await this.runner.cancel(run, now);
    return json(200, { message: `Cancelled the notebook run - ${run.runId}`, result: summarize(run, now) });
  }
}
