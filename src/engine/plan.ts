/** What would run, from the definitions alone: no clock, no storage, no secrets. */
import type { PlannedSlice, SliceRef } from '../api/objects';
import type { Scope } from '../expressions';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import { sameName } from '../model/names';
import type { Pipeline, SparkActivity } from '../model/pipeline';
import type { Producer, Schedule } from '../model/schedule';
import { FIRST_INSTANT, type Instant, LAST_INSTANT, toIso, type Window } from '../model/time';
import { Catalog } from '../scheduling/catalog';
import { dueTimeOf } from '../scheduling/due';
import { alignPeriod, sliceAt, slicesOver, slicesStartingIn } from '../scheduling/grid';
import { inputFaultOf, neededOf, producersOf } from '../scheduling/inputs';
import { type RunFacts, runScope } from '../scheduling/run-scope';
import { clip } from '../scheduling/windows';
import { plannedRequest, resolveJob } from '../spark/job-request';
import { MASK, Masker } from '../spark/masker';
import { RunSecrets } from '../spark/run-secrets';
import { Refusal, toJobError } from './failures';
import { guardedScope } from './runs/facts';

export const MAX_PLANNED_SLICES = 100_000;
const MAX_INPUT_SLICES_LISTED = 50_000;
const MAX_INPUT_SLICES_PER_PLAN = 500_000;

/** Stand in for what only a real run knows. */
const RUN_ID = '00000000-0000-0000-0000-000000000000';
const OUTPUT_KEYS = ['clusterInUse', 'jobId', 'sparkApplicationId', 'logLocation', 'ExecutionProgress'];

export function sliceRefOf(schedule: string, { start, end }: Window): SliceRef {
  return { schedule, start: toIso(start), end: toIso(end) };
}

export function inputSlicesOf(
  catalog: Catalog,
  schedule: Schedule,
  producer: Producer,
  slice: Window,
): SliceRef[] {
  const slices: SliceRef[] = [];
  for (const input of producer.inputs) {
    const source = catalog.schedule(input.schedule);
    const needed = neededOf(schedule, input, source, slice);
    for (const each of slicesOver(source.grid, needed ? [needed] : [])) {
      if (slices.push(sliceRefOf(source.name, each)) >= MAX_INPUT_SLICES_LISTED) return slices;
    }
  }
  return slices;
}

function standInActivities({ activities }: Pipeline): Scope['activities'] {
  const outputOf = (name: string): Json =>
    Object.fromEntries(OUTPUT_KEYS.map((key) => [key, `<${key} of ${name}>`]));
  const errorOf = (name: string): Json => ({
    errorCode: `<errorCode of ${name}>`,
    message: `<error of ${name}>`,
    target: name,
  });
  return Object.fromEntries(
    activities.map(({ name }) => [
      name,
      { status: 'Succeeded', output: outputOf(name), error: errorOf(name) },
    ]),
  );
}

function planActivity(facts: RunFacts, { name, job }: SparkActivity): PlannedSlice['activities'][number] {
  try {
    const secrets = new RunSecrets((more) => new Masker(more));
    const { parameters, ...scope } = guardedScope(facts, secrets);
    const resolved = resolveJob(facts.factory, job, {
      ...scope,
      activities: standInActivities(facts.pipeline),
    });
    const request = { ...plannedRequest(resolved), ...(job.secureInput && { args: MASK, conf: MASK }) };
    return { name, request: secrets.masker.json(request) };
  } catch (error) {
    return { name, request: null, error: toJobError(error).message };
  }
}

function planActivities(facts: RunFacts, only?: string): PlannedSlice['activities'] {
  return facts.pipeline.activities
    .filter((activity) => activity.kind === 'spark')
    .filter(({ name }) => only === undefined || sameName(name, only))
    .map((activity) => planActivity(facts, activity));
}

interface Candidate {
  schedule: Schedule;
  producer: Producer;
  slice: Window;
}

function* candidatesOf(schedule: Schedule, range: Window): Generator<Candidate, undefined> {
  for (const producer of producersOf(schedule)) {
    const period = alignPeriod(schedule.grid, producer.period);
    for (const slice of slicesOver(
      schedule.grid,
      clip(period ? [period] : [], slicesStartingIn(schedule.grid, range)),
    )) {
      yield { schedule, producer, slice };
    }
  }
}

function planSlice(catalog: Catalog, { schedule, producer, slice }: Candidate): PlannedSlice {
  const { factory } = catalog;
  const pipeline = catalog.pipeline(producer.pipeline);
  const dueAt = dueTimeOf(schedule, slice, producer.delayMs);
  const facts = {
    factory,
    pipeline,
    runId: RUN_ID,
    createdAt: dueAt,
    window: slice,
    slice: { schedule, producer },
  };
  const activities = planActivities(facts, producer.activity);
  const error = inputFaultOf(producer, slice);
  return {
    schedule: schedule.name,
    pipeline: pipeline.name,
    start: toIso(slice.start),
    end: toIso(slice.end),
    dueAt: toIso(dueAt),
    dependsOn: inputSlicesOf(catalog, schedule, producer, slice),
    activities: error ? activities.map(({ name }) => ({ name, request: null, error })) : activities,
  };
}

