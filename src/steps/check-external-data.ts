import pTimeout from 'p-timeout';
import { recordFailedSlice } from '../alerts/failed-slices';
import type { CurrentDeployment } from '../model/deployment';
import type { SliceStatus } from '../model/ledger';
import { JobError } from '../model/failure';
import type { ExternalPolicy, Schedule } from '../model/schedule';
import { MINUTE_MS } from '../model/time';
import { catchJobError } from '../pipelines/job-errors';
import { getStatusAfterFailedCheck, getStatusAfterUnansweredCheck } from '../scheduling/external';
import { addFailureTimes } from '../scheduling/failure-times';
import { changedBetween, setStatus } from '../scheduling/ledger';
import type { SliceStart } from '../scheduling/next-slices';
import type { ScheduleSnapshot } from '../scheduling/snapshot';
import { firstOverlapping } from '../scheduling/windows';
import { maskerFor } from '../secrets/masker-for';
import type { AppContext } from '../services/app-context';
import { wakeSchedules } from '../services/durable/schedules';
import { findDataProblem } from '../services/storage/data-check';
import { mapInParallel } from '../store/parallel';

/** Keeps a step within the host's limit on an execution. */
const MAX_CHECK_MS = 4 * MINUTE_MS;

const TIMED_OUT = new JobError('TimedOut', 'The check of its data took longer than retryTimeout.');

export interface ExternalChecks {
  snapshot: ScheduleSnapshot;
  schedule: Schedule;
  policy: ExternalPolicy;
  checks: SliceStart[];
}

async function checkOne(
  context: AppContext,
  current: CurrentDeployment,
  { snapshot, schedule, policy }: ExternalChecks,
  check: SliceStart,
): Promise<SliceStatus> {
  const checking = catchJobError(() =>
    findDataProblem({ ...context, current, factory: current.factory }, schedule.data!, check),
  );
  const milliseconds = Math.max(Math.min(policy.checkTimeoutMs, MAX_CHECK_MS), 1);
  const problem = await pTimeout(checking, { milliseconds, fallback: () => TIMED_OUT });
  if (problem === undefined) return { state: 'Ready', by: 'check' };
  const now = context.now();
  if (problem instanceof JobError && problem.transient) {
    context.log('warn', `The data of a slice could not be looked for: ${problem.message}`, {
      schedule: schedule.name,
    });
    return getStatusAfterUnansweredCheck(policy, check, now);
  }
  const status = getStatusAfterFailedCheck(
    schedule,
    policy,
    { ...check, timedOut: problem === TIMED_OUT },
    now,
  );
  if (status.state === 'Failed') {
    const reason = maskerFor(context, current).text(typeof problem === 'string' ? problem : problem.message);
    const { start, end } = check;
    const { state, substate } = status;
    const outcome = { start, end, schedule: schedule.name, state, substate, reason, runId: null, at: now };
    await context.store.outcomes.add(snapshot.deployed(schedule).ledger, outcome);
    await recordFailedSlice(context, outcome);
  }
  return status;
}

export async function checkExternalData(
  context: AppContext,
  current: CurrentDeployment,
  work: ExternalChecks,
): Promise<void> {
  const { snapshot, schedule, checks } = work;
  const results = new Map<SliceStart, SliceStatus>();
  await mapInParallel(checks, async (check) =>
    results.set(check, await checkOne(context, current, work, check)),
  );
  const seen = snapshot.ledger(schedule);
  await context.store.changeLedger(snapshot.deployed(schedule).ledger, (latest) => {
    // A slice that was marked or checked in the meantime is left as it now is.
    const changed = changedBetween(seen, latest);
    const kept = [...results].filter(([check]) => !firstOverlapping(changed, check));
    return addFailureTimes(
      kept.reduce((ledger, [check, status]) => setStatus(ledger, [check], status), latest),
      kept.flatMap(([check, { state }]) => (state === 'Failed' ? { ...check, at: context.now() } : [])),
    );
  });
  if ([...results.values()].some(({ state }) => state === 'Ready'))
    await wakeSchedules(context, snapshot.catalog.findNeighbours(schedule));
}
