import type { EventTrigger } from '../../model/event';
import type { Json } from '../../model/json';
import { findByName } from '../../model/names';
import type { Pipeline } from '../../model/pipeline';
import type { Trigger } from '../../model/schedule';
import { literal, type Template } from '../../model/template';
import type { Entity } from '../entity';
import { foldCase, getEntries, isEmpty, type Path } from '../objects';
import { readTypedValue } from '../parameters';
import { mayRun } from '../pipeline-support';
import type { Place } from '../place';
import { read } from '../shapes/read';
import * as shapes from '../shapes/v2';
import { findNameError, readTemplate, type TemplateRules } from '../templates';
import { didYouMean, quote } from '../message-text';

export interface Binding {
  pipeline: string;
  parameters: Record<string, Template>;
}

type TriggerType = Trigger['type'] | EventTrigger['type'];

/** The members of `trigger().outputs` and of `triggerBody()`. */
const MEMBERS: Record<TriggerType, { outputs?: string[]; body?: string[] }> = {
  ScheduleTrigger: {},
  TumblingWindowTrigger: { outputs: ['windowStartTime', 'windowEndTime'] },
  BlobEventsTrigger: { outputs: ['body'], body: ['folderPath', 'fileName', 'event'] },
  CustomEventsTrigger: { outputs: ['body'], body: ['event'] },
};

function rulesFor(type: TriggerType): TemplateRules {
  const { outputs, body } = MEMBERS[type];
  const known = ['name', 'startTime', 'scheduledTime', ...(outputs ? ['outputs'] : [])];
  const findPropertyError = (name: string | undefined): string | undefined =>
    findNameError('', name, known) && `A ${type} has no trigger().${name}. It has ${known.join(', ')}.`;
  const findOutputError = (name: string): string | undefined =>
    findPropertyError('outputs') ??
    (findNameError('', name, outputs ?? []) &&
      `trigger().outputs has no ${quote(name)}. It has ${outputs?.join(' and ')}.`);
  const findBodyError = (name: string | undefined): string | undefined =>
    body
      ? findNameError('', name, body) && `A ${type} has no triggerBody().${name}. It has ${body.join(', ')}.`
      : `A ${type} has no triggerBody(), which holds an event. Use trigger() instead.`;
  return {
    dialect: 'v2',
    findError: ({ scope, name, output }) => {
      if (scope === 'now' || scope === 'random') return undefined;
      if (scope === 'triggerBody') return findBodyError(name);
      if (scope !== 'trigger')
        return `A trigger can use only trigger()${body ? ', triggerBody()' : ''} and functions. Move the rest into the pipeline.`;
      return (
        findPropertyError(name) ??
        (output && !output.isConditional ? findOutputError(output.name) : undefined)
      );
    },
    findWarning: ({ output }) => (output?.isConditional ? findOutputError(output.name) : undefined),
  };
}

/** The path of each `pipelineReference` in a trigger, whether or not it belongs there. */
export function findPipelineReferences(value: Json | undefined): Path[] {
  const children: [string | number, Json][] = Array.isArray(value) ? [...value.entries()] : getEntries(value);
  return children.flatMap(([step, child]) =>
    foldCase(String(step)) === 'pipelinereference' && !isEmpty(child)
      ? [[step]]
      : findPipelineReferences(child).map((path) => [step, ...path]),
  );
}

/** The pipeline that a trigger starts, and its parameters. Undefined if invalid or if the pipeline cannot run. */
export function readBinding(
  place: Place,
  type: TriggerType,
  pipelines: Map<Entity, Pipeline>,
): Binding | undefined {
  const fields = read(place, shapes.binding);
  const reference = place.at('pipelineReference');
  if (!fields) return undefined;
  const entity = place.context.entityIndex.find('pipeline', fields.pipelineReference);
  // A trigger does not depend on a pipeline that it could never start.
  if (!entity || mayRun(entity, place.context.entityIndex))
    reference.resolve('pipeline', fields.pipelineReference);
  const pipeline = entity && pipelines.get(entity);
  if (!pipeline) return undefined;
  if (pipeline.needsWindow && !pipeline.notRunnable) {
    return reference.error(
      `"${pipeline.name}" is a v1 pipeline, which its datasets schedule. Remove the trigger, or write the pipeline for v2.`,
    );
  }
  if (pipeline.notRunnable) {
    reference.warn(
      `The trigger does not start "${pipeline.name}", which cannot run. ${pipeline.notRunnable}`,
    );
    return undefined;
  }
  return { pipeline: pipeline.name, parameters: readParameters(place, pipeline, rulesFor(type)) };
}

function readParameters(binding: Place, pipeline: Pipeline, rules: TemplateRules): Record<string, Template> {
  const given = binding
    .at('parameters')
    .entries()
    .filter(([, place]) => place.exists);
  const bound = new Set(given.map(([key]) => findByName(pipeline.parameters, key)));
  for (const { name } of pipeline.parameters.filter(
    (each) => each.defaultValue === undefined && !bound.has(each),
  )) {
    binding.error(
      `Pipeline "${pipeline.name}" needs its parameter "${name}", which has no default. Add it under "parameters" here.`,
    );
  }
  const entries = given.flatMap(([key, place]): [string, Template][] => {
    const parameter = findByName(pipeline.parameters, key);
    if (!parameter) {
      const near = didYouMean(
        key,
        pipeline.parameters.map(({ name }) => name),
      );
      place.warn(`Pipeline "${pipeline.name}" has no parameter ${quote(key)}, so it is ignored.${near}`);
      return [];
    }
    const template = readTemplate(place, rules);
    if (template?.kind !== 'literal') return template ? [[parameter.name, template]] : [];
    const value = readTypedValue(place, parameter.name, parameter.type, template.value);
    if (value === undefined && template.value === '' && parameter.defaultValue === undefined) {
      place.error(`${place.label} is empty, and has no default. Give it a value of type ${parameter.type}.`);
    }
    return value === undefined ? [] : [[parameter.name, literal(value)]];
  });
  return Object.fromEntries(entries);
}
