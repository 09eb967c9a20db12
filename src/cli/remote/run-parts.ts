/** Finds its way among a run's activities, attempts, children and parents. */
import type { ApiActivity, ApiAttempt, ApiRun } from '../../api/objects';
import { formatActivityId, isSameActivity } from '../../model/activity-id';
import type { Client } from './client';
import { ProblemError } from './errors';

/** The types of the activities that submit a job. */
export const JOB_TYPES = ['HDInsightSpark', 'SparkJob', 'SynapseNotebook'];

export interface RunAttempt {
  run: ApiRun;
  attempt: ApiAttempt;
}

export function hasOnlySpark({ activities }: ApiRun): boolean {
  return activities.every(({ type, status }) => type === 'HDInsightSpark' || status === 'Inactive');
}

export function formatActivity({ name, iteration }: ApiActivity): string {
  return formatActivityId({ activity: name, iteration: iteration ?? undefined });
}

export const isJob = ({ kind }: ApiAttempt): boolean => kind === 'job';

export function wasSubmitted({ batchId, notebookRunId, applicationId }: ApiAttempt): boolean {
  return (batchId ?? notebookRunId ?? applicationId) !== null;
}

export function getRun(client: Client, id: string): Promise<ApiRun> {
  return client.call('getRun', { params: { id } });
}

/** The last attempts of the activities that failed, beginning with the one that the run's error names. */
export function listFailedAttempts({ error }: ApiRun, attempts: ApiAttempt[]): ApiAttempt[] {
  const isCause = (attempt: ApiAttempt): number =>
    Number(error?.message.startsWith(`${formatActivityId(attempt)}: `) ?? false);
  return attempts
    .filter(
      (each) =>
        each.status === 'Failed' && each === attempts.findLast((other) => isSameActivity(other, each)),
    )
    .sort((a, b) => isCause(b) - isCause(a));
}

/** In the run itself, or at any depth below the first child that failed. */
export async function findFailedJob(client: Client, run: ApiRun): Promise<RunAttempt | undefined> {
  const failed = listFailedAttempts(run, run.attempts);
  const call = failed.find(({ childRunId }) => childRunId !== undefined);
  for (const attempt of failed) {
    if (isJob(attempt)) return { run, attempt };
    if (attempt !== call) continue;
    const child = await findRelative(client, attempt.childRunId!);
    const found = child && (await findFailedJob(client, child));
    if (found) return found;
  }
  return undefined;
}

/** Undefined where it is no longer kept. */
export async function findRelative(client: Client, id: string): Promise<ApiRun | undefined> {
  try {
    return await getRun(client, id);
  } catch (error) {
    if (error instanceof ProblemError && error.problem.status === 404) return undefined;
    throw error;
  }
}

/** The parent of a child that has not succeeded, if it waited for that child and so took over its failure. */
export async function findWaitingParent(client: Client, run: ApiRun): Promise<ApiRun | undefined> {
  return run.parentRunId && run.parentWaits ? findRelative(client, run.parentRunId) : undefined;
}

/** A child that is rerun alone would leave the runs that waited for it as they are. */
export async function findRunToRerun(client: Client, run: ApiRun): Promise<ApiRun> {
  const parent = await findWaitingParent(client, run);
  return parent ? findRunToRerun(client, parent) : run;
}
