/** What would run, from the definitions alone: no clock, no storage, no secrets. */
import type { Scope } from '../expressions';
import { RequestRefused } from '../model/errors';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import { sameName } from '../model/names';
import type { Activity, Pipeline } from '../model/pipeline';
import type { Producer, Schedule } from '../model/schedule';
import { FIRST_INSTANT, type Instant, LAST_INSTANT, toIso, type Window } from '../model/time';
import { Catalog } from '../scheduling/catalog';
import { getDueTime } from '../scheduling/due';
import { alignPeriod, slicesOver, slicesStartingIn } from '../scheduling/grid';
import { findInputError, getProducers, getRequiredInput } from '../scheduling/inputs';
import { clip } from '../scheduling/windows';
import { Masker } from '../secrets/masker';
import { RunSecrets } from '../secrets/run-secrets';
import { getRules } from './activity-kinds';
import { toJobError } from './job-errors';
import { findPipeline, findPipelineSchedules, getManualRunWindow } from './manual-run';
import { hasOnlySpark } from './pipeline-index';
import { planControlFlow } from './plan-control-flow';
import type { PlannedActivity, PlanUsage } from './plan-entries';
import { createRunScope, type RunInputs } from './scope';
import { createTracedScope, maskScope } from './secure-scope';

export const MAX_PLANNED_SLICES = 100_000;
const MAX_INPUT_SLICES_LISTED = 50_000;
const MAX_INPUT_SLICES_PER_PLAN = 500_000;

/** Takes the place of what only a real run knows. */
const RUN_ID = '00000000-0000-0000-0000-000000000000';

/** Times are ISO 8601. */
interface SliceRef {
  schedule: string;
  start: string;
  end: string;
}

/** For a manual run, what names a slice is null. */
export interface PlannedSlice {
  schedule: string | null;
  pipeline: string;
  start: string | null;
  end: string | null;
  dueAt: string | null;
  dependsOn: SliceRef[];
  activities: PlannedActivity[];
}

export function toSliceRef(schedule: string, { start, end }: Window): SliceRef {
  return { schedule, start: toIso(start), end: toIso(end) };
}

export function listInputSlices(
  catalog: Catalog,
  schedule: Schedule,
  producer: Producer,
  slice: Window,
): SliceRef[] {
  const slices: SliceRef[] = [];
  for (const input of producer.inputs) {
    const source = catalog.schedule(input.schedule);
    const needed = getRequiredInput(schedule, input, source, slice);
    for (const each of slicesOver(source.grid, needed ? [needed] : [])) {
      if (slices.push(toSliceRef(source.name, each)) >= MAX_INPUT_SLICES_LISTED) return slices;
    }
  }
  return slices;
}

function createPlaceholderResults({ activities }: Pipeline): Scope['activities'] {
  const toResult = (activity: Activity): Json => {
    const { name } = activity;
    const keys = Object.keys(getRules(activity).getOutput?.({}) ?? {});
    return {
      status: 'Succeeded',
      output: Object.fromEntries(keys.map((key) => [key, `<${key} of ${name}>`])),
      error: { errorCode: `<errorCode of ${name}>`, message: `<error of ${name}>`, target: name },
    };
  };
  return Object.fromEntries(activities.map((activity) => [activity.name, toResult(activity)]));
}

function planActivity(inputs: RunInputs, activity: Activity): PlannedSlice['activities'] {
  const { name } = activity;
  const rules = getRules(activity);
  if (!rules.plan) return [];
  try {
    const secrets = new RunSecrets((more) => new Masker(more));
    const { parameters, ...scope } = createTracedScope(inputs, secrets);
    scope.activities = createPlaceholderResults(inputs.pipeline);
    // The definitions' own secrets are already markers here.
    const maskedScope = maskScope(scope, { ...inputs.factory, pipeline: inputs.pipeline }, secrets.masker);
    const planned = rules.plan(activity, inputs.factory, scope, maskedScope);
    return [{ name, ...secrets.masker.json(planned) }];
  } catch (error) {
    return [{ name, request: null, error: toJobError(error).message }];
  }
}

function planActivities(inputs: RunInputs, usage: PlanUsage, only?: string): PlannedSlice['activities'] {
  if (!hasOnlySpark(inputs.pipeline)) return planControlFlow(inputs, usage);
  return inputs.pipeline.activities
    .filter(({ name }) => only === undefined || sameName(name, only))
    .flatMap((activity) => planActivity(inputs, activity));
}

