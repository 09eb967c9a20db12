/** Which activity and attempt of a run the page shows. */
import type { ApiActivity, ApiAttempt, ApiRun } from '../../api/objects';
import { type ActivityId, formatActivityId, isSameActivity, toActivityKey } from '../../model/activity-id';
import type { Query } from '../core/router';

export interface Choice {
  activity?: ApiActivity;
  attempt?: ApiAttempt;
}

export function toId({ name, iteration }: ApiActivity): ActivityId {
  return { activity: name, iteration: iteration ?? undefined };
}

/** For the page's address, and for a log request. */
export function toAttemptQuery({ activity, iteration, number }: ApiAttempt): Query {
  return { activity, iteration, attempt: number };
}

export function findLastAttempt(attempts: ApiAttempt[], activity: ApiActivity): ApiAttempt | undefined {
  return attempts.findLast((attempt) => isSameActivity(attempt, toId(activity)));
}

/** A run's error begins with the name of the activity that failed, unless it has no other. */
export function findCause({ activities, error }: ApiRun): ApiActivity | undefined {
  const failed = activities.filter(({ status }) => status === 'Failed');
  return (
    failed.find((each) => error?.message.startsWith(`${formatActivityId(toId(each))}: `)) ??
    failed.findLast((each) => each.error && error?.message.includes(each.error.message))
  );
}

/** The one named in the URL, else a running attempt, else the cause of the failure, else the last attempt. */
export function choose(run: ApiRun, query: URLSearchParams): Choice {
  const [name, iteration] = [query.get('activity'), query.get('iteration')];
  // An iteration that is named alone narrows the choice to its activities.
  const inIteration = run.activities.filter((each) => String(each.iteration) === iteration);
  const activities = inIteration.length > 0 ? inIteration : run.activities;
  const byKey = new Map(activities.map((each) => [toActivityKey(toId(each)), each]));
  const tried = run.attempts.flatMap((attempt) => byKey.get(toActivityKey(attempt)) ?? []);
  const activity =
    activities.find((each) => each.name === name) ??
    tried.findLast(({ status }) => status === 'InProgress') ??
    findCause({ ...run, activities }) ??
    tried.findLast(({ status }) => status === 'Failed') ??
    tried.at(-1) ??
    inIteration[0];
  const attempts = run.attempts.filter((each) => activity && isSameActivity(each, toId(activity)));
  const named = attempts.find(
    (each) => each.activity === name && String(each.number) === query.get('attempt'),
  );
  return { activity, attempt: named ?? attempts.at(-1) };
}

/** Adds the activities of one iteration that the run has left out. */
export function withIteration(run: ApiRun, items: (ApiActivity & { attempts: ApiAttempt[] })[]): ApiRun {
  const listed = new Set(run.activities.map((each) => toActivityKey(toId(each))));
  const added = items.filter((each) => !listed.has(toActivityKey(toId(each))));
  const loops = run.activities.filter(
    ({ name, iterations }) => iterations && added.some(({ container }) => container === name),
  );
  return {
    ...run,
    activities: [...run.activities, ...added],
    attempts: [...run.attempts, ...added.flatMap(({ attempts }) => attempts)],
    omittedIterations: run.omittedIterations - loops.length,
  };
}
