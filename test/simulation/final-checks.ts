/** What must be true some time after the last fault. */
import { listSlices } from '../../src/api/routes/slices';
import type { Window } from '../../src/model/time';
import { clip, overlaps, subtract, union } from '../../src/scheduling/windows';
import { decodeCells } from '../../src/store/format';
import type { SlotPool } from '../../src/store/store';
import type { Operator } from './operator';
import { type Plan, listSchedules } from './plan';
import type { InvariantChecker } from './invariant-checker';
import type { SimulatedSystem } from './simulated-system';

const PRODUCING_ACTIVITIES: Record<string, string[]> = {
  Cleaned: ['Clean'],
  Reported: ['Report'],
  Hourly: ['Extract', 'Load', 'Audit'],
};

function leftOnCluster({ cluster }: SimulatedSystem, plan: Plan, checker: InvariantChecker): string[] {
  const jobs = cluster.jobs;
  const named = plan.livyVersion !== '0.5';
  // A job whose outcome is unknown is left for a person, and one that Livy alone has lost cannot be reached.
  const needsCleanup = (job: (typeof jobs)[number]) =>
    !job.foreign && !checker.isUnknown(job) && (plan.yarn || !checker.wasMisreported(job));
  const live = jobs
    .filter((job) => !job.outcome && needsCleanup(job))
    .map(({ name }) => `job ${name} is alive`);
  const batches = cluster.batches().flatMap(({ id }) => {
    const job = jobs.findLast(({ batchId }) => batchId === id)!;
    // Nothing says whose it is where Livy 0.5's reply was lost and the launch failed.
    const anonymous = !named && !job.applicationId && checker.attempt(job.name!)?.batchId === undefined;
    return needsCleanup(job) && !anonymous ? [`batch ${id} of ${job.name} is not deleted`] : [];
  });
  return [...live, ...batches];
}

/** One line for each thing that has yet to end or to be cleared away. */
export function leftovers(system: SimulatedSystem, plan: Plan, checker: InvariantChecker): string[] {
  return [...leftInApp(system, checker), ...(plan.onDemand ? [] : leftOnCluster(system, plan, checker))];
}

export function leftInApp(system: SimulatedSystem, checker: InvariantChecker): string[] {
  const state = (partition: string) => [...system.tables.rows('SparksliceState', partition).values()];
  const running = system.host?.durable.listInstances({ runtimeStatus: ['Pending', 'Running'] }) ?? [];
  const wasReplaced = (id: string) => system.startedTwice.has(id) && checker.runs.get(id)?.recoveries;
  return [
    ...(system.host ? [] : ['the host is down']),
    ...[...checker.runs.values()].flatMap(({ runId, result, attempts }) =>
      result && attempts.every(({ phase }) => phase === 'Closed') ? [] : `run ${runId} has not ended`,
    ),
    ...checker.latestLedgers().flatMap(({ claims }) => claims.map(({ runId }) => `${runId} has its claim`)),
    ...['openRun', 'cancel', 'leftoverBatch', 'watchedJob'].flatMap((kind) =>
      state(kind).map(({ row }) => `${kind} ${row} is left`),
    ),
    ...state('slotPool').flatMap(({ row, cells }) => {
      const { holders, queue } = decodeCells<SlotPool>(cells, row);
      return [...holders, ...queue].map(({ runId }) => `${runId} is in pool ${row}`);
    }),
    ...running
      .filter(({ name, instanceId }) => !name.startsWith('schedule') && !wasReplaced(instanceId))
      .map(({ instanceId }) => `${instanceId} is running`),
  ];
}

/** One line for each slice that has neither ended nor is held up by an input that has. */
export async function unfinishedSlices(
  system: SimulatedSystem,
  plan: Plan,
  checker: InvariantChecker,
): Promise<string[]> {
  const problems: string[] = [];
  const blocked = new Set<string>();
  for (const schedule of [...(plan.chain ? ['Raw'] : []), ...listSchedules(plan)]) {
    const query = { order: 'oldest' as const, outcomes: true, limit: 100, to: plan.period.end + 1 };
    const { items } = await system.perform((context) => listSlices(context, schedule, query));
    system.onOutput('a reply', JSON.stringify(items));
    for (const { start, end, state, reason, waitsFor } of items) {
      const stuck = waitsFor?.some((input) => blocked.has(`${input.schedule} ${input.start}`));
      if (stuck || state === 'Failed' || state === 'Skipped') blocked.add(`${schedule} ${start}`);
      const owed = overlaps({ start: Date.parse(start), end: Date.parse(end) }, plan.period);
      const open = (state === 'Waiting' && owed && !stuck) || state === 'InProgress';
      const explained = reason !== '' && reason !== 'Its run failed.';
      if (schedule !== 'Raw' && (open || !explained))
        problems.push(`${schedule} at ${start} is ${state}: ${reason}`);
    }
    if (schedule === 'Raw') continue;
    const shown = union(
      items.map(({ start, end }): Window => ({ start: Date.parse(start), end: Date.parse(end) })),
    );
    if (subtract([plan.period], shown).length > 0) problems.push(`${schedule} has lost a slice`);
    // The interpreter says which jobs a generated program needs.
    if (plan.program) continue;
    const ready = clip(checker.readyTime(schedule, system.timeline.now(), 'run'), plan.period);
    for (const activity of PRODUCING_ACTIVITIES[schedule]) {
      if (subtract(ready, checker.getSucceededWindows(activity)).length > 0)
        problems.push(`${schedule} is Ready where no job of ${activity} has succeeded`);
    }
  }
  return problems;
}

/** The reruns of Cleaned after which Reported is still Ready by a run that began before them. */
export function reportsOnOldInput(
  { timeline }: SimulatedSystem,
  operator: Operator,
  checker: InvariantChecker,
): Window[] {
  // Cancelling a slice withdraws its rerun.
  if (operator.hasCancelledReport) return [];
  const ready = checker.readyTime('Reported', timeline.now(), 'run');
  const reports = [...checker.runs.values()].filter(({ slice }) => slice?.schedule === 'Reported');
  return operator.inputReruns.filter((rerun) => {
    const fresh = reports.filter(
      ({ createdAt, result }) => createdAt >= rerun.at && result?.status === 'Succeeded',
    );
    return subtract(clip(ready, rerun), union(fresh.map(({ window }) => window!))).length > 0;
  });
}
