/** The editor's preview: what some of a factory's definitions would run. */
import { RequestRefused } from '../model/errors';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import { nameKey } from '../model/names';
import type { Parameter, Pipeline } from '../model/pipeline';
import { Catalog } from '../scheduling/catalog';
import { type PlannedSlice, type PlanOptions, planRun, planSlices } from './plan';
import { ParameterError } from './scope';

const SAMPLE_RUN_NOTE =
  'It has no slices, so this is a manual run. A parameter without a default is shown as <name>, 0, false or empty.';

function getSampleValue({ name, type }: Parameter): Json {
  const text = `<${name}>`;
  return { String: text, SecureString: text, Int: 0, Float: 0, Bool: false, Array: [], Object: {} }[type];
}

/** Nothing where the pipeline cannot run manually. */
function planSampleRun(factory: Factory, { name, parameters }: Pipeline): PlannedSlice[] {
  const required = parameters.filter(({ defaultValue }) => defaultValue === undefined);
  try {
    return [
      planRun(factory, name, Object.fromEntries(required.map((each) => [each.name, getSampleValue(each)]))),
    ];
  } catch (error) {
    if (error instanceof RequestRefused || error instanceof ParameterError) return [];
    throw error;
  }
}

/**
 * The slices of the named pipelines, datasets and triggers that start in the range. If there are none, their first
 * slices; if they have no slice at all, a manual run of each pipeline.
 */
export function planDefinitions(
  factory: Factory,
  names: string[],
  range: PlanOptions,
): { slices: PlannedSlice[]; note?: string } {
  const catalog = Catalog.of(factory);
  const keys = new Set(names.map(nameKey));
  const isNamed = (name: string | undefined): boolean => name !== undefined && keys.has(nameKey(name));
  const where: PlanOptions['where'] = (schedule, { pipeline }) =>
    [pipeline, schedule.trigger?.name, ...catalog.getOutputs(schedule).map(({ name }) => name)].some(isNamed);
  const inRange = planSlices(factory, { ...range, where });
  if (inRange.length > 0) return { slices: inRange };
  const first = planSlices(factory, { limit: range.limit, where });
  if (first.length > 0)
    return { slices: first, note: 'No slice starts in this range. These are the first ones.' };
  const pipelines = factory.pipelines.filter(({ name }) => isNamed(name)).slice(0, range.limit);
  const runs = pipelines.flatMap((pipeline) => planSampleRun(factory, pipeline));
  return { slices: runs, note: runs.length > 0 ? SAMPLE_RUN_NOTE : undefined };
}
