import type { Settings } from '../model/settings';
import { type Instant, MINUTE_MS, SECOND_MS } from '../model/time';

export interface Timing extends Pick<Settings, 'maxPollIntervalMs' | 'quietPeriodMs' | 'silenceLimitMs'> {
  now: Instant;
}

/** A safety net only: the wake events that announce a cancellation or a job's end are repeated. */
export const REREAD_INTERVAL_MS = 15 * MINUTE_MS;

export function getTiming({ settings, now }: { settings: Settings; now: () => Instant }): Timing {
  return { ...settings, now: now() };
}

function pollAfter(waitMs: number, { now, maxPollIntervalMs }: Timing): Instant {
  return now + Math.min(Math.max(waitMs, SECOND_MS), maxPollIntervalMs);
}

/** Waits about as long again as it has already waited, so that short waits end fast and long ones cost little. */
export function nextPollAt(since: Instant, timing: Timing): Instant {
  return pollAfter(timing.now - since, timing);
}

/** Slows down sooner: a job that is not refused at once is still starting in its first seconds. */
export function nextJobPollAt(submittedAt: Instant, timing: Timing): Instant {
  return pollAfter(2 * (timing.now - submittedAt), timing);
}

/** However many jobs share a poll. Livy itself asks YARN only every five seconds. */
const MIN_SHARED_INTERVAL_MS = 5 * SECOND_MS;

/**
 * For all of a cluster's jobs. Together they get as many polls as they would get separately, down to an interval of
 * five seconds. Once the youngest is ten minutes old, that grows by two seconds a minute. A new job is looked at sooner.
 */
export function nextClusterPollAt(jobs: { submittedAt: Instant }[], timing: Timing): Instant {
  const ageMs = timing.now - jobs.reduce((latest, { submittedAt }) => Math.max(latest, submittedAt), 0);
  const leastMs = MIN_SHARED_INTERVAL_MS + Math.max(ageMs / MINUTE_MS - 9.5, 0) * 2 * SECOND_MS;
  const sharedMs = Math.max(timing.maxPollIntervalMs / jobs.length, leastMs);
  // A timer would round a part of a second up.
  return pollAfter(Math.floor(Math.min(6 * ageMs, sharedMs) / SECOND_MS) * SECOND_MS, timing);
}
