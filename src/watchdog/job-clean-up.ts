import { JobError } from '../model/failure';
import { catchJobError } from '../pipelines/job-errors';
import { maskError } from '../services/app-context';
import { openEarlierJobService } from '../services/open-job-service';
import type { Duty } from './duty';

/** Deletes a job's record on its cluster, where that could not be done at its attempt's end. */
export const cleanUpJobs: Duty = {
  name: 'jobCleanUp',
  subject: "a finished job's record",
  async run(turn) {
    const { context, current } = turn;
    const { pendingCleanUps } = context.store;
    await turn.forEach(
      await pendingCleanUps.all(),
      ({ row }) => row,
      async ({ row, value: job }) => {
        const isDone = await catchJobError(async () =>
          (await openEarlierJobService(context, current, job)).cleanUp(job),
        );
        if (isDone instanceof JobError)
          context.log('warn', maskError(context, `A finished job could not be deleted: ${isDone.message}`), {
            attempt: job.key,
          });
        if (isDone === true || context.now() >= job.tryUntil) await pendingCleanUps.remove(row);
      },
    );
  },
};
