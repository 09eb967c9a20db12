/** What the observation of a batch and that of a notebook run share. */
import type { WatchedJob } from '../../model/orchestration';
import { JobError } from '../../model/failure';
import type { Attempt } from '../../model/run';
import { MINUTE_MS } from '../../model/time';
import { type Ending, unknownEnding } from '../../pipelines/attempts';
import { mapInParallel } from '../../store/parallel';
import type { ServiceContext } from '../app-context';
import type { JobChange, JobObservation } from '../job-service';
import { ThrottledError } from './workspace';

const ASK_WITHIN_MS = MINUTE_MS / 2;

/** For a submission that has not been found by a look that began at `lookedAt`. A workspace forgets no job. */
export function observeAbsence(
  { settings }: ServiceContext,
  { claim }: Attempt,
  lookedAt: number,
  stopAs: Ending | undefined,
): JobObservation {
  if (lookedAt < claim!.at + settings.quietPeriodMs)
    return { handle: { search: { lastAnswerAt: lookedAt, longestGapMs: 0 } }, isFound: false };
  const message = 'The submission never reached the workspace: no such job appeared there.';
  const ending: Ending =
    stopAs?.status === 'Cancelled'
      ? stopAs
      : { status: 'Failed', error: { code: 'SubmissionLost', message } };
  return { handle: {}, isFound: false, ending: { ...ending, stray: 'kill' } };
}

/** For a job that the workspace has accepted and now does not show. That counts as no answer for a quiet period. */
export function observeDisappearance(
  context: ServiceContext,
  { silence }: Attempt,
  name: string,
  stopAs: Ending | undefined,
): JobObservation {
  const why = `the workspace does not know ${name}.`;
  if (silence?.reason.endsWith(why) && context.now() - silence.since >= context.settings.quietPeriodMs)
    return { handle: {}, isFound: true, ending: unknownEnding(why, stopAs !== undefined) };
  throw new JobError('ClusterUnreachable', `It was accepted, but ${why}`, true);
}

/** Synapse has no call for many jobs. One that there is no time for, or that is throttled, is left for the next poll. */
export function askAboutEach(
  { now }: ServiceContext,
  jobs: WatchedJob[],
  compare: (job: WatchedJob) => Promise<JobChange>,
): Promise<JobChange[]> {
  // Each poll begins at another job, so that none is always last.
  const [first, deadline] = [now() % Math.max(jobs.length, 1), now() + ASK_WITHIN_MS];
  const ask = (job: WatchedJob): Promise<JobChange> | JobChange =>
    now() >= deadline
      ? 'none'
      : compare(job).catch((error: unknown) => {
          if (error instanceof ThrottledError) return 'none';
          throw error;
        });
  return mapInParallel([...jobs.slice(first), ...jobs.slice(0, first)], async (job) => ask(job)).then(
    (changes) => [...changes.slice(jobs.length - first), ...changes.slice(0, jobs.length - first)],
  );
}
