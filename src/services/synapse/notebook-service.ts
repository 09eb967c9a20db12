import { stripVTControlCharacters } from 'node:util';
import type { Json } from '../../model/json';
import type { WatchedJob } from '../../model/orchestration';
import { type Failure, JobError } from '../../model/failure';
import type { Attempt, ClusterAddress } from '../../model/run';
import type { NotebookRun } from '../../model/synapse';
import type { Ending } from '../../pipelines/attempts';
import type { ResolvedNotebookRun } from '../../pipelines/synapse-job';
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
import { connectToWorkspace } from './connect';
import { createJob } from './create-job';
import {
  cancelNotebookRun,
  getFinalStatus,
  getNotebookRun,
  getRunPath,
  type NotebookRunState,
  toNotebookRunId,
} from './notebook-client';
import { askAboutEach, observeAbsence, observeDisappearance } from './observe';
import { describeErrors, listDrivers } from './session';
import { describeReply, isSuccess, type Workspace } from './workspace';

type NotebookToSubmit = JobToSubmit<ResolvedNotebookRun>;

function readSubmitReply(reply: Reply, notebookRunId: string, notebook: string): SubmitResult | undefined {
  if (reply.status === 400 || reply.status === 404) {
    const message = `The workspace refused to run notebook ${notebook}. Check that it is published there. ${describeReply(reply)}`;
    return { kind: 'rejected', error: new JobError('SubmissionRejected', message) };
  }
  if (!isSuccess(reply)) return undefined;
  const handle = { notebookRunId, livyState: 'Starting', search: undefined };
  return { kind: 'accepted', handle, note: `Synapse accepted the notebook as run ${notebookRunId}.` };
}

function describeException({ error }: NotebookRunState): string {
  return stripVTControlCharacters([error?.ename, error?.evalue].filter(Boolean).join(': ')).trim();
}

function describeFailure(run: NotebookRunState): Failure {
  const reason =
    describeException(run) || describeErrors(run.sessionDetail).trim() || 'Synapse gives no reason.';
  return { code: 'JobFailed', message: `The notebook failed: ${reason}` };
}

function getEnding(run: NotebookRunState, stopAs: Ending | undefined): Ending | undefined {
  switch (getFinalStatus(run)) {
    case undefined:
      return undefined;
    case 'Succeeded':
      return { status: 'Succeeded' };
    case 'Failed':
      return { status: 'Failed', error: describeFailure(run) };
    case 'TimedOut':
      return {
        status: 'Failed',
        error: { code: 'TimedOut', message: 'The notebook timed out in the workspace.' },
      };
    case 'Cancelled': {
      const message = 'The notebook run was cancelled in the workspace.';
      return stopAs ?? { status: 'Failed', error: { code: 'JobKilled', message } };
    }
  }
}

/** The keys are Synapse's: pipelines read `output.status.Output.result.exitValue`. */
function toOutput(runId: string, run: NotebookRunState, exitValue: Json): Json {
  const { runStatus, sessionId = null, sparkPool = null } = run;
  return {
    status: { Status: runStatus, Output: { result: { runId, runStatus, sessionId, sparkPool, exitValue } } },
  };
}

/** Runs notebooks that are published in a Synapse workspace. */
export class SynapseNotebookService implements JobService<ResolvedNotebookRun> {
  private workspace?: Workspace;

  constructor(
    private readonly context: ServiceContext,
    private readonly address: ClusterAddress,
  ) {}

  async getUrl(): Promise<string> {
    return (await this.connect()).url;
  }

  /** A token is all that can be checked: what an unknown run is answered with is not documented. */
  async checkAccess(): Promise<AccessCheck> {
    await this.connect();
    return { handle: {} };
  }

  createRequest({ job }: NotebookToSubmit): NotebookRun {
    return job.request;
  }

  async submit({ job: { request }, key }: NotebookToSubmit): Promise<SubmitResult> {
    const runId = toNotebookRunId(key);
    return createJob(this.context, await this.connect(), {
      method: 'PUT',
      path: getRunPath(runId),
      body: request,
      readReply: (reply) => readSubmitReply(reply, runId, request.notebook),
    });
  }

  async observe(attempt: Attempt, { stopAs }: ObserveOptions): Promise<JobObservation> {
    const { context } = this;
    const [notebookRunId, lookedAt] = [toNotebookRunId(attempt.key), context.now()];
    const run = await this.get(attempt);
    if (!run)
      return attempt.notebookRunId === undefined
        ? observeAbsence(context, attempt, lookedAt, stopAs)
        : observeDisappearance(context, attempt, `notebook run ${notebookRunId}`, stopAs);
    const ending = getEnding(run, stopAs);
    if (stopAs && !ending) await cancelNotebookRun(await this.connect(), notebookRunId);
    const applicationId = run.sessionDetail?.appId ?? attempt.applicationId;
    return {
      handle: { notebookRunId, applicationId, livyState: run.runStatus, search: undefined },
      isFound: true,
      ending,
      returned: ending && {
        value: run.exitValue ?? null,
        toOutput: (value) => toOutput(notebookRunId, run, value),
      },
    };
  }

  async findChanges(jobs: WatchedJob[]): Promise<JobChange[]> {
    await this.connect();
    return askAboutEach(this.context, jobs, async ({ key, livyState, applicationId }) => {
      const run = await this.get({ key });
      if (!run || getFinalStatus(run)) return 'mayHaveEnded';
      const isSame =
        run.runStatus === livyState && (run.sessionDetail?.appId ?? applicationId) === applicationId;
      return isSame ? 'none' : 'progressed';
    });
  }

  async findLiveJob(job: JobReference): Promise<string | undefined> {
    const run = await this.get(job);
    return run && !getFinalStatus(run) ? `notebook run ${toNotebookRunId(job.key)}` : undefined;
  }

  async cancel(job: JobReference): Promise<string | undefined> {
    const name = await this.findLiveJob(job);
    if (name) await cancelNotebookRun(await this.connect(), toNotebookRunId(job.key));
    return name;
  }

  async getLogStatus(job: JobReference): Promise<LogStatus> {
    const run = await this.getIfCreated(job);
    const session = run?.sessionDetail;
    const exception = (run && describeException(run)) || undefined;
    return {
      isReady: true,
      hasDriverLogs: !!session?.appId,
      diagnostics: describeErrors(session),
      exception,
    };
  }

  /** The end of its session's log, and the traceback of the cell that failed. */
  async readLauncherLog(job: JobReference): Promise<string | undefined> {
    const run = await this.getIfCreated(job);
    const lines = [...(run?.sessionDetail?.log ?? []), ...(run?.error?.traceback ?? [])];
    return lines.length > 0 ? stripVTControlCharacters(lines.join('\n')) : undefined;
  }

  async listDrivers(job: JobReference): Promise<DriverLogs[]> {
    const run = await this.getIfCreated(job);
    const pool = run?.sparkPool ?? this.address.pool;
    return pool ? listDrivers(await this.connect(), pool, run?.sessionDetail) : [];
  }

  /** A run cannot be deleted. */
  cleanUp(): Promise<boolean> {
    return Promise.resolve(true);
  }

  private async connect(): Promise<Workspace> {
    return (this.workspace ??= await connectToWorkspace(this.context, this.address));
  }

  private async get({ key }: JobReference): Promise<NotebookRunState | null> {
    return getNotebookRun(await this.connect(), toNotebookRunId(key));
  }

  private async getIfCreated(job: JobReference): Promise<NotebookRunState | null> {
    return job.notebookRunId === undefined ? null : this.get(job);
  }
}
