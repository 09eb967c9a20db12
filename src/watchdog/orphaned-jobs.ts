import { JobError } from '../model/failure';
import { catchJobError } from '../pipelines/job-errors';
import { maskError } from '../services/app-context';
import { openEarlierJobService } from '../services/open-job-service';
import { checkOrphanedJob } from '../steps/shared/orphaned-jobs';
import type { OrphanedJob } from '../store/orphaned-jobs';
import type { Duty } from './duty';

/** Kills a job that appears after its attempt was given up, and removes the records that have expired. */
export const checkOrphanedJobs: Duty = {
  name: 'orphanedJobs',
  subject: 'an orphaned job',
  async run(turn) {
    const { context, current } = turn;
    const { orphanedJobs } = context.store;
    const isExpired = ({ watchUntil }: OrphanedJob): boolean => context.now() >= watchUntil;
    const due = (await orphanedJobs.list()).filter((orphan) => orphan.action === 'kill' || isExpired(orphan));
    await turn.forEach(
      due,
      ({ row }) => row,
      async (orphan) => {
        const mayRemove = isExpired(orphan);
        const name = await catchJobError(async () =>
          checkOrphanedJob(context, await openEarlierJobService(context, current, orphan), orphan),
        );
        if (name instanceof JobError)
          context.log(
            'warn',
            maskError(context, `An orphaned job could not be looked for: ${name.message}`),
            { runId: orphan.runId },
          );
        if (mayRemove && typeof name !== 'string') await orphanedJobs.remove(orphan);
      },
    );
  },
};