/** The slices that start in `[from, to)`, oldest first, and at the same start inputs first. */
export function planSlices(
  factory: Factory,
  options: { from?: Instant; to?: Instant; limit: number; only?: Schedule },
): PlannedSlice[] {
  const catalog = Catalog.of(factory);
  const range = { start: options.from ?? FIRST_INSTANT, end: options.to ?? LAST_INSTANT };
  const queues = (options.only ? [options.only] : catalog.inDependencyOrder()).map((schedule) => {
    const rest = candidatesOf(schedule, range);
    return { rest, head: rest.next().value };
  });
  const startOf = ({ head }: (typeof queues)[number]): number => head?.slice.start ?? Infinity;
  const planned: PlannedSlice[] = [];
  let inputSlices = 0;
  while (queues.length > 0 && planned.length < Math.min(options.limit, MAX_PLANNED_SLICES)) {
    const oldest = queues.reduce((a, b) => (startOf(b) < startOf(a) ? b : a));
    if (!oldest.head) break;
    planned.push(planSlice(catalog, oldest.head));
    inputSlices += planned.at(-1)!.dependsOn.length;
    if (inputSlices > MAX_INPUT_SLICES_PER_PLAN) {
      const message = `These slices have over ${MAX_INPUT_SLICES_PER_PLAN} input slices to list. Ask for at most ${planned.length - 1}.`;
      throw new Refusal('invalid', message, 'limit');
    }
    oldest.head = oldest.rest.next().value;
  }
  return planned;
}

export function findPipeline(factory: Factory | undefined, name: string): Pipeline {
  const pipeline = factory && Catalog.of(factory).findPipeline(name);
  if (pipeline) return pipeline;
  const catalog = factory && Catalog.of(factory);
  const [producer] = catalog?.findSchedule(name) ? producersOf(catalog.owner(name)) : [];
  const hint = producer && `That is a schedule, whose pipeline is "${producer.pipeline}".`;
  throw Refusal.noSuch('pipeline', name, factory?.pipelines ?? [], hint);
}

export function schedulesOf(factory: Factory, pipeline: Pipeline): Schedule[] {
  return factory.schedules.filter((schedule) =>
    producersOf(schedule).some((each) => sameName(each.pipeline, pipeline.name)),
  );
}

/** The window of a run by hand. Without `end`, it is the slice of the pipeline's outputs that holds `start`. */
export function windowOfRun(
  factory: Factory,
  pipeline: Pipeline,
  { start, end }: Partial<Window>,
): Window | undefined {
  if (start === undefined) {
    if (!pipeline.needsWindow && end === undefined) return undefined;
    throw new Refusal(
      'invalid',
      `Pipeline ${pipeline.name} works on a slice. Give start (--start), such as 2017-02-05T00:00:00Z.`,
      'start',
    );
  }
  if (!pipeline.needsWindow) {
    throw new Refusal(
      'invalid',
      `Pipeline ${pipeline.name} takes no window. Pass times to it as parameters.`,
      'start',
    );
  }
  if (end !== undefined) {
    if (end > start) return { start, end };
    throw new Refusal('invalid', 'end is not after start. Give a later end, or leave it out.', 'end');
  }
  const outputs = factory.schedules.filter(({ name }) =>
    pipeline.outputs?.some((output) => sameName(output, name)),
  );
  const [slice, ...others] = outputs.map(({ grid }) => sliceAt(grid, start));
  if (slice && others.every((other) => other?.start === slice.start && other.end === slice.end)) return slice;
  throw new Refusal(
    'invalid',
    `The outputs of ${pipeline.name} have no one slice at that start. Give end (--end) too.`,
    'end',
  );
}

/** One run by hand. Throws `ParameterError` for a wrong parameter. */
export function planRun(
  factory: Factory,
  name: string,
  given: Record<string, Json>,
  times: Partial<Window> = {},
): PlannedSlice {
  const pipeline = findPipeline(factory, name);
  if (pipeline.notRunnable) throw new Refusal('invalid', pipeline.notRunnable, 'pipeline');
  const firstStart = schedulesOf(factory, pipeline).flatMap(producersOf)[0]?.period.start;
  const start = times.start ?? (pipeline.needsWindow ? firstStart : undefined);
  const window = windowOfRun(factory, pipeline, { start, end: times.end });
  const facts = { factory, pipeline, runId: RUN_ID, createdAt: window?.end ?? 0, window, given };
  runScope(facts);
  return {
    schedule: null,
    pipeline: pipeline.name,
    start: null,
    end: null,
    dueAt: null,
    dependsOn: [],
    activities: planActivities(facts),
  };
}
