import { escapePath } from '../../model/job-path';
import type { WatchedJob } from '../../model/orchestration';
import { JobError } from '../../model/failure';
import { type Attempt, type ClusterAddress, DEPENDENCY_FOLDERS } from '../../model/run';
import type { SynapseBatch } from '../../model/synapse';
import type { Ending } from '../../pipelines/attempts';
import type { ResolvedSynapseBatch } from '../../pipelines/synapse-job';
import type { ServiceContext } from '../app-context';
import type { Reply } from '../http/reply';
import type {
  AccessCheck,
  DriverLogs,
  JobChange,
  JobObservation,
  JobReference,
  JobService,
  JobToSubmit,
  LogStatus,
  ObserveOptions,
  SubmitResult,
} from '../job-service';
import { BatchClient, getResult } from './batch-client';
import { findBatches, findLastBatch, hasKey, KEY_TAG } from './batch-list';
import { connectToWorkspace } from './connect';
import { createJob } from './create-job';
import { askAboutEach, observeAbsence, observeDisappearance } from './observe';
import { describeErrors, listDrivers, type Session, sessionShape } from './session';
import { describeReply, isSuccess, ThrottledError } from './workspace';

type BatchToSubmit = JobToSubmit<ResolvedSynapseBatch>;

function getState({ state }: Session): string {
  return state ?? 'not_started';
}

function readSubmitReply(reply: Reply): SubmitResult | undefined {
  if (reply.status === 400) {
    const message = `The workspace refused the job. ${describeReply(reply)}`;
    return { kind: 'rejected', error: new JobError('SubmissionRejected', message) };
  }
  const batch = isSuccess(reply) ? sessionShape.safeParse(reply.json).data : undefined;
  if (!batch) return undefined;
  const handle = { batchId: batch.id, livyState: getState(batch), search: undefined };
  return { kind: 'accepted', handle, note: `Synapse accepted the job as batch ${batch.id}.` };
}

function getEnding(batch: Session, stopAs: Ending | undefined): Ending | undefined {
  const result = getResult(batch);
  if (result === undefined) return undefined;
  if (result === 'Succeeded') return { status: 'Succeeded' };
  if (stopAs && (result === 'Cancelled' || batch.schedulerInfo?.cancellationRequestedAt)) return stopAs;
  if (result === 'Cancelled')
    return {
      status: 'Failed',
      error: { code: 'JobKilled', message: 'The job was cancelled in the workspace.' },
    };
  const reason = describeErrors(batch).trim() || `Synapse reports it as ${getState(batch)}.`;
  return { status: 'Failed', error: { code: 'JobFailed', message: `The job failed: ${reason}` } };
}

/** Runs Spark job definitions through the batch API of a Synapse pool. */
export class SynapseBatchService implements JobService<ResolvedSynapseBatch> {
  private client?: BatchClient;

  constructor(
    private readonly context: ServiceContext,
    private readonly address: ClusterAddress,
  ) {}

  async getUrl(): Promise<string> {
    return (await this.connect()).workspace.url;
  }

  async checkAccess(): Promise<AccessCheck> {
    const client = await this.connect();
    const { lastBatchIndexes } = client.workspace.state;
    try {
      const last = await findLastBatch(client, lastBatchIndexes.get(client.pool) ?? 0);
      lastBatchIndexes.set(client.pool, last.index);
      return { handle: { listPosition: { ...last, at: this.context.now() } } };
    } catch (error) {
      if (error instanceof ThrottledError) return { handle: {}, waitReason: error.message };
      throw error;
    }
  }

  /** Adds what belongs to one attempt: the key by which its job is found again, and the folder's files. */
  createRequest({ job: { request, folder }, key, files }: BatchToSubmit): object {
    const batch: SynapseBatch = { ...request };
    for (const name of DEPENDENCY_FOLDERS) {
      const found = (files[name] ?? []).map((path) => `${folder?.uri}/${escapePath(path)}`);
      if (found.length > 0) batch[name] = [...new Set([...(request[name] ?? []), ...found])];
    }
    return { name: key, ...batch, tags: { [KEY_TAG]: key } };
  }

