import type { ActivityId } from '../model/activity-id';
import { JobError } from '../model/failure';
import type { Attempt, JobFiles } from '../model/run';
import { addAttempt, applyJobError, createAttempt, maskAttempt } from '../pipelines/attempts';
import { catchJobError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { getTiming } from '../pipelines/timing';
import { openJobService } from '../services/open-job-service';
import { useStorage } from '../services/storage/accounts';
import { inspectJobFolder } from '../services/storage/job-folder';
import { findJobLimit, getComputeName, poolKey } from './shared/slots';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

function describeFolder(files: JobFiles): string {
  const count = Object.values(files).flat().length;
  const others = count === 1 ? '1 more file' : `${count} more files`;
  return `The job folder has the entry file${count > 0 ? ` and ${others} for the job` : ''}.`;
}

/** What the attempt becomes once its folder has been found in order, and a note on that. */
async function prepare(
  { context, record, jobs, secrets }: StepContext,
  attempt: Attempt,
): Promise<{ prepared: Attempt; note: string }> {
  const { key } = attempt;
  const { folder, shown, hidden, warnings: textWarnings } = await jobs.checkJob(attempt);
  const { files, warnings } = folder
    ? await useStorage(context, folder.storage, (blobs) =>
        inspectJobFolder(blobs, folder.root, folder.entryPath),
      )
    : { files: {}, warnings: [] };
  const cluster = await jobs.resolveCluster(attempt);
  const service = openJobService(context, cluster);

  const request = secrets.masker.json({ ...service.createRequest({ job: shown, key, files }), ...hidden });
  const details = await context.store.runBlobs.saveDetails(record.run.runId, key, { files, request });
  const slotPool =
    findJobLimit(context, cluster) === undefined ? undefined : poolKey('cluster', getComputeName(cluster));
  const phase = slotPool || service.provisioning ? 'AwaitingCluster' : 'Prepared';
  const { waiting, silence, ...rest } = attempt;
  return {
    prepared: { ...rest, ...details, phase, cluster, slotPool, warnings: [...textWarnings, ...warnings] },
    note: folder ? describeFolder(files) : `The request for ${getComputeName(cluster)} is complete.`,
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
  return result instanceof JobError ? describeAttempt(checked) : result.note;
}
