import type { CurrentDeployment } from '../model/deployment';
import { RequestRefused } from '../model/errors';
import type { Schedule } from '../model/schedule';
import { findPipelineSchedules } from '../pipelines/manual-run';
import { Catalog } from '../scheduling/catalog';
import { findEventTrigger } from '../scheduling/event-triggers';
import type { AppContext } from '../services/app-context';
import { loadRun, type StepContext } from '../steps/shared/step-context';

export interface FoundSchedule {
  current: CurrentDeployment;
  catalog: Catalog;
  /** As it was asked for. */
  named: Schedule;
  /** Whose slices it has. */
  owner: Schedule;
}

function findHint(catalog: Catalog, name: string): string | undefined {
  if (findEventTrigger(catalog.factory, name))
    return 'That is an event trigger, which has events instead of slices.';
  const pipeline = catalog.findPipeline(name);
  if (!pipeline) return undefined;
  const names = findPipelineSchedules(catalog.factory, pipeline).map((schedule) => `"${schedule.name}"`);
  const schedules = names.length === 0 ? 'has no schedule' : `runs for ${names.join(', ')}`;
  return `That is a pipeline, which ${schedules}. A pipeline can be run, paused and resumed.`;
}

export async function findSchedule(context: AppContext, name: string): Promise<FoundSchedule> {
  const current = await context.store.definitions.current();
  const catalog = current && Catalog.of(current.factory);
  const named = catalog?.findSchedule(name);
  if (!current || !catalog || !named)
    throw RequestRefused.noSuch(
      'schedule',
      name,
      current?.factory.schedules ?? [],
      catalog && findHint(catalog, name),
    );
  return { current, catalog, named, owner: catalog.owner(name) };
}

export async function findRun(context: AppContext, runId: string): Promise<StepContext> {
  const found = await loadRun(context, runId);
  if (!found)
    throw new RequestRefused('notFound', `There is no run "${runId}". List the runs to find its id.`, 'id');
  return found;
}
