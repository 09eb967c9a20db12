import { JobError } from '../../model/failure';
import type { Attempt, ClusterAddress, JobHandle } from '../../model/run';
import { SECOND_MS } from '../../model/time';
import type { ResolvedJob } from '../../pipelines/spark-job';
import type { ServiceContext } from '../app-context';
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
import { findOwnBatch, hasEnded, hasUndecidedBatch } from './batches';
import type { Application, Batch, Cluster, LivyRequest, SubmitReply } from './cluster';
import { connectToCluster } from './connect';
import { findChanges, type WatchedBatch } from './find-changes';
import { isAlive, observeJob } from './observe-job';
import { toLivyRequest } from './request';
import { askYarn, checkAccess } from './yarn-refusal';

/** A little over the gateway's own two minutes. */
const POST_DEADLINE_MS = 130 * SECOND_MS;

function toSubmitResult(reply: SubmitReply, key: string): SubmitResult {
  switch (reply.kind) {
    case 'accepted': {
      const { batch } = reply;
      const livyState = hasEnded(batch) ? undefined : batch.state;
      const handle: JobHandle = {
        batchId: batch.id,
        named: batch.name === key || undefined,
        livyState,
        search: undefined,
      };
      return { kind: 'accepted', handle, note: `Livy accepted the job as batch ${batch.id}.` };
    }
    case 'notSent':
      return { kind: 'notSent', error: new JobError('ClusterUnreachable', reply.message, true) };
    case 'credentials':
      return { kind: 'notSent', error: new JobError('CredentialsRefused', reply.message) };
    case 'rejected':
      return { kind: 'rejected', error: new JobError('SubmissionRejected', reply.message) };
    case 'duplicateName':
      return { kind: 'unknown' };
    case 'unknown':
      return { kind: 'unknown', warning: `The reply to the submission was lost: ${reply.message}` };
  }
}

/** Runs jobs through Livy, and follows them in YARN where the cluster has one. */
export class HdInsightJobService implements JobService<ResolvedJob> {
  private cluster?: Cluster;

  constructor(
    private readonly context: ServiceContext,
    private readonly address: ClusterAddress,
    readonly provisioning?: JobService['provisioning'],
  ) {}

  async getUrl(): Promise<string> {
    return (await this.connect()).url;
  }

  async checkAccess(job: JobReference): Promise<AccessCheck> {
    return checkAccess(await this.connect(), job, this.context.now());
  }

  createRequest({ job, key, files }: JobToSubmit<ResolvedJob>): LivyRequest {
    return toLivyRequest(job, key, files);
  }

  async submit(job: JobToSubmit<ResolvedJob>): Promise<SubmitResult> {
    const { livy } = await this.connect();
    return toSubmitResult(await livy.submit(this.createRequest(job), POST_DEADLINE_MS), job.key);
  }

  async observe(attempt: Attempt, options: ObserveOptions): Promise<JobObservation> {
    const cluster = await this.connect();
    const {
      outcome: ending,
      warning,
      ...seen
    } = await observeJob({
      cluster,
      attempt: { ...attempt, claim: attempt.claim! },
      now: this.context.now(),
      quietPeriodMs: this.context.settings.quietPeriodMs,
      stopAs: options.stopAs,
      saveHandle: (handle) => options.saveHandle(handle),
      keepLog: (log) => options.saveLauncherLog(() => Promise.resolve(log)),
      beforeDelete: async (batchId) => {
        await options.saveLauncherLog(async () => (await cluster.livy.readLog(batchId)) ?? undefined);
        await options.saveHandle({ deleteSent: true });
      },
    });
    const { batchId = attempt.batchId, applicationId = attempt.applicationId, named = attempt.named } = seen;
    const applicationUrl =
      (seen.applicationId && cluster.yarn?.pageUrl(seen.applicationId)) ?? attempt.applicationUrl;
    const handle = {
      batchId,
      named,
      applicationId,
      applicationUrl,
      livyState: seen.livyState,
      search: seen.search,
      yarnRefusal: seen.yarnRefusal,
    };
    return { handle, isFound: batchId !== undefined || applicationId !== undefined, ending, warning };
  }

  async findChanges(jobs: WatchedBatch[]): Promise<JobChange[]> {
    return findChanges(await this.connect(), jobs, this.context.now);
  }

  async findLiveJob(job: JobReference): Promise<string | undefined> {
    return (await this.findByKey(job)).name;
  }

  async cancel(job: JobReference): Promise<string | undefined> {
    const { livy, yarn } = await this.connect();
    const { name, applications, batch } = await this.findByKey(job);
    for (const { id } of applications) await yarn?.kill(id);
    if (batch) await livy.deleteBatch(batch.id);
    return name;
  }

  async getLogStatus(job: JobReference): Promise<LogStatus> {
    const { applicationId: id } = job;
    const cluster = await this.connect();
    const application =
      id === undefined ? undefined : await askYarn(cluster, job, (yarn) => yarn.getApplication(id));
    return {
      isReady: application?.logsSettled ?? true,
      hasDriverLogs: !!application,
      diagnostics: application?.diagnostics,
    };
  }

  async readLauncherLog(job: JobReference): Promise<string | undefined> {
    const cluster = await this.connect();
    const batch = await findOwnBatch(cluster, job);
    return (batch && (await cluster.livy.readLog(batch.id))) ?? undefined;
  }

  async listDrivers(job: JobReference): Promise<DriverLogs[]> {
    const cluster = await this.connect();
    const [{ yarn }, { applicationId }] = [cluster, job];
    if (!yarn || applicationId === undefined) return [];
    return ((await askYarn(cluster, job, () => yarn.listDrivers(applicationId))) ?? [])
      .filter(({ containerId }) => containerId !== '')
      .map((driver) => ({ number: driver.number, open: (stream) => yarn.openLog(driver, stream) }));
  }

  /** Thousands of finished batches can keep Livy from starting. */
  async cleanUp(job: JobReference): Promise<boolean> {
    const cluster = await this.connect();
    const batch = await findOwnBatch(cluster, job);
    if (batch) await cluster.livy.deleteBatch(batch.id);
    return batch !== undefined || !(await hasUndecidedBatch(cluster, job));
  }

  private async connect(): Promise<Cluster> {
    return (this.cluster ??= await connectToCluster(this.context, this.address));
  }

  /** Its live applications, or else its batch. `name` is set where the job is alive. */
  private async findByKey(
    job: JobReference,
  ): Promise<{ name?: string; applications: Application[]; batch?: Batch }> {
    const cluster = await this.connect();
    const { key } = job;
    const tagged = (await askYarn(cluster, job, (yarn) => yarn.findByTag(key))) ?? [];
    const applications = tagged.filter(isAlive);
    if (applications[0]) return { name: applications[0].id, applications };
    const batch = await findOwnBatch(cluster, {
      key,
      batchId: tagged[0]?.batchId ?? undefined,
      applicationId: tagged[0]?.id,
    });
    return { name: batch && !hasEnded(batch) ? `batch ${batch.id}` : undefined, applications, batch };
  }
}
