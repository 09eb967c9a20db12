import { formatDuration } from '../../expressions';
import { sameName } from '../../model/names';
import type { Grid, Schedule } from '../../model/schedule';
import { findPipelineSchedules } from '../../pipelines/manual-run';
import { maskParameters } from '../../pipelines/secure-scope';
import { describeRecurrence } from '../../scheduling/describe-recurrence';
import { findNextDueTime, getVisibleExtent } from '../../scheduling/extent';
import { getProducers } from '../../scheduling/inputs';
import type { ScheduleSnapshot } from '../../scheduling/snapshot';
import { maskerFor } from '../../secrets/masker-for';
import type { AppContext } from '../../services/app-context';
import { mapInParallel } from '../../store/parallel';
import { readCounts } from '../../store/slice-reader';
import { createSnapshot, readAllLedgers } from '../../store/snapshots';
import { isoOrNull, type PageQuery, pageQuery, toPage } from '../fields';
import type { ApiPipeline, ApiSchedule, Page } from '../objects';
import { defineRoute } from '../route';
import * as objects from '../objects';

function describeGrid(grid: Grid): string {
  const plural = (count: number, unit: string): string => `${count} ${unit}${count === 1 ? '' : 's'}`;
  if (grid.kind === 'recurrence')
    return plural(grid.recurrence.interval, grid.recurrence.frequency.toLowerCase());
  return grid.kind === 'fixed'
    ? formatDuration(grid.stepMs)
    : grid.kind === 'months'
      ? plural(grid.months, 'month')
      : 'once';
}

async function toApiSchedule(
  { store }: AppContext,
  snapshot: ScheduleSnapshot,
  schedule: Schedule,
): Promise<ApiSchedule> {
  const owner = snapshot.catalog.owner(schedule.name);
  const producers = getProducers(owner);
  const extent = getVisibleExtent(snapshot, owner);
  return {
    name: schedule.name,
    kind: owner.source.kind === 'sibling' ? 'produced' : owner.source.kind,
    trigger: schedule.trigger?.name ?? null,
    pipelines: producers.map(({ pipeline }) => pipeline),
    every: describeGrid(schedule.grid),
    on: schedule.grid.kind === 'recurrence' ? describeRecurrence(schedule.grid.recurrence) : undefined,
    inputs: [...new Set(producers.flatMap(({ inputs }) => inputs.map((input) => input.schedule)))],
    sharesSlicesWith: owner === schedule ? null : owner.name,
    held: producers.map((producer) => snapshot.findPauseReason(owner, producer)).find(Boolean) ?? null,
    stopped: owner.trigger !== undefined && !snapshot.deployed(owner).trigger?.started,
    counts: await readCounts(store, snapshot, owner),
    start: isoOrNull(extent[0]?.start),
    end: isoOrNull(extent.at(-1)?.end),
    nextDueAt: isoOrNull(findNextDueTime(snapshot, owner)),
  };
}

async function listSchedules(context: AppContext, query: PageQuery): Promise<Page<ApiSchedule>> {
  const [current, ledgers] = await Promise.all([
    context.store.definitions.current(),
    readAllLedgers(context.store),
  ]);
  const snapshot = current && createSnapshot(current, ledgers, context.now());
  const { items, next } = toPage(snapshot?.catalog.factory.schedules ?? [], query);
  return {
    items: snapshot
      ? await mapInParallel(items, (schedule) => toApiSchedule(context, snapshot, schedule))
      : [],
    next,
  };
}

async function listPipelines(context: AppContext, query: PageQuery): Promise<Page<ApiPipeline>> {
  const current = await context.store.definitions.current();
  if (!current) return { items: [], next: null };
  const masker = maskerFor(context, current);
  const { items, next } = toPage(current.factory.pipelines, query);
  const views = items.map((pipeline) => ({
    name: pipeline.name,
    description: pipeline.description ?? null,
    paused: current.deployment.pausedPipelines.some((name) => sameName(name, pipeline.name)),
    notRunnable: pipeline.notRunnable ?? null,
    needsWindow: pipeline.needsWindow,
    parameters: pipeline.parameters.map(({ name, type, defaultValue }) => ({
      name,
      type,
      required: defaultValue === undefined,
      defaultValue:
        defaultValue === undefined ? null : maskParameters(pipeline, { [name]: defaultValue }, masker)[name],
    })),
    activities: pipeline.activities.map(({ name, dependsOn }) => ({
      name,
      dependsOn: dependsOn.map(({ activity }) => activity),
    })),
    schedules: findPipelineSchedules(current.factory, pipeline).map(({ name }) => name),
  }));
  return { items: views, next };
}

export const overviewRoutes = {
  listSchedules: defineRoute(
    'listSchedules',
    {
      summary: 'Each schedule with its counts by state',
      query: pageQuery,
      reply: objects.listOf(objects.schedule),
    },
    (context, { query }) => listSchedules(context, query),
  ),
  listPipelines: defineRoute(
    'listPipelines',
    {
      summary: 'Each pipeline with its parameters',
      query: pageQuery,
      reply: objects.listOf(objects.pipeline),
    },
    (context, { query }) => listPipelines(context, query),
  ),
};
