import type { Producer, Schedule, SliceSource } from '../../model/schedule';
import { toIso } from '../../model/time';
import { alignPeriod } from '../../scheduling/grid';
import type { Entity } from '../entity';
import { addDependency } from '../read-context';
import { isSparkType } from '../spark-job';
import type { DatasetUse, V1Activity } from './activity';
import { describeAvailability, sameBoundaries, getTiming, type Timing } from './availability';
import { hasPlaceholder, hasStorage, readDataLocation, whyUncheckable, type Dataset } from './dataset';
import type { V1Pipeline } from './pipeline';

/** An activity that has a dataset among its inputs or outputs. */
interface Use extends DatasetUse {
  pipeline: V1Pipeline;
  activity: V1Activity;
}

/** A schedule for each dataset that is used or external. */
export function buildSchedules(
  datasets: Map<Entity, Dataset>,
  pipelines: V1Pipeline[],
): Map<Entity, Schedule> {
  const makers = findUses(pipelines, 'outputs');
  const readers = findUses(pipelines, 'inputs');
  const schedules = new Map<Entity, Schedule>();
  for (const [entity, dataset] of datasets) {
    const [madeBy, readBy] = [makers.get(entity) ?? [], readers.get(entity) ?? []];
    if (madeBy.length === 0 && readBy.length === 0 && !dataset.isExternal) continue;
    const sparkMakers = madeBy.filter(isBySpark);
    const rest =
      sparkMakers.length > 0
        ? produced(dataset, sparkMakers, datasets)
        : notProduced(dataset, madeBy[0], readBy.filter(isBySpark));
    schedules.set(entity, { name: entity.name, ...rest });
  }
  return schedules;
}

function isBySpark({ activity }: Use): boolean {
  return isSparkType(activity.type);
}

function findUses(pipelines: V1Pipeline[], side: 'inputs' | 'outputs'): Map<Entity, Use[]> {
  const uses = new Map<Entity, Use[]>();
  for (const pipeline of pipelines) {
    for (const activity of pipeline.activities) {
      for (const { place, dataset } of activity[side]) {
        uses
          .set(dataset, uses.get(dataset) ?? [])
          .get(dataset)
          ?.push({ place, dataset, pipeline, activity });
      }
    }
  }
  return uses;
}

function notProduced(dataset: Dataset, maker: Use | undefined, sparkReaders: Use[]): Omit<Schedule, 'name'> {
  const marked = (why: string): Omit<Schedule, 'name'> => {
    for (const { place } of sparkReaders) {
      const fix = maker || dataset.isExternal ? '' : ' If it is made elsewhere, set "external": true on it.';
      const mark = place.context.fromEditor ? 'someone to mark it Ready' : '`sparkslice mark`';
      place.warn(
        `Each slice of "${dataset.properties.entity.name}" waits for ${mark}, because ${why}.${fix}`,
      );
    }
    return { ...dataset.timing, source: { kind: 'marked', why } };
  };
  if (!maker && !dataset.isExternal) return marked('no activity produces it and it is not external');
  const why = whyUncheckable(dataset);
  if (why && maker)
    return marked(
      `it is made by the ${maker.activity.type} activity "${maker.activity.name}", which sparkslice does not run`,
    );
  if (why) return marked(why);
  if (sparkReaders.length === 0 && hasPlaceholder(dataset))
    return marked('its location is still a placeholder');
  if (sparkReaders.length === 0 && !hasStorage(dataset)) return marked('its linked service is missing');
  return {
    ...dataset.timing,
    source: { kind: 'external', policy: dataset.externalPolicy },
    data: readDataLocation(dataset),
  };
}

function produced(dataset: Dataset, makers: Use[], datasets: Map<Entity, Dataset>): Omit<Schedule, 'name'> {
  const { entity, context } = dataset.properties;
  for (const { pipeline } of makers) addDependency(context, entity, pipeline.entity);
  if (dataset.isExternal) {
    dataset.properties
      .at('external')
      .warn(
        `"external" is ignored, because the activity "${makers[0]?.activity.name}" produces this dataset. Remove it.`,
      );
  }
  const once = makers.find(({ pipeline }) => pipeline.isOneTime);
  const window = once?.pipeline.period;
  const timing: Timing = window ? { grid: { kind: 'once', window }, dueAt: 'start' } : dataset.timing;
  if (once && makers.length > 1) {
    once.place.error(
      `A OneTime pipeline needs its output "${entity.name}" for itself, but another activity produces it too. Give it a dataset of its own.`,
    );
  }
  if (!once) for (const maker of makers) checkAgreement(dataset, maker, datasets);
  return { ...timing, source: buildSource(dataset, makers), data: validatedData(dataset) };
}

