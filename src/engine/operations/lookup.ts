import type { Schedule } from '../../model/schedule';
import { Catalog } from '../../scheduling/catalog';
import type { Current } from '../../store/definition-store';
import type { Engine } from '../engine';
import { Refusal } from '../failures';
import { schedulesOf } from '../plan';
import { RunSession } from '../runs/session';

export interface FoundSchedule {
  current: Current;
  catalog: Catalog;
  /** As it was asked for. */
  named: Schedule;
  /** Whose slices it has. */
  owner: Schedule;
}

function ifPipeline(catalog: Catalog, name: string): string | undefined {
  const pipeline = catalog.findPipeline(name);
  if (!pipeline) return undefined;
  const names = schedulesOf(catalog.factory, pipeline).map((schedule) => `"${schedule.name}"`);
  const schedules = names.length === 0 ? 'has no schedule' : `runs for ${names.join(', ')}`;
  return `That is a pipeline, which ${schedules}. A pipeline can be run, paused and resumed.`;
}

export async function findSchedule(engine: Engine, name: string): Promise<FoundSchedule> {
  const current = await engine.store.definitions.current();
  const catalog = current && Catalog.of(current.factory);
  const named = catalog?.findSchedule(name);
  if (!current || !catalog || !named)
    throw Refusal.noSuch(
      'schedule',
      name,
      current?.factory.schedules ?? [],
      catalog && ifPipeline(catalog, name),
    );
  return { current, catalog, named, owner: catalog.owner(name) };
}

export async function findRun(engine: Engine, runId: string): Promise<RunSession> {
  const session = await RunSession.open(engine, runId);
  if (!session)
    throw new Refusal('notFound', `There is no run "${runId}". List the runs to find its id.`, 'id');
  return session;
}
