import { getErrorMessage } from '../host/errors';
import { type Application, type ClusterClient, ClusterFailure, type LivyBatch } from './cluster-client';
import type { Job, JobStore, NotebookRun } from './job-store';
import type { Launcher } from './launcher';
import { readNotebookResult } from './notebook-result';
import type { JobState, WorkspaceOptions } from './types';

type Ending = 'success' | 'dead' | 'killed' | 'error';

const RESULTS = { success: 'Succeeded', dead: 'Failed', killed: 'Cancelled', error: 'Cancelled' } as const;
const LOG_LINES = 10;
/** How long an ended job's output may stay unreadable. */
const OUTPUT_WAIT_MS = 60_000;

function stateInYarn({ state, finalStatus }: Application): JobState {
  if (state === 'KILLED' || finalStatus === 'KILLED') return 'killed';
  if (state === 'FINISHED' && finalStatus === 'SUCCEEDED') return 'success';
  if (state === 'FINISHED' || state === 'FAILED') return 'dead';
  return state === 'RUNNING' ? 'running' : 'starting';
}

function stateInLivy({ state }: LivyBatch): JobState {
  if (state === 'success' || state === 'killed' || state === 'running') return state;
  return state === 'dead' || state === 'error' ? 'dead' : 'starting';
}

function isEnding(state: JobState): state is Ending {
  return state in RESULTS;
}

/** Takes each job from the pool's queue to its end on the cluster. It moves only when it is asked to. */
export class JobRunner {
  private readonly work = new WeakMap<Job, Promise<void>>();

  constructor(
    private readonly store: JobStore,
    private readonly cluster: ClusterClient,
    private readonly launcher: Launcher,
    private readonly options: Pick<WorkspaceOptions, 'now' | 'poolStartMs' | 'storage'>,
  ) {}

  async launchDueJobs(): Promise<void> {
    for (const job of this.store.live) if (this.isDue(job)) await this.advance(job);
  }

  /** One call at a time for each job, so that two requests never launch it twice. */
  advance(job: Job): Promise<void> {
    const step = (): Promise<void> =>
      this.step(job).catch((error: unknown) => {
        // The job stays as it was last seen until the cluster answers again.
        if (!(error instanceof ClusterFailure)) throw error;
      });
    const work = (this.work.get(job) ?? Promise.resolve()).then(step, step);
    this.work.set(job, work);
    return work;
  }

  cancel(job: Job, at: number): Promise<void> {
    if (job.endedAt === null) this.store.update(job, { cancelRequestedAt: job.cancelRequestedAt ?? at });
    return this.advance(job);
  }

  private isDue({ launchedAt, createdAt }: Job): boolean {
    return launchedAt === null && createdAt + (this.options.poolStartMs ?? 0) <= this.options.now();
  }

  private async step(job: Job): Promise<void> {
    if (job.endedAt !== null) return;
    if (job.launchedAt !== null) return this.follow(job);
    if (job.cancelRequestedAt !== null) return this.end(job, 'error');
    if (this.isDue(job)) await this.launch(job);
  }

  private async launch(job: Job): Promise<void> {
    // Stored first: after a crash the job is looked for, and not sent again.
    this.store.update(job, { launchedAt: this.options.now(), state: 'starting' });
    try {
      const request = await this.launcher.prepare(job);
      const tags = [request.conf?.['spark.yarn.tags'], job.key].filter(Boolean).join(',');
      const batch = await this.cluster.submit({
        ...request,
        conf: { ...request.conf, 'spark.yarn.tags': tags },
      });
      this.store.update(job, { livyId: batch.id, log: batch.log ?? null });
    } catch (error) {
      this.store.update(job, { failure: getErrorMessage(error) });
      await this.end(job, 'dead');
    }
  }

