/** Which job's log `logs` prints, and why there may be none. */
import type { ApiActivity, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { sameName } from '../../model/names';
import { usageError } from '../outcome';
import type { Client } from '../remote/client';
import {
  findFailedJob,
  getRun,
  hasOnlySpark,
  isJob,
  listFailedAttempts,
  type RunAttempt,
  JOB_TYPES,
} from '../remote/run-parts';
import { type AttemptFilter, AttemptFinder } from './attempt-finder';

const MAX_ATTEMPTS_NAMED = 20;

/** Undefined for one in a loop or a branch that the run has not reached. */
async function requireActivity(client: Client, run: ApiRun, name: string): Promise<ApiActivity | undefined> {
  const listed = run.activities.find((each) => sameName(each.name, name));
  if (listed) return listed;
  if (hasOnlySpark(run))
    throw usageError(
      `The run has no activity "${name}". It has: ${run.activities.map(({ name }) => name).join(', ')}.`,
    );
  const call = { params: { id: run.runId }, query: { activity: name } };
  return (await client.list('listRunActivities', call, 1)).items[0];
}

export async function refuseActivityWithoutLog(client: Client, run: ApiRun, name: string): Promise<void> {
  const activity = await requireActivity(client, run, name);
  if (!activity || [...JOB_TYPES, 'ExecutePipeline'].includes(activity.type)) return;
  const fix = run.activities.some(({ container }) => container === activity.name)
    ? 'Name a job inside it.'
    : `"${client.commandLine('runs', run.runId, '--activity', activity.name)}" shows its output.`;
  throw usageError(`${activity.name} is of type ${activity.type}, and only a job has a log. ${fix}`);
}

export function refuseUnknownAttempt(run: ApiRun): never {
  const names = run.attempts.filter(isJob).map((each) => `${formatActivityId(each)} ${each.number}`);
  const more = names.length > MAX_ATTEMPTS_NAMED || run.omittedIterations > 0 ? ['and more'] : [];
  const known = [...names.slice(0, MAX_ATTEMPTS_NAMED), ...more].join(', ') || 'none yet';
  throw usageError(`The run has no such attempt. It has: ${known}.`);
}

/** A job that failed, here or in a child; else that of a child that the filter names; else the latest. */
export async function chooseLog(
  client: Client,
  run: ApiRun,
  finder: AttemptFinder,
  filter: AttemptFilter,
): Promise<RunAttempt | undefined> {
  const attempts = finder.list(run);
  const failed = await findFailedJob(client, { ...run, attempts });
  if (failed) return failed.run.runId === run.runId ? { ...failed, run } : failed;
  const job = attempts.findLast(isJob);
  if (job) return { run, attempt: job };
  const call = listFailedAttempts(run, attempts)[0] ?? attempts.findLast(({ childRunId }) => childRunId);
  if (call?.childRunId === undefined || (filter.activity ?? filter.iteration) === undefined) return undefined;
  const child = await getRun(client, call.childRunId);
  const ofChild = new AttemptFinder(client, {});
  await ofChild.readEarlier(child);
  return chooseLog(client, child, ofChild, {});
}

export function explainNoLog(client: Client, run: ApiRun, stream: string, filter: AttemptFilter): string {
  const call = run.attempts.findLast(({ childRunId }) => childRunId !== undefined);
  const reason = `There is no ${stream} log: no job was submitted.`;
  if (!call || filter.activity !== undefined || run.status === 'Failed') return reason;
  return `${reason} For a child run's: ${client.commandLine('logs', run.runId, '--activity', call.activity)}`;
}
