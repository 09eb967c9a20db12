import type { ApiPipeline, ApiSchedule, AppStatus, Page } from '../../api/objects';
import type { ReplyOf, RequestOf } from '../../api/routes';
import { formatDuration } from '../../expressions';
import { sameName } from '../../model/names';
import type { Grid, Schedule } from '../../model/schedule';
import { secretMarker } from '../../model/secrets';
import type { Board } from '../../scheduling/board';
import { decide, isActive } from '../../scheduling/decide';
import { countByState, nextDueOf, shownExtentOf } from '../../scheduling/extent';
import { producersOf } from '../../scheduling/inputs';
import { restingOf } from '../../scheduling/next-slices';
import { readAllLedgers, wholeBoard } from '../boards';
import { loadDefinitionReader } from '../definition-reader';
import type { Engine } from '../engine';
import { redirectedBy } from '../operations/deploy';
import { planSlices, schedulesOf } from '../plan';
import { shownParameters } from '../runs/facts';
import { maskerOf } from '../secrets';
import { isoOrNull, pageOf } from './runs';

type PageQuery = RequestOf<'listSchedules'>['query'];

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

function scheduleView(board: Board, schedule: Schedule): ApiSchedule {
  const owner = board.catalog.owner(schedule.name);
  const producers = producersOf(owner);
  const extent = shownExtentOf(board, owner);
  return {
    name: schedule.name,
    kind: owner.source.kind === 'sibling' ? 'produced' : owner.source.kind,
    trigger: schedule.trigger?.name ?? null,
    pipelines: producers.map(({ pipeline }) => pipeline),
    every: describeGrid(schedule.grid),
    inputs: [...new Set(producers.flatMap(({ inputs }) => inputs.map((input) => input.schedule)))],
    sharesSlicesWith: owner === schedule ? null : owner.name,
    held: producers.map((producer) => board.whyHeld(owner, producer)).find(Boolean) ?? null,
    stopped: owner.trigger !== undefined && !board.control(owner).trigger?.started,
    counts: countByState(board, owner),
    start: isoOrNull(extent[0]?.start),
    end: isoOrNull(extent.at(-1)?.end),
    nextDueAt: isoOrNull(nextDueOf(board, owner)),
  };
}

export async function listSchedules(engine: Engine, query: PageQuery): Promise<Page<ApiSchedule>> {
  const [current, ledgers] = await Promise.all([engine.store.definitions.current(), readAllLedgers(engine)]);
  const board = current && wholeBoard(engine, current, ledgers);
  const { items, next } = pageOf(board?.catalog.factory.schedules ?? [], query);
  return { items: board ? items.map((schedule) => scheduleView(board, schedule)) : [], next };
}

export async function listPipelines(engine: Engine, query: PageQuery): Promise<Page<ApiPipeline>> {
  const current = await engine.store.definitions.current();
  if (!current) return { items: [], next: null };
  const masker = maskerOf(engine, current);
  const { items, next } = pageOf(current.factory.pipelines, query);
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
        defaultValue === undefined ? null : shownParameters(pipeline, { [name]: defaultValue }, masker)[name],
    })),
    activities: pipeline.activities.map(({ name, dependsOn }) => ({
      name,
      dependsOn: dependsOn.map(({ activity }) => activity),
    })),
    schedules: schedulesOf(current.factory, pipeline).map(({ name }) => name),
  }));
  return { items: views, next };
}

export async function appStatus(engine: Engine): Promise<AppStatus> {
  // Read before the ledgers: a run by hand that ends in between may leave a slice to start.
  const byHand = (await engine.store.openRuns.all()).length;
  const [current, ledgers] = await Promise.all([engine.store.definitions.current(), readAllLedgers(engine)]);
  if (!current) return { version: null, idle: true, running: 0, failedSlices: 0 };
  const board = wholeBoard(engine, current, ledgers);
  const owners = board.catalog.owners();
  const running =
    byHand + [...ledgers.values()].flatMap(({ claims }) => claims.filter((claim) => !claim.byHand)).length;
  const hasWork = (schedule: Schedule): boolean =>
    decide(board, schedule).starts.length > 0 || restingOf(board, schedule).length > 0;
  return {
    version: current.deployment.version,
    idle: running === 0 && !owners.filter(isActive).some(hasWork),
    running,
    failedSlices: owners.reduce((sum, schedule) => sum + countByState(board, schedule).Failed, 0),
  };
}

export async function currentDefinitions(engine: Engine): Promise<ReplyOf<'getDefinitions'>> {
  const deployment = (await engine.store.definitions.current())?.deployment;
  const files = deployment ? await engine.store.definitions.files(deployment.version) : [];
  return { version: deployment?.version ?? null, deployedAt: isoOrNull(deployment?.deployedAt), files };
}

/** Open to a function key, so it is told which secrets exist and never sees their values. */
export async function previewDefinitions(
  engine: Engine,
  { files, ...range }: RequestOf<'planDefinitions'>['body'],
): Promise<ReplyOf<'planDefinitions'>> {
  const ids = Object.keys((await engine.store.definitions.current())?.secrets ?? {});
  const storedSecrets = Object.fromEntries(ids.map((id) => [id, btoa(encodeURIComponent(secretMarker(id)))]));
  const { readFactory } = await loadDefinitionReader();
  const { factory, diagnostics } = readFactory({
    files,
    purpose: 'check',
    redirected: redirectedBy(engine.settings),
    storedSecrets,
  });
  return { diagnostics, slices: planSlices(factory, range) };
}
