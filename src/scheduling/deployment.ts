/** Plans how a new set of definitions changes the existing schedules. */
import type { Deployment } from '../model/deployment';
import type { Factory } from '../model/factory';
import { EMPTY_LEDGER, type Ledger, type SliceStatus, type StatusRange } from '../model/ledger';
import { sameName } from '../model/names';
import type { Schedule } from '../model/schedule';
import { FIRST_INSTANT, type Instant, type Window } from '../model/time';
import { ScheduleSnapshot } from './snapshot';
import { Catalog } from './catalog';
import { carryOverEventTriggers } from './event-triggers';
import { getDueExtent, runnablePeriods } from './extent';
import { type DeployedFactory, renameTriggerSchedules } from './trigger-renames';
import { countSlices, sliceFrom } from './grid';
import { getProducers } from './inputs';
import { overlay, toStatusRanges } from './ledger';
import { boundariesMovedNotice, type Notice, removalNotices, triggerNotices } from './notices';
import { sameBoundaries, ScheduleCarryOver, type CarryOverRequest } from './carry-over';
import { clip, intersect, subtract, union } from './windows';

/** Which of the slices that a deployment makes overdue are run: all, none, or those from a time on. */
export type Backfill = 'all' | 'none' | Instant;

export interface DeploymentRequest extends CarryOverRequest {
  version: string;
  backfill: Backfill;
  previous?: DeployedFactory;
  /** Notices then name no command. */
  fromEditor?: boolean;
}

export interface DeploymentPlan {
  deployment: Deployment;
  notices: Notice[];
  /** The overdue slices that it adds and would run. `held` says why they do not start yet. */
  overdue: { schedule: string; slices: number; held?: string }[];
}

function createSnapshot(
  factory: Factory,
  deployment: Deployment,
  { ledgers, now }: DeploymentRequest,
): ScheduleSnapshot {
  const known = deployment.schedules.map(({ ledger }): [string, Ledger] => [
    ledger,
    ledgers.get(ledger) ?? EMPTY_LEDGER,
  ]);
  return new ScheduleSnapshot(factory, deployment, new Map(known), now);
}

/**
 * The overdue time that a deployment adds. Paused and stopped schedules count too, or resuming them would start a
 * backfill that nobody confirmed.
 */
function findAddedOverdue(after: ScheduleSnapshot, schedule: Schedule, alreadyPlanned: Window[]): Window[] {
  const open = after.unfinished(schedule, subtract(runnablePeriods(after, schedule), alreadyPlanned));
  return subtract(
    getDueExtent(after, schedule).flatMap((range) => clip(open, range)),
    union(after.running(schedule)),
  );
}

/**
 * When slice boundaries move, aligning the active period adds time at its edges. That time was never requested, so it
 * is not run now.
 */
function edgesOutsidePeriod(after: ScheduleSnapshot, schedule: Schedule): Window[] {
  const isSettled = (start: Instant): boolean =>
    after.unfinished(schedule, [{ start, end: start + 1 }]).length === 0;
  const edges = getProducers(schedule).flatMap((producer) => {
    const { start, end } = producer.period;
    return after
      .period(schedule, producer)
      .flatMap((aligned) => [
        ...(isSettled(start) ? [{ start: aligned.start, end: start }] : []),
        ...(end > start && isSettled(end - 1) ? [{ start: end, end: aligned.end }] : []),
      ]);
  });
  return after.unfinished(schedule, union(edges));
}

function findCutOffWindows(schedule: Schedule, overdue: Window[], backfill: Backfill): Window[] {
  if (typeof backfill === 'string') return backfill === 'none' ? overdue : [];
  return clip(overdue, { start: FIRST_INSTANT, end: sliceFrom(schedule.grid, backfill)?.start ?? backfill });
}