  async submit(job: BatchToSubmit): Promise<SubmitResult> {
    const { workspace, path } = await this.connect();
    return createJob(this.context, workspace, {
      method: 'POST',
      path: `${path}?detailed=true`,
      body: this.createRequest(job),
      readReply: readSubmitReply,
    });
  }

  async observe(attempt: Attempt, { stopAs }: ObserveOptions): Promise<JobObservation> {
    const { context } = this;
    const client = await this.connect();
    const lookedAt = context.now();
    const [batch, ...duplicates] = await this.find(attempt);
    if (!batch)
      return attempt.batchId === undefined
        ? observeAbsence(context, attempt, lookedAt, stopAs)
        : observeDisappearance(context, attempt, `batch ${attempt.batchId}`, stopAs);
    for (const duplicate of duplicates) if (!getResult(duplicate)) await client.cancel(duplicate.id);
    const ending = getEnding(batch, stopAs);
    if (stopAs && !ending) await client.cancel(batch.id);
    const applicationId = batch.appId ?? attempt.applicationId;
    return {
      handle: { batchId: batch.id, applicationId, livyState: getState(batch), search: undefined },
      isFound: true,
      ending,
      warning:
        duplicates[0] &&
        `The workspace started this submission twice; the second, batch ${duplicates[0].id}, was cancelled if alive.`,
    };
  }

  async findChanges(jobs: WatchedJob[]): Promise<JobChange[]> {
    const client = await this.connect();
    return askAboutEach(this.context, jobs, async ({ batchId, livyState, applicationId }) => {
      const batch = await client.get(batchId!);
      if (!batch || getResult(batch)) return 'mayHaveEnded';
      const isSame = getState(batch) === livyState && (batch.appId ?? applicationId) === applicationId;
      return isSame ? 'none' : 'progressed';
    });
  }

  async findLiveJob(job: JobReference): Promise<string | undefined> {
    const [batch] = await this.findLive(job);
    return batch && `batch ${batch.id}`;
  }

  async cancel(job: JobReference): Promise<string | undefined> {
    const client = await this.connect();
    const live = await this.findLive(job);
    for (const { id } of live) await client.cancel(id);
    return live[0] && `batch ${live[0].id}`;
  }

  async getLogStatus(job: JobReference): Promise<LogStatus> {
    const batch = await this.get(job);
    return { isReady: true, hasDriverLogs: !!batch?.appId, diagnostics: describeErrors(batch) };
  }

  /** Synapse keeps about its last ten lines. */
  async readLauncherLog(job: JobReference): Promise<string | undefined> {
    const batch = await this.get(job);
    return batch?.log?.join('\n');
  }

  async listDrivers(job: JobReference): Promise<DriverLogs[]> {
    const { workspace, pool } = await this.connect();
    return listDrivers(workspace, pool, await this.get(job));
  }

  /** A batch cannot be deleted. */
  cleanUp(): Promise<boolean> {
    return Promise.resolve(true);
  }

  private async connect(): Promise<BatchClient> {
    const { context, address } = this;
    return (this.client ??= new BatchClient(await connectToWorkspace(context, address), address.pool!));
  }

  /** A pool that was deleted and created again may have given the id to another job. */
  private async get({ batchId, key }: JobReference): Promise<Session | undefined> {
    const batch = batchId === undefined ? null : await (await this.connect()).get(batchId);
    return batch && (!batch.name || hasKey(batch, key)) ? batch : undefined;
  }

  private async find(job: JobReference): Promise<Session[]> {
    if (job.batchId === undefined) return findBatches(await this.connect(), job.key, job.listPosition!);
    const batch = await this.get(job);
    return batch ? [batch] : [];
  }

  private async findLive(job: JobReference): Promise<Session[]> {
    return (await this.find(job)).filter((batch) => !getResult(batch));
  }
}