export interface PlanOptions {
  from?: Instant;
  to?: Instant;
  limit: number;
  /** Which schedules are planned, and which of the pipelines that write each. */
  where?: (schedule: Schedule, producer: Producer) => boolean;
}

interface Candidate {
  schedule: Schedule;
  producer: Producer;
  slice: Window;
}

function* listCandidates(
  schedule: Schedule,
  range: Window,
  where?: PlanOptions['where'],
): Generator<Candidate, undefined> {
  for (const producer of getProducers(schedule).filter((each) => where?.(schedule, each) ?? true)) {
    const period = alignPeriod(schedule.grid, producer.period);
    for (const slice of slicesOver(
      schedule.grid,
      clip(period ? [period] : [], slicesStartingIn(schedule.grid, range)),
    )) {
      yield { schedule, producer, slice };
    }
  }
}

function planSlice(
  catalog: Catalog,
  { schedule, producer, slice }: Candidate,
  usage: PlanUsage,
): PlannedSlice {
  const { factory } = catalog;
  const pipeline = catalog.pipeline(producer.pipeline);
  const dueAt = getDueTime(schedule, slice, producer.delayMs);
  const inputs = {
    factory,
    pipeline,
    runId: RUN_ID,
    createdAt: dueAt,
    window: slice,
    slice: { schedule, producer },
  };
  const activities = planActivities(inputs, usage, producer.activity);
  const error = findInputError(producer, slice);
  return {
    schedule: schedule.name,
    pipeline: pipeline.name,
    start: toIso(slice.start),
    end: toIso(slice.end),
    dueAt: toIso(dueAt),
    dependsOn: listInputSlices(catalog, schedule, producer, slice),
    activities: error ? activities.map(({ name }) => ({ name, request: null, error })) : activities,
  };
}

/** The slices that start in `[from, to)`, oldest first, and at the same start inputs first. */
export function planSlices(factory: Factory, options: PlanOptions): PlannedSlice[] {
  const catalog = Catalog.of(factory);
  const range = { start: options.from ?? FIRST_INSTANT, end: options.to ?? LAST_INSTANT };
  const queues = catalog.inDependencyOrder().map((schedule) => {
    const rest = listCandidates(schedule, range, options.where);
    return { rest, head: rest.next().value };
  });
  const getStart = ({ head }: (typeof queues)[number]): number => head?.slice.start ?? Infinity;
  const planned: PlannedSlice[] = [];
  const usage = { entries: 0, work: 0 };
  let inputSlices = 0;
  while (queues.length > 0 && planned.length < Math.min(options.limit, MAX_PLANNED_SLICES)) {
    const oldest = queues.reduce((a, b) => (getStart(b) < getStart(a) ? b : a));
    if (!oldest.head) break;
    planned.push(planSlice(catalog, oldest.head, usage));
    inputSlices += planned.at(-1)!.dependsOn.length;
    if (inputSlices > MAX_INPUT_SLICES_PER_PLAN) {
      const message = `These slices have over ${MAX_INPUT_SLICES_PER_PLAN} input slices to list. Ask for at most ${planned.length - 1}.`;
      throw new RequestRefused('invalid', message, 'limit');
    }
    oldest.head = oldest.rest.next().value;
  }
  return planned;
}

/** One manual run. Throws `ParameterError` for a wrong parameter. */
export function planRun(
  factory: Factory,
  name: string,
  given: Record<string, Json>,
  times: Partial<Window> = {},
): PlannedSlice {
  const pipeline = findPipeline(factory, name);
  if (pipeline.notRunnable) throw new RequestRefused('invalid', pipeline.notRunnable, 'pipeline');
  const firstStart = findPipelineSchedules(factory, pipeline).flatMap(getProducers)[0]?.period.start;
  const start = times.start ?? (pipeline.needsWindow ? firstStart : undefined);
  const window = getManualRunWindow(factory, pipeline, { start, end: times.end });
  const inputs = { factory, pipeline, runId: RUN_ID, createdAt: window?.end ?? 0, window, given };
  createRunScope(inputs);
  return {
    schedule: null,
    pipeline: pipeline.name,
    start: null,
    end: null,
    dueAt: null,
    dependsOn: [],
    activities: planActivities(inputs, { entries: 0, work: 0 }),
  };
}
