import type { SparkActivity, SparkJob } from '../../model/pipeline';
import { type Attempt, type AttemptPhase, findCancellation, type Run } from '../../model/run';
import type { Instant } from '../../model/time';
import { MASK } from '../../secrets/masker';
import type { ActivityRules, Task } from '../activity-rules';
import { resolvePolicy } from '../computed-settings';
import { maskJob } from '../masked-job';
import { checkShellText } from '../shell-check';
import { resolvePlannedJob, toPlannedSubmission } from '../spark-job';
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
export function getDeadline({ claim, policy }: Attempt, job: SparkJob): Instant | undefined {
  const { timeoutMs } = policy ?? job;
  return claim && timeoutMs !== undefined ? claim.at + timeoutMs : undefined;
}

function getObservationTask(run: Run, attempt: Attempt, job: SparkJob, timing: Timing): Task {
  const { cluster, key, batchId, livyState, applicationId = null } = attempt;
  const submittedAt = attempt.claim?.at ?? attempt.startedAt;
  const deadline = getDeadline(attempt, job);
  const cancellation = findCancellation(run, attempt);
  const task = { step: 'observeJob', isPolled: true } as const;
  if (attempt.stopping)
    return { ...task, dueAt: nextPollAt(cancellation?.at ?? deadline ?? submittedAt, timing) };
  if (cancellation) return { ...task, dueAt: timing.now };
  const isKnown = cluster && batchId !== undefined && livyState !== undefined && !attempt.silence;
  const withoutYarn = attempt.yarnRefusal?.isSteady;
  const watchedJob = isKnown
    ? { cluster, key, batchId, applicationId, livyState, submittedAt, withoutYarn }
    : undefined;
  return { ...task, dueAt: nextJobPollAt(submittedAt, timing), deadline, watchedJob };
}

export const sparkRules: ActivityRules<SparkActivity> = {
  type: 'HDInsightSpark',

  getTask({ job }, state, run, timing) {
    if (state.kind === 'due') return { step: 'checkJobFolder', dueAt: state.at, isPolled: false };
    const step = STEP_BY_PHASE[state.attempt.phase];
    if (step === 'observeJob') return getObservationTask(run, state.attempt, job, timing);
    const waiting =
      findCancellation(run, state.attempt) && step !== 'copyLogs' ? undefined : state.attempt.waiting;
    return { step, dueAt: waiting?.until ?? timing.now, isPolled: waiting !== undefined };
  },

  getPolicy: ({ job }) => job,

  // The keys are Data Factory's.
  getOutput: (attempt) => ({
    clusterInUse: attempt.clusterUrl ?? null,
    jobId: attempt.batchId?.toString() ?? null,
    sparkApplicationId: attempt.applicationId ?? null,
    logLocation: attempt.logLocation ?? null,
    ExecutionProgress: attempt.outcome?.status ?? null,
  }),

  plan({ job }, factory, scope, maskedScope) {
    // A policy that would fail the run fails the plan too.
    resolvePolicy(job, scope);
    const resolved = resolvePlannedJob(factory, job, scope);
    const warnings = checkShellText(job, resolved, scope);
    const submission = toPlannedSubmission(maskJob(resolved, { job, scope }, { job, scope: maskedScope }));
    return {
      request: { ...submission, ...(job.secureInput && { args: MASK, conf: MASK }) },
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  },
};
