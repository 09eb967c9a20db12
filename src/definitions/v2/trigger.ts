import type { z } from 'zod';
import { parseDateTime } from '../../expressions';
import type { Pipeline } from '../../model/pipeline';
import type { Grid, Input, Schedule, Trigger } from '../../model/schedule';
import { HOUR_MS, LAST_INSTANT, MINUTE_MS, SECOND_MS } from '../../model/time';
import { getPropertiesType, type Entity } from '../entity';
import { foldCase, getText, isEmpty } from '../objects';
import type { Place } from '../place';
import { findPlaceholder } from '../placeholders';
import { getWrittenType } from '../services/references';
import { MAX_CONCURRENCY } from '../shapes/common';
import { readItems, read } from '../shapes/read';
import * as shapes from '../shapes/v2';
import { didYouMean, oneOf } from '../message-text';
import { findPipelineReferences, readBinding } from './binding';
import { readRecurrence } from './recurrence';

const TRIGGER_TYPES = Object.keys(shapes.TRIGGER_SHAPES);

type Pipelines = Map<Entity, Pipeline>;
type TumblingWindow = z.infer<typeof shapes.tumblingWindow>;

/** Reads any trigger but an event trigger. */
export function readTrigger(root: Place, pipelines: Pipelines): Schedule[] | undefined {
  const properties = root.at('properties');
  const typePlace = typeof properties.value === 'string' ? properties : properties.at('type');
  const placeholder = findPlaceholder(getText(typePlace.value) ?? '');
  if (placeholder) return typePlace.error(typePlace.describePlaceholder(placeholder));
  switch (getPropertiesType(root.entity)) {
    case 'tumblingwindowtrigger':
      return readTumblingWindowTrigger(properties, pipelines);
    case 'scheduletrigger':
      return readScheduleTrigger(properties, pipelines);
    case '':
      return properties.at('type').error(`"type" is missing. Add it: ${oneOf(TRIGGER_TYPES)}.`);
    default: {
      const type = getWrittenType(root.entity);
      const advice = hintForType(type) || ' Start its pipeline through the HTTP API instead.';
      properties.at('type').warn(`A trigger of type ${type} is not supported, and never fires.${advice}`);
      return undefined;
    }
  }
}

function hintForType(written: string): string {
  // Match by prefix first, because a truncated name is too different to be recognised as a typo.
  const begun = TRIGGER_TYPES.find((type) => foldCase(written).startsWith(foldCase(type).slice(0, 5)));
  return didYouMean(begun ?? written, TRIGGER_TYPES) || didYouMean(`${written}Trigger`, TRIGGER_TYPES);
}

export function readStarted(properties: Place, runtimeState: string): boolean {
  if (runtimeState !== 'Started') {
    const state = properties.at('runtimeState');
    const why = state.exists ? `"runtimeState" is ${runtimeState}` : '"runtimeState" is absent';
    const start = state.context.fromEditor ? "start it on its schedule's page" : 'run `sparkslice start`';
    state.warn(
      `${why}, so the trigger is stopped when first deployed. Set it to Started, or ${start} afterwards.`,
    );
  }
  return runtimeState === 'Started';
}

function buildTrigger(properties: Place, type: Trigger['type'], runtimeState: string): Trigger {
  return { name: properties.entity.name, type, started: readStarted(properties, runtimeState) };
}

export function reportUnbound(properties: Place, key: 'pipeline' | 'pipelines'): void {
  const [misplaced] = findPipelineReferences(properties.value);
  const isList = key === 'pipelines';
  if (!misplaced)
    return properties
      .at(key)
      .warn(`The trigger starts no pipeline. Add one ${isList ? 'to' : 'as'} "${key}".`);
  const shape = isList ? '[{"pipelineReference": ...}]' : '{"pipelineReference": ...}';
  misplaced
    .reduce<Place>((place, step) => place.step(step), properties)
    .error(
      `A ${getWrittenType(properties.entity)} does not look for its pipeline here. Write "${key}": ${shape} directly under "properties".`,
    );
}