  private async follow(job: Job): Promise<void> {
    let seen = await this.observe(job);
    if (job.cancelRequestedAt !== null && !isEnding(seen.state)) {
      // Only Livy can stop a job that has not reached YARN.
      if (job.appId !== null && (await this.cluster.hasYarn())) await this.cluster.kill(job.appId);
      else if (job.livyId !== null) await this.cluster.deleteBatch(job.livyId);
      seen = await this.observe(job);
    }
    const { state, endedAt } = seen;
    if (!isEnding(state)) {
      const runningAt = job.runningAt ?? (state === 'running' ? this.options.now() : null);
      return this.store.update(job, { state, runningAt });
    }
    if (job.kind === 'batch' || state === 'killed') return this.end(job, state, endedAt);
    return this.endNotebook(job, state, endedAt);
  }

  /** YARN's word counts over Livy's, which forgets jobs and can give their ids to others. */
  private async observe(job: Job): Promise<{ state: JobState; endedAt?: number }> {
    const found = job.livyId === null ? undefined : await this.cluster.getBatch(job.livyId);
    const app = await this.cluster.findApplication(job.key);
    const appId = app?.id ?? job.appId ?? ((await this.cluster.hasYarn()) ? null : (found?.appId ?? null));
    const batch = found?.appId && found.appId !== appId ? undefined : found;
    const diagnostics = app?.diagnostics
      ? ['\nYARN Diagnostics: ', ...app.diagnostics.split('\n')]
      : undefined;
    this.store.update(job, { appId, log: (batch?.log ?? diagnostics ?? job.log)?.slice(-LOG_LINES) ?? null });
    if (app && this.areLogsMoving(app)) return { state: 'running' };
    if (app) return { state: stateInYarn(app), endedAt: app.finishedTime || undefined };
    if (batch) return { state: stateInLivy(batch) };
    if (job.cancelRequestedAt !== null) return { state: 'killed' };
    this.store.update(job, { failure: 'The cluster no longer knows the job.' });
    return { state: 'dead' };
  }

  /** A real job's logs cannot be read while they move to the history server, so its end waits for them. */
  private areLogsMoving({ state, finishedTime, logAggregationStatus = '' }: Application): boolean {
    return (
      this.options.storage !== undefined &&
      ['FINISHED', 'FAILED'].includes(state) &&
      ['NOT_START', 'RUNNING'].includes(logAggregationStatus) &&
      this.options.now() < finishedTime + OUTPUT_WAIT_MS
    );
  }

  private async endNotebook(run: NotebookRun, state: Ending, endedAt: number | undefined): Promise<void> {
    const hasOutput = run.appId !== null || !(await this.cluster.hasYarn());
    const stdout = hasOutput && run.failure === null ? await this.cluster.readDriverLog(run, 'stdout') : '';
    if (stdout === undefined) {
      const awaitsOutputSince = run.awaitsOutputSince ?? this.options.now();
      this.store.update(run, { awaitsOutputSince });
      if (this.options.now() < awaitsOutputSince + OUTPUT_WAIT_MS) return;
      // A success without its exit value would mislead the activities that follow.
      if (state === 'success') this.store.update(run, { failure: "The notebook's output cannot be read." });
      return this.end(run, 'dead', endedAt);
    }
    const { exitValue = null, error = null } = readNotebookResult(stdout);
    this.store.update(run, state === 'success' ? { exitValue } : { error });
    return this.end(run, state, endedAt);
  }

  private async end(job: Job, state: Ending, endedAt = this.options.now()): Promise<void> {
    if (job.kind === 'notebook' && state === 'dead' && job.error === null) {
      const traceback = (job.log ?? []).map((line) => line.trim()).filter(Boolean);
      const evalue = job.failure ?? traceback.at(-1) ?? 'The Spark session has failed.';
      this.store.update(job, { error: { ename: 'SessionFailed', evalue, traceback } });
    }
    const runningAt = job.runningAt ?? (state === 'success' ? endedAt : null);
    this.store.update(job, { state, result: RESULTS[state], runningAt, endedAt });
    await this.launcher.cleanUp(job);
  }
}