/** One entry, or one for each reason where several pipelines write the dataset and not all of them are paused. */
function countOverdue(
  after: ScheduleSnapshot,
  schedule: Schedule,
  windows: Window[],
): DeploymentPlan['overdue'] {
  const byReason = Map.groupBy(getProducers(schedule), (producer) =>
    after.findPauseReason(schedule, producer),
  );
  return [...byReason].flatMap(([held, producers]) => {
    const periods = union(producers.flatMap((producer) => after.period(schedule, producer)));
    const slices = countSlices(schedule.grid, intersect(windows, periods));
    return slices > 0 ? { schedule: schedule.name, slices, ...(held && { held }) } : [];
  });
}

/**
 * `isPaused` takes effect only when it changes; otherwise an operator's pause or resume stays. An operator's pause is
 * also kept while the pipeline is not deployed, as when a deployment skips it because of an error.
 */
function pausedPipelines({ factory, previous }: DeploymentRequest): string[] {
  const alreadyPaused = previous?.deployment.pausedPipelines ?? [];
  const wasPausedInFile = (name: string): boolean =>
    (previous && Catalog.of(previous.factory).findPipeline(name)?.paused) ?? false;
  const present = factory.pipelines.filter(({ name, paused }) =>
    paused === wasPausedInFile(name) ? alreadyPaused.some((other) => sameName(other, name)) : paused,
  );
  const absent = alreadyPaused.filter(
    (name) => !Catalog.of(factory).findPipeline(name) && !wasPausedInFile(name),
  );
  return [...present.map(({ name }) => name), ...absent];
}

export function planDeployment(request: DeploymentRequest): DeploymentPlan {
  const { factory, version, now } = request;
  const previous = request.previous && renameTriggerSchedules(request.previous, factory);
  const before = previous && createSnapshot(previous.factory, previous.deployment, request);
  const carryOver = new ScheduleCarryOver(request, before);
  const draft = {
    version,
    replacedVersion:
      previous?.deployment.version === version
        ? previous.deployment.replacedVersion
        : (previous?.deployment.version ?? null),
    deployedAt: now,
    schedules: carryOver.toDeployedSchedules(),
    pausedPipelines: pausedPipelines(request),
    eventTriggers: carryOverEventTriggers(factory, previous?.deployment.eventTriggers),
  };
  const after = createSnapshot(factory, draft, request);
  const notices = [...carryOver.notices];
  const overdue: DeploymentPlan['overdue'] = [];
  const cutOffs = new Map<string, StatusRange[]>();

  for (const schedule of after.catalog.owners()) {
    const former = carryOver.formerOwners.get(schedule);
    const removal = carryOver.readded.get(schedule);
    const formerGrid = (former ?? removal)?.grid;
    const moved = formerGrid !== undefined && !sameBoundaries(schedule.grid, formerGrid);
    notices.push(
      ...(moved ? [boundariesMovedNotice(schedule)] : []),
      ...triggerNotices(after, schedule, former, request.fromEditor),
    );
    const edges = moved ? edgesOutsidePeriod(after, schedule) : [];
    const asked = before && former ? runnablePeriods(before, former) : (removal?.fired ?? []);
    const planned = union([...edges, ...asked]);
    const added = schedule.grid.kind === 'once' ? [] : findAddedOverdue(after, schedule, planned);
    // A schedule trigger has no backfill: firings after its end time, or while it was not deployed, are skipped.
    const missed = formerGrid !== undefined && schedule.grid.kind === 'recurrence';
    const cutOff = missed ? added : findCutOffWindows(schedule, added, request.backfill);
    overdue.push(...countOverdue(after, schedule, subtract(added, cutOff)));
    const status: SliceStatus = missed
      ? { state: 'Skipped', by: 'stoppedTrigger' }
      : { state: 'Ready', by: 'cutOff' };
    cutOffs.set(after.deployed(schedule).ledger, toStatusRanges(union([...edges, ...cutOff]), status));
  }
  if (before) notices.push(...removalNotices(before, after));

  const schedules = draft.schedules.map((entry) => ({
    ...entry,
    base: overlay(cutOffs.get(entry.ledger) ?? [], entry.base),
  }));
  return { deployment: { ...draft, schedules }, notices, overdue };
}
