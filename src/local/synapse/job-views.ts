/** Jobs in the shapes that Synapse sends. */
import type { Batch, Job, NotebookRun } from './job-store';
import type { JobState } from './types';

const WORKSPACE_NAME = 'local';

function time(at: number | null): string | null {
  return at === null ? null : new Date(at).toISOString().replace('Z', '0000+00:00');
}

export function briefView({ id, appId, launchedAt, state, log }: Job): object {
  const appInfo = launchedAt === null ? null : { driverLogUrl: null, sparkUiUrl: null };
  return { id, appId, appInfo, state, log };
}

function getErrorInfo({ pool, id, livyId, failure }: Job): object[] {
  const plugin = `[plugins.${WORKSPACE_NAME}.${pool}.${id}]`;
  if (failure !== null)
    return [{ message: `${plugin} ${failure}`, errorCode: 'LIVY_JOB_FAILED', source: 'System' }];
  const message = `${plugin} [Monitoring] Livy Id=[${livyId}] Job failed during run time with state=[dead].`;
  return [{ message, errorCode: 'LIVY_JOB_STATE_DEAD', source: 'Dependency' }];
}

function detailedView(job: Job, jobCreationRequest: { name: string }, tags: object = {}): object {
  const { state, pool, launchedAt, endedAt } = job;
  const endedIn = (ending: JobState): string | null => (state === ending ? time(endedAt) : null);
  const stage = (queued: string, launched: string): string =>
    endedAt !== null ? 'Ended' : launchedAt === null ? queued : launched;
  return {
    livyInfo: {
      notStartedAt: null,
      startingAt: time(launchedAt),
      runningAt: time(job.runningAt),
      deadAt: endedIn('dead'),
      successAt: endedIn('success'),
      killedAt: endedIn('killed'),
      recoveringAt: null,
      currentState: state,
      jobCreationRequest: { conf: {}, ...jobCreationRequest },
    },
    name: jobCreationRequest.name,
    workspaceName: WORKSPACE_NAME,
    computeName: pool,
    sparkPoolName: pool,
    submitterId: '00000000-0000-0000-0000-000000000000',
    artifactId: 'Livy',
    jobType: 'SparkBatch',
    result: job.result,
    schedulerInfo: {
      submittedAt: time(job.createdAt),
      scheduledAt: time(launchedAt),
      endedAt: time(endedAt),
      cancellationRequestedAt: time(job.cancelRequestedAt),
      currentState: stage('Queued', 'Scheduled'),
    },
    pluginInfo: {
      preparationStartedAt: time(launchedAt),
      resourceAcquisitionStartedAt: time(launchedAt),
      submissionStartedAt: time(launchedAt),
      monitoringStartedAt: time(launchedAt),
      cleanupStartedAt: time(endedAt),
      currentState: stage('Preparation', 'Monitoring'),
    },
    ...(job.result === 'Failed' && { errorInfo: getErrorInfo(job) }),
    tags,
    ...briefView(job),
  };
}

export function batchView(batch: Batch): object {
  const { tags, artifactId = 'Livy', ...request } = batch.request;
  return { ...detailedView(batch, request, tags), artifactId };
}

export function sessionView(run: NotebookRun): object {
  const name = `Synapse_${run.pool}_${Math.floor(run.createdAt / 1000)}`;
  const { tags, ...options } = run.request.sessionOptions ?? {};
  return {
    errorInfo: [],
    ...detailedView(run, { name, ...options }, tags),
    jobType: 'SparkSession',
    result: run.result.toLowerCase(),
  };
}
