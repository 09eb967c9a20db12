import type { ActivityId } from '../model/activity-id';
import type { ExecutePipelineActivity } from '../model/pipeline';
import { JobError } from '../model/failure';
import { type Attempt, findCancellation } from '../model/run';
import { applyJobError, cancelledEnding, endAttempt } from '../pipelines/attempts';
import { catchActivityError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { MASK } from '../secrets/masker';
import { launchUnscheduledRun } from '../services/durable/runs';
import {
  checkDepth,
  createChildRun,
  evaluatePassed,
  toChildRunId,
  toShownParameters,
} from './shared/child-run';
import { getActivity, inAttemptScope, prepareCall } from './shared/prepare-call';
import type { StepContext } from './shared/step-context';

/** Fixes the child's id. From then on the child is started whatever happens, and a cancel is passed on to it. */
async function claim(step: StepContext, activity: ExecutePipelineActivity, attempt: Attempt): Promise<void> {
  const { context, record, data } = step;
  const details = await catchActivityError(async () => {
    checkDepth(record.run, activity);
    const passed = await inAttemptScope(step, attempt, (scope) => evaluatePassed(activity, scope));
    // This refuses a value that is too large while the activity can still fail.
    for (const { value } of passed) data.save(value);
    const request = {
      pipeline: activity.pipeline,
      parameters: activity.secureInput ? MASK : toShownParameters(passed),
    };
    return context.store.runBlobs.saveDetails(record.run.runId, attempt.key, { request });
  });
  await record.changeAttempt(attempt, (latest, timing, run) => {
    const cancellation = findCancellation(run, latest);
    if (cancellation) return endAttempt(latest, cancelledEnding(cancellation), timing);
    if (details instanceof JobError) return applyJobError(latest, details, timing);
    const childRunId = toChildRunId(latest, timing.now);
    return {
      ...latest,
      ...details,
      phase: 'Claimed',
      waiting: undefined,
      childRunId,
      claim: { nonce: '', at: timing.now },
    };
  });
}

/** Starts the child of an ExecutePipeline activity. */
export async function startChildRun(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record, data } = step;
  const activity = getActivity<ExecutePipelineActivity>(step, id);
  const prepared = await prepareCall(step, id);
  if (prepared) await claim(step, activity, prepared);
  const attempt = record.findAttempt(id, 'Claimed');
  if (!attempt) return describeAttempt(record.findAttempt(id));

  const child = await createChildRun(step, activity, attempt);
  await launchUnscheduledRun(context, child);
  // The keys are Data Factory's.
  const output = data.save({ value: { pipelineName: child.pipeline, pipelineRunId: child.runId } });
  await record.changeAttempt(attempt, (latest, timing) =>
    activity.waitOnCompletion
      ? { ...latest, output, phase: 'Submitted' }
      : endAttempt({ ...latest, output }, { status: 'Succeeded' }, timing),
  );
  return `Run ${child.runId} of ${child.pipeline} was started.`;
}