function readTumblingWindowTrigger(properties: Place, pipelines: Pipelines): Schedule[] | undefined {
  const fields = read(properties, shapes.tumblingWindowTrigger);
  const place = properties.at('pipeline');
  const isUnbound = isEmpty(place.value);
  if (isUnbound) reportUnbound(properties, 'pipeline');
  const binding = isUnbound ? undefined : readBinding(place, 'TumblingWindowTrigger', pipelines);
  const settings = properties.at('typeProperties');
  const window = read(settings, shapes.tumblingWindow);
  if (!fields || !window) return undefined;
  const start = parseDateTime(window.startTime) ?? 0;
  const end = parseDateTime(window.endTime ?? '') ?? LAST_INSTANT;
  if (end < start) settings.at('endTime').error('"endTime" is before "startTime". Correct one of them.');
  const grid: Grid =
    window.frequency === 'Month'
      ? { kind: 'months', origin: start, months: window.interval, offsetMs: 0 }
      : {
          kind: 'fixed',
          origin: start,
          stepMs: window.interval * (window.frequency === 'Hour' ? HOUR_MS : MINUTE_MS),
        };
  const inputs = window.dependsOn.flatMap(
    (each, index) =>
      readDependency(settings.at('dependsOn').items()[index] ?? settings.at('dependsOn'), each) ?? [],
  );
  const { count = 0, intervalInSeconds = 0 } = window.retryPolicy ?? {};
  const producer = binding && {
    ...binding,
    period: { start, end },
    delayMs: window.delay,
    concurrency: window.maxConcurrency,
    order: 'OldestFirst' as const,
    inputs,
    runRetry: count > 0 ? { count, intervalMs: intervalInSeconds * SECOND_MS } : undefined,
    alertAfterMs: window.alertAfter,
  };
  const { name } = properties.entity;
  // Other triggers may depend on this one, so it keeps its windows even where its pipeline cannot run.
  if (!producer)
    return [
      {
        name,
        grid,
        dueAt: 'end',
        source: { kind: 'marked', why: isUnbound ? 'it has no pipeline' : 'its pipeline cannot run' },
      },
    ];
  const trigger = buildTrigger(properties, 'TumblingWindowTrigger', fields.runtimeState);
  return [{ name, grid, dueAt: 'end', source: { kind: 'produced', producers: [producer] }, trigger }];
}

function readDependency(
  place: Place,
  { type, referenceTrigger, offset, size }: TumblingWindow['dependsOn'][number],
): Input | undefined {
  const period = { kind: 'shifted', offsetMs: offset, sizeMs: size } as const;
  if (type === 'SelfDependencyTumblingWindowTriggerReference') {
    if (offset < 0) return { schedule: place.entity.name, period };
    return place
      .at('offset')
      .error('A trigger can depend only on its own past. Give a negative "offset", such as -01:00:00.');
  }
  const reference = place.at('referenceTrigger');
  if (referenceTrigger === undefined)
    return reference.error('"referenceTrigger" is missing. Add the trigger to wait for.');
  const target = reference.resolve('trigger', referenceTrigger);
  if (target && getPropertiesType(target) !== 'tumblingwindowtrigger') {
    return reference.error(
      `"${target.name}" is a ${getWrittenType(target)}, which has no windows to wait for. Name a TumblingWindowTrigger.`,
    );
  }
  return target && { schedule: target.name, period };
}

function readScheduleTrigger(properties: Place, pipelines: Pipelines): Schedule[] | undefined {
  const fields = read(properties, shapes.scheduleTrigger);
  const places = readItems(properties.at('pipelines'));
  if (places.length === 0) reportUnbound(properties, 'pipelines');
  const bindings = places.flatMap((place) => readBinding(place, 'ScheduleTrigger', pipelines) ?? []);
  const place = properties.at('typeProperties', 'recurrence');
  const found = readRecurrence(place);
  if (!fields || !found || bindings.length === 0) return undefined;
  const grid: Grid = { kind: 'recurrence', recurrence: found.recurrence };
  const trigger = buildTrigger(properties, 'ScheduleTrigger', fields.runtimeState);
  const counts = new Map<string, number>();
  return bindings.map((binding, index) => {
    const count = (counts.get(binding.pipeline) ?? 0) + 1;
    counts.set(binding.pipeline, count);
    const name =
      index === 0 ? trigger.name : `${trigger.name}.${binding.pipeline}${count > 1 ? `.${count}` : ''}`;
    const producer = {
      ...binding,
      period: found.period,
      delayMs: 0,
      concurrency: MAX_CONCURRENCY,
      order: 'OldestFirst' as const,
      inputs: [],
      alertAfterMs: fields.typeProperties.alertAfter,
    };
    return { name, grid, dueAt: 'start', source: { kind: 'produced', producers: [producer] }, trigger };
  });
}
