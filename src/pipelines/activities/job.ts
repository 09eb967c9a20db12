/** What the activities that submit a Spark job share, wherever it runs. */
import type { Json } from '../../model/json';
import type { JobPolicy } from '../../model/pipeline';
import { type Attempt, type AttemptPhase, findCancellation, type Run } from '../../model/run';
import type { Instant } from '../../model/time';
import type { AttemptingState, DueState, Task } from '../activity-rules';
import { nextJobPollAt, nextPollAt, type Timing } from '../timing';

const STEP_BY_PHASE: Record<AttemptPhase, Task['step']> = {
  CheckingFolder: 'checkJobFolder',
  AwaitingCluster: 'acquireCluster',
  Prepared: 'submitJob',
  Claimed: 'observeJob',
  Submitted: 'observeJob',
  Ended: 'copyLogs',
  Closed: 'checkJobFolder',
};

/** When the attempt's job times out. */
export function getDeadline({ claim, policy }: Attempt, defined: JobPolicy): Instant | undefined {
  const { timeoutMs } = policy ?? defined;
  return claim && timeoutMs !== undefined ? claim.at + timeoutMs : undefined;
}

function getObservationTask(run: Run, attempt: Attempt, defined: JobPolicy, timing: Timing): Task {
  const { cluster, key, batchId, livyState, applicationId = null } = attempt;
  const submittedAt = attempt.claim?.at ?? attempt.startedAt;
  const deadline = getDeadline(attempt, defined);
  const cancellation = findCancellation(run, attempt);
  const task = { step: 'observeJob', isPolled: true } as const;
  if (attempt.stopping)
    return { ...task, dueAt: nextPollAt(cancellation?.at ?? deadline ?? submittedAt, timing) };
  if (cancellation) return { ...task, dueAt: timing.now };
  const isKnown =
    cluster &&
    (batchId ?? attempt.notebookRunId) !== undefined &&
    livyState !== undefined &&
    !attempt.silence;
  const withoutYarn = attempt.yarnRefusal?.isSteady;
  const watchedJob = isKnown
    ? { cluster, key, batchId, applicationId, livyState, submittedAt, withoutYarn }
    : undefined;
  return { ...task, dueAt: nextJobPollAt(submittedAt, timing), deadline, watchedJob };
}

export function getJobTask(
  policy: JobPolicy,
  state: DueState | AttemptingState,
  run: Run,
  timing: Timing,
): Task {
  if (state.kind === 'due') return { step: 'checkJobFolder', dueAt: state.at, isPolled: false };
  const step = STEP_BY_PHASE[state.attempt.phase];
  if (step === 'observeJob') return getObservationTask(run, state.attempt, policy, timing);
  const waiting =
    findCancellation(run, state.attempt) && step !== 'copyLogs' ? undefined : state.attempt.waiting;
  return { step, dueAt: waiting?.until ?? timing.now, isPolled: waiting !== undefined };
}

/** The keys are Data Factory's. */
export function getJobOutput(attempt: Partial<Attempt>): Record<string, Json> {
  return {
    clusterInUse: attempt.clusterUrl ?? null,
    jobId: attempt.batchId?.toString() ?? null,
    sparkApplicationId: attempt.applicationId ?? null,
    logLocation: attempt.logLocation ?? null,
    ExecutionProgress: attempt.outcome?.status ?? null,
  };
}
