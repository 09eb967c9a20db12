/** Runs and attempts in words. */
import { formatActivityId } from '../model/activity-id';
import type { Pipeline } from '../model/pipeline';
import { toFailedSubstate } from '../model/failure';
import type { ActivityRecord, Attempt, Run, RunResult } from '../model/run';
import { toIso } from '../model/time';
import type { SliceState } from '../scheduling/slice-state';
import { ActivityGraph, getAttempts } from './activity-graph';

/** For an attempt that is not a job, and has neither failed nor anything to wait for. */
function describeCall({ kind, outcome, childRunId, stopping }: Attempt): string {
  if (kind === 'webCall') return outcome ? 'The call succeeded.' : 'Its request is about to be sent.';
  if (kind === 'storageCall') return outcome ? 'It succeeded.' : 'It works on its dataset.';
  if (childRunId === undefined) return 'Its child run is about to be started.';
  if (outcome) return `Its child is run ${childRunId}.`;
  return `It waits for its child, run ${childRunId}, to ${stopping ? 'stop' : 'end'}.`;
}

/** One sentence on a control activity that has not ended. */
export function describeRecord({ loop, branch, wakeAt }: ActivityRecord): string {
  if (loop?.items) return `${loop.started - loop.open.length} of ${loop.items.count} iterations have ended.`;
  if (loop) return `It is in pass ${loop.started}.`;
  return branch === undefined && wakeAt !== undefined
    ? `It waits until ${toIso(wakeAt)}.`
    : 'It runs one of its branches.';
}

/** One sentence on an attempt's state. */
export function describeAttempt(attempt: Attempt | undefined): string {
  if (!attempt) return 'There was nothing left to do.';
  const { outcome, waiting, silence, batchId, notebookRunId, applicationId } = attempt;
  if (attempt.kind) return outcome?.error?.message ?? waiting?.reason ?? describeCall(attempt);
  if (outcome) return outcome.error?.message ?? 'The job succeeded.';
  if (waiting) return waiting.reason;
  const batch = batchId === undefined ? 'its job' : `batch ${batchId}`;
  const job = applicationId ?? (notebookRunId ? `notebook run ${notebookRunId}` : batch);
  if (silence)
    return `The cluster is not answering about ${job}, which may still be running: ${silence.reason}`;
  if (attempt.stopping) return `It waits for the cluster to confirm that ${job} has stopped.`;
  if (attempt.search) return 'The cluster does not show its job yet; it is looked for, and never sent twice.';
  if (attempt.phase === 'Claimed') return 'Its job is being submitted.';
  if (attempt.phase !== 'Submitted') return 'Its job is about to be submitted.';
  return /^(starting|not_started|SnapshotTaken)$/i.test(attempt.livyState ?? '')
    ? `Its job is starting as ${job}.`
    : `Its job is running as ${job}.`;
}

export function describeResult({ error }: RunResult): string {
  return error?.message.split('\n')[0] ?? 'Its run succeeded.';
}

type Progress = Pick<SliceState, 'state' | 'substate' | 'reason'>;

function describeActivities(run: Run, pipeline: Pipeline): Progress {
  const { result } = run;
  if (result) {
    return {
      state: result.status === 'Succeeded' ? 'Ready' : 'Failed',
      substate: toFailedSubstate(result.error),
      reason: describeResult(result),
    };
  }
  if (run.admission?.reason)
    return {
      state: 'Waiting',
      substate: run.admission.isPaused ? 'ActivityResume' : 'ConcurrencyLimit',
      reason: run.admission.reason,
    };
  const graph = new ActivityGraph(run, pipeline);
  const inProgress = (reason: string, substate: string | null = null): Progress => ({
    state: 'InProgress',
    substate,
    reason,
  });
  const ids = graph.listActivities();
  const each = ids.flatMap((id): Progress[] => {
    const state = graph.getState(id);
    const last = getAttempts(run, id).at(-1);
    const prefix = ids.length > 1 ? `${formatActivityId(id)}: ` : '';
    // What a container waits for is said by the activities inside it.
    if (state.kind === 'running')
      return graph.getActivity(id).kind === 'wait' ? [inProgress(prefix + describeRecord(state.record))] : [];
    if (state.kind === 'due' && last) {
      const reason = `${prefix}Attempt ${last.number} failed, and the next is at ${toIso(state.at)}: ${describeAttempt(last).split('\n')[0]}`;
      return [{ state: 'Waiting', substate: state.longRetry ? 'LongRetry' : 'Retry', reason }];
    }
    if (state.kind !== 'attempting') return [];
    const { attempt } = state;
    const reason =
      prefix +
      (attempt.outcome ? 'Its job has ended, and its logs are being collected.' : describeAttempt(attempt));
    if (attempt.waiting?.isPaused) return [{ state: 'Waiting', substate: 'ActivityResume', reason }];
    const needsCompute =
      !attempt.kind &&
      attempt.waiting &&
      (attempt.phase === 'AwaitingCluster' || attempt.phase === 'Prepared');
    return [needsCompute ? { state: 'Waiting', substate: 'ComputeResources', reason } : inProgress(reason)];
  });
  if (graph.result()?.status === 'Succeeded' && run.validation === 'required')
    return inProgress('Its data is being checked.', 'Validating');
  return (
    each.find(({ state }) => state === 'InProgress') ??
    each[0] ??
    inProgress(run.startedAt === undefined ? 'Its run is about to begin.' : 'Its run is between two steps.')
  );
}

/** A run's state in a slice's terms. */
export function describeProgress(run: Run, pipeline: Pipeline): Progress {
  const progress = describeActivities(run, pipeline);
  const [error] = run.result ? [] : (run.stepErrors ?? []);
  if (!error) return progress;
  const step =
    error.activity === undefined
      ? 'A step'
      : `A step of ${formatActivityId({ ...error, activity: error.activity })}`;
  return {
    ...progress,
    reason: `${step} has failed, and is tried again without using up a retry: ${error.message}`,
  };
}
