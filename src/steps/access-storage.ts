/** Takes a storage activity one step further. Nothing here is harmed by a repeat, so no execution needs a claim of its own. */
import type { ActivityId } from '../model/activity-id';
import { JobError } from '../model/failure';
import type { StorageActivity } from '../model/pipeline';
import type { Attempt } from '../model/run';
import { DAY_MS } from '../model/time';
import { applyJobError, cancelledEnding, endAttempt } from '../pipelines/attempts';
import { resolvePolicy } from '../pipelines/computed-settings';
import { catchActivityError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { resolveStorageCall } from '../pipelines/storage/resolve';
import { openDataset } from '../services/storage/open-dataset';
import { getActivity, inAttemptScope, prepareCall } from './shared/prepare-call';
import type { StepContext } from './shared/step-context';
import { readStorage } from './shared/storage-read';
import { StorageTransfer } from './shared/storage-transfer';

const DEFAULT_VALIDATION_TIMEOUT_MS = 7 * DAY_MS;

/** Stores what the attempt works on, and when it times out. */
async function begin(step: StepContext, activity: StorageActivity, attempt: Attempt): Promise<void> {
  const { context, record, runScope, secrets } = step;
  let policy: Attempt['policy'];
  const begun = await catchActivityError(async () => {
    // The policy comes first, since it says whether a failure is retried.
    if (activity.policy.policyExpressions)
      policy = await inAttemptScope(step, attempt, ({ actual }) =>
        resolvePolicy(runScope.reveal(activity.policy), actual),
      );
    const { shown, source } = await inAttemptScope(step, attempt, (scope) =>
      resolveStorageCall(activity, scope),
    );
    const request = secrets.masker.json(shown);
    return {
      details: await context.store.runBlobs.saveDetails(record.run.runId, attempt.key, { request }),
      timeoutMs:
        activity.kind === 'validation'
          ? source.settings.timeout || DEFAULT_VALIDATION_TIMEOUT_MS
          : (policy ?? activity.policy).timeoutMs,
    };
  });
  const nonce = context.newId();
  await record.changeAttempt(attempt, (latest, timing) => {
    if (begun instanceof JobError) return applyJobError({ ...latest, policy }, begun, timing);
    return {
      ...latest,
      ...begun.details,
      policy,
      phase: 'Submitted',
      claim: { nonce, at: timing.now },
      expiresAt: begun.timeoutMs && timing.now + begun.timeoutMs,
      waiting: undefined,
    };
  });
}

async function work(step: StepContext, activity: StorageActivity, attempt: Attempt): Promise<void> {
  const call = await inAttemptScope(step, attempt, (scope) => resolveStorageCall(activity, scope));
  const source = await openDataset(step.context, call.source);
  const open = { activity, source, sink: call.sink && (await openDataset(step.context, call.sink)) };
  if (activity.kind === 'copy' || activity.kind === 'delete')
    await new StorageTransfer(step, open, attempt).run();
  else await step.record.changeAttempt(attempt, await readStorage(step, open, attempt));
}

export async function accessStorage(step: StepContext, id: ActivityId): Promise<string> {
  const { record } = step;
  const activity = getActivity<StorageActivity>(step, id);
  const prepared = await prepareCall(step, id);
  if (prepared) await begin(step, activity, prepared);
  const attempt = record.findAttempt(id, 'Submitted');
  const error = attempt && (await catchActivityError(() => work(step, activity, attempt)));
  if (error) {
    const cancellation = record.findCancellation(attempt);
    await record.changeAttempt(attempt, (latest, timing) =>
      cancellation
        ? endAttempt(latest, cancelledEnding(cancellation), timing)
        : applyJobError(latest, error, timing),
    );
  }
  return describeAttempt(record.findAttempt(id));
}
