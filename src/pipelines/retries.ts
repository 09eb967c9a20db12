import type { RetryPolicy } from '../model/pipeline';
import type { ErrorCode } from '../model/failure';
import type { Attempt } from '../model/run';
import type { DueState, EndedState } from './activity-rules';

/** Submissions confirmed absent that are tried again without using up a retry. */
const MAX_FREE_RESUBMISSIONS = 3;

/** Trying again at once cannot fix these, and a wrong password that is repeated can lock an account. */
const FINAL_ERRORS: ErrorCode[] = [
  'CredentialsRefused',
  'ClusterMisconfigured',
  'InvalidJob',
  'InvalidActivity',
  'LimitExceeded',
  'WebCallRefused',
  'InternalError',
];

/** What follows attempts that have all ended: another, or the activity's end. */
export function getStateAfterAttempts(
  attempts: Attempt[],
  defined: RetryPolicy | undefined,
): DueState | EndedState {
  const policy = attempts.at(-1)!.policy?.retry ?? defined;
  const { status, error, endedAt } = attempts.at(-1)!.outcome!;
  const ended: EndedState = { kind: 'ended', status, error };
  if (!policy || status !== 'Failed' || !error || FINAL_ERRORS.includes(error.code)) return ended;
  if (error.code === 'OutcomeUnknown' && !policy.retryUnknownOutcome) return ended;
  const lost = attempts.filter(({ outcome }) => outcome?.error?.code === 'SubmissionLost').length;
  if (error.code === 'SubmissionLost' && lost <= MAX_FREE_RESUBMISSIONS) {
    return { kind: 'due', at: endedAt, longRetry: false };
  }
  const counted = attempts.length - Math.min(lost, MAX_FREE_RESUBMISSIONS);
  if (counted >= policy.attemptsPerRound * policy.rounds) return ended;
  const longRetry = counted % policy.attemptsPerRound === 0;
  return { kind: 'due', at: endedAt + (longRetry ? policy.roundIntervalMs : policy.intervalMs), longRetry };
}
