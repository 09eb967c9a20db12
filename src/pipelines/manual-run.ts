/** Checks what a person asks to run. */
import { RequestRefused } from '../model/errors';
import type { Factory } from '../model/factory';
import { sameName } from '../model/names';
import type { Pipeline } from '../model/pipeline';
import type { Schedule } from '../model/schedule';
import type { Window } from '../model/time';
import { Catalog } from '../scheduling/catalog';
import { sliceAt } from '../scheduling/grid';
import { getProducers } from '../scheduling/inputs';

export function findPipeline(factory: Factory | undefined, name: string): Pipeline {
  const pipeline = factory && Catalog.of(factory).findPipeline(name);
  if (pipeline) return pipeline;
  const catalog = factory && Catalog.of(factory);
  const [producer] = catalog?.findSchedule(name) ? getProducers(catalog.owner(name)) : [];
  const hint = producer && `That is a schedule, whose pipeline is "${producer.pipeline}".`;
  throw RequestRefused.noSuch('pipeline', name, factory?.pipelines ?? [], hint);
}

export function findPipelineSchedules(factory: Factory, pipeline: Pick<Pipeline, 'name'>): Schedule[] {
  return factory.schedules.filter((schedule) =>
    getProducers(schedule).some((each) => sameName(each.pipeline, pipeline.name)),
  );
}

/** The window of a manual run. Without `end`, it is the slice of the pipeline's outputs that holds `start`. */
export function getManualRunWindow(
  factory: Factory,
  pipeline: Pipeline,
  { start, end }: Partial<Window>,
): Window | undefined {
  if (start === undefined) {
    if (!pipeline.needsWindow && end === undefined) return undefined;
    throw new RequestRefused(
      'invalid',
      `Pipeline ${pipeline.name} works on a slice. Give start (--start), such as 2017-02-05T00:00:00Z.`,
      'start',
    );
  }
  if (!pipeline.needsWindow) {
    throw new RequestRefused(
      'invalid',
      `Pipeline ${pipeline.name} takes no window. Pass times to it as parameters.`,
      'start',
    );
  }
  if (end !== undefined) {
    if (end > start) return { start, end };
    throw new RequestRefused('invalid', 'end is not after start. Give a later end, or leave it out.', 'end');
  }
  const outputs = factory.schedules.filter(({ name }) =>
    pipeline.outputs?.some((output) => sameName(output, name)),
  );
  const [slice, ...others] = outputs.map(({ grid }) => sliceAt(grid, start));
  if (slice && others.every((other) => other?.start === slice.start && other.end === slice.end)) return slice;
  throw new RequestRefused(
    'invalid',
    `The outputs of ${pipeline.name} have no one slice at that start. Give end (--end) too.`,
    'end',
  );
}
