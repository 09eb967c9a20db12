import type { ActivityId } from '../model/activity-id';
import { type Attempt, JobError } from '../model/run';
import { addAttempt, applyJobError, createAttempt, maskAttempt } from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { getTiming } from '../pipelines/timing';
import { MASK } from '../secrets/masker';
import { openJobService } from '../services/open-job-service';
import { useStorage } from '../services/storage/accounts';
import { inspectJobFolder } from '../services/storage/job-folder';
import { findJobLimit, poolKey } from './shared/slots';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

/** What the attempt becomes once its folder has been found in order, and how many files the folder adds. */
async function prepare(
  { context, record, jobs, secrets }: StepContext,
  attempt: Attempt,
): Promise<{ prepared: Attempt; fileCount: number }> {
  const { key } = attempt;
  const { job, shown, warnings: textWarnings } = await jobs.checkJob(attempt);
  const { files, warnings } = await useStorage(context, job.storage, (blobs) =>
    inspectJobFolder(blobs, job.root, job.entryPath),
  );
  const cluster = await jobs.resolveCluster(attempt);
  const service = openJobService(context, cluster);

  const hidden = jobs.getDefinition(attempt).secureInput && { args: MASK, conf: MASK };
  const request = secrets.masker.json({ ...service.createRequest({ job: shown, key, files }), ...hidden });
  const details = await context.store.runBlobs.saveDetails(record.run.runId, key, { files, request });
  const slotPool =
    findJobLimit(context, cluster.linkedService) === undefined
      ? undefined
      : poolKey('cluster', cluster.linkedService);
  const phase = slotPool || service.provisioning ? 'AwaitingCluster' : 'Prepared';
  const { waiting, silence, ...rest } = attempt;
  return {
    prepared: { ...rest, ...details, phase, cluster, slotPool, warnings: [...textWarnings, ...warnings] },
    fileCount: Object.values(files).flat().length,
  };
}

/** Begins an attempt, and checks its job folder. */
export async function checkJobFolder(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record, secrets } = step;
  const repeated = record.findAttempt(id, 'CheckingFolder');
  const attempt = repeated ?? createAttempt(record.run, record.pipeline, id, context.now());
  if (!attempt) return NOTHING_TO_DO;
  if (record.findCancellation(attempt)) {
    await record.cancelAttempt(attempt);
    return describeAttempt(record.latest(attempt));
  }

  // The policy comes first, since it says whether a failed check is retried.
  let begun = attempt;
  const result = await catchJobError(async () => {
    begun = await step.jobs.withPolicy(attempt);
    return prepare(step, begun);
  });

  const checked =
    result instanceof JobError ? applyJobError(begun, result, getTiming(context)) : result.prepared;
  if (repeated) await record.changeAttempt(repeated, ({ cancel }) => ({ ...checked, cancel }));
  else
    await record.update((run, { now }) => {
      const isStillNext = createAttempt(run, record.pipeline, id, now)?.key === attempt.key;
      return isStillNext ? addAttempt(run, maskAttempt(checked, secrets.masker)) : run;
    });
  if (result instanceof JobError) return describeAttempt(checked);
  const others = result.fileCount === 1 ? '1 more file' : `${result.fileCount} more files`;
  return `The job folder has the entry file${result.fileCount > 0 ? ` and ${others} for the job` : ''}.`;
}