/** A produced slice's data is read only to check its size. */
function validatedData(dataset: Dataset): Schedule['data'] {
  const why = whyUncheckable(dataset);
  if (dataset.minimumBytes === undefined) {
    if (!why) hasStorage(dataset);
    return undefined;
  }
  if (!why) return readDataLocation(dataset);
  dataset.properties
    .at('policy', 'validation', 'minimumSizeMB')
    .warn(`"minimumSizeMB" is ignored, because ${why}.`);
  return undefined;
}

/** The scheduler and any other outputs must have the same slices as the first output. */
function checkAgreement(
  dataset: Dataset,
  { activity, place, dataset: entity }: Use,
  datasets: Map<Entity, Dataset>,
): void {
  const own = `"${entity.name}" (${describeAvailability(dataset.availability)})`;
  const owner = activity.outputs[0]?.dataset;
  if (owner !== entity) {
    const first = owner && datasets.get(owner);
    if (first && !sameBoundaries(first.timing.grid, dataset.timing.grid)) {
      place.error(
        `The outputs "${owner.name}" (${describeAvailability(first.availability)}) and ${own} have different slices. Give them the same availability.`,
      );
    }
    return;
  }
  if (!activity.scheduler) return;
  // What the scheduler leaves out is taken from the dataset, which is what drives the activity.
  const given = Object.entries(activity.scheduler).filter(([, value]) => value !== undefined);
  const timing = getTiming({ ...dataset.availability, ...Object.fromEntries(given) });
  if (!sameBoundaries(timing.grid, dataset.timing.grid) || timing.dueAt !== dataset.timing.dueAt) {
    activity.place
      .at('scheduler')
      .error(
        `"scheduler" (${describeAvailability(activity.scheduler)}) differs from the availability of the output ${own}. Make them equal, or remove "scheduler".`,
      );
  }
}

function buildSource(dataset: Dataset, makers: Use[]): SliceSource {
  const { entity, context } = dataset.properties;
  const getOwner = (maker: Use | undefined): Entity => maker?.activity.outputs[0]?.dataset ?? entity;
  const owner = getOwner(makers[0]);
  for (const { place } of makers.filter((maker) => getOwner(maker) !== owner)) {
    place.error(
      `"${entity.name}" is also an output of "${makers[0]?.activity.name}", which has another first output. List the same dataset first in both.`,
    );
  }
  if (owner !== entity) {
    addDependency(context, entity, owner);
    return { kind: 'sibling', owner: owner.name };
  }
  const scheduled = makers.flatMap((maker) => {
    const producer = toProducer(maker);
    return producer ? [{ maker, producer, slices: alignPeriod(dataset.timing.grid, producer.period) }] : [];
  });
  scheduled.sort((a, b) => a.producer.period.start - b.producer.period.start);
  scheduled.forEach(({ maker, slices }, index) => {
    const earlier = scheduled[index - 1];
    if (!slices || !earlier?.slices || earlier.slices.end <= slices.start) return;
    const other = `"${earlier.producer.activity}" in pipeline "${earlier.producer.pipeline}"`;
    maker.place.error(
      `The slice of "${entity.name}" at ${toIso(slices.start)} is also produced by ${other}. Give the pipelines periods that share no slice, or each activity its own output.`,
    );
  });
  return { kind: 'produced', producers: scheduled.map(({ producer }) => producer) };
}

function toProducer({ pipeline, activity }: Use): Producer | undefined {
  if (!pipeline.period || !activity.spark) return undefined;
  const isMadeHere = (dataset: Entity): boolean =>
    pipeline.activities.some(
      (other) => other.spark && other.outputs.some((output) => output.dataset === dataset),
    );
  const inputs = activity.inputs
    .filter(({ dataset }) => !pipeline.isOneTime || isMadeHere(dataset))
    .map(({ dataset, period }) => ({ schedule: dataset.name, period }));
  const { delay, concurrency, executionPriorityOrder, alertAfter } = activity.spark.policy;
  return {
    pipeline: pipeline.entity.name,
    activity: activity.name,
    period: pipeline.period,
    delayMs: delay,
    concurrency,
    order: executionPriorityOrder,
    inputs,
    parameters: {},
    alertAfterMs: alertAfter,
  };
}
