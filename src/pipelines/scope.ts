/** What expressions can see. A plan and a real run both come through here. */
import { evaluate, ExpressionError, findReferences, mayRead, type Scope } from '../expressions';
import type { RunEvent } from '../model/event';
import type { Factory } from '../model/factory';
import { isSameJson, type Json } from '../model/json';
import { findByName } from '../model/names';
import { convertToType, toParameterText } from '../model/parameter-value';
import type { Parameter, Pipeline } from '../model/pipeline';
import { JobError } from '../model/failure';
import type { ParentRun } from '../model/run';
import type { Producer, Schedule } from '../model/schedule';
import { type Instant, toIso, type Window } from '../model/time';

export interface RunInputs {
  factory: Factory;
  pipeline: Pipeline;
  runId: string;
  /** In a rerun from failed activities, the id of the first run. */
  groupId?: string;
  createdAt: Instant;
  window?: Window;
  /** Absent for a manual run. */
  slice?: { schedule: Schedule; producer: Producer };
  given?: Record<string, Json>;
  event?: Pick<RunEvent, 'trigger' | 'triggerType' | 'definedParameters'>;
  parent?: Pick<ParentRun, 'runId' | 'pipeline'>;
  /** Set where a parent passed `given`. Only those that are named may hold text from outside the definitions. */
  passed?: { fromOutside: string[] };
  secrets?: Scope['secrets'];
  /** Called before any expression reads the parameters, so that the secure ones can be traced. */
  onParameters?: (parameters: Record<string, Json>) => void;
}

export class ParameterError extends JobError {
  constructor(
    readonly parameter: string,
    message: string,
  ) {
    super('InvalidJob', message);
  }
}

const EXAMPLES = { Int: '42', Float: '1.5', Bool: 'true', Array: '["a", "b"]', Object: '{"a": 1}' };

function coerce({ name, type }: Parameter, value: Json): Json {
  if (type === 'String' || type === 'SecureString') return value === null ? null : toParameterText(value);
  const typed = convertToType(value, type);
  if (typed !== undefined) return typed;
  throw new ParameterError(
    name,
    `Parameter ${name} is of type ${type}. Give a value such as ${EXAMPLES[type]}.`,
  );
}

function bindParameters(pipeline: Pipeline, supplied: [string, Json][]): Record<string, Json> {
  const values = supplied.map(([name, value]) => ({ name, value }));
  const unknown = values.find(({ name }) => !findByName(pipeline.parameters, name));
  if (unknown) {
    const known = pipeline.parameters.map(({ name }) => name).join(', ') || 'none';
    throw new ParameterError(
      unknown.name,
      `Pipeline ${pipeline.name} has no parameter ${unknown.name}. It has: ${known}.`,
    );
  }
  return Object.fromEntries(
    pipeline.parameters.map((parameter) => {
      const { value = parameter.defaultValue } = findByName(values, parameter.name) ?? {};
      if (value !== undefined) return [parameter.name, coerce(parameter, value)];
      throw new ParameterError(
        parameter.name,
        `Parameter ${parameter.name} has no default. Give it a value.`,
      );
    }),
  );
}

/** Data Factory converts nothing that a parent passes, and gives null to a parameter that has no value. */
function bindPassedParameters({ parameters }: Pipeline, passed: Record<string, Json>): Record<string, Json> {
  const values = Object.entries(passed).map(([name, value]) => ({ name, value }));
  return Object.fromEntries(
    parameters.map((parameter) => {
      const { name, defaultValue } = parameter;
      const fallback = (): Json => (defaultValue === undefined ? null : coerce(parameter, defaultValue));
      const found = findByName(values, name);
      return [name, found ? found.value : fallback()];
    }),
  );
}

type ComputedVariable = NonNullable<Pipeline['computedVariables']>[number];

function computeVariable({ name, type, value }: ComputedVariable, scope: Scope): Json {
  const typed = convertToType(evaluate(value, scope, `variables.${name}`) ?? '', type);
  if (typed !== undefined) return typed;
  throw new ExpressionError(
    `The default of variable ${name} is not of its type, ${type}. Correct the expression or the type.`,
  );
}

export function computeVariables(pipeline: Pipeline, scope: Scope): Record<string, Json> {
  const computed = (pipeline.computedVariables ?? []).map((each): [string, Json] => [
    each.name,
    computeVariable(each, scope),
  ]);
  return { ...pipeline.variables, ...Object.fromEntries(computed) };
}

/** A default that fails is an error only for an expression that reads its variable. */
function createVariableScope(pipeline: Pipeline, scope: Scope): Pick<Scope, 'variables' | 'variableErrors'> {
  const values = new Map(Object.entries(pipeline.variables));
  const errors = new Map<string, string>();
  for (const variable of pipeline.computedVariables ?? []) {
    try {
      values.set(variable.name, computeVariable(variable, scope));
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      values.delete(variable.name);
      errors.set(variable.name, error.message);
    }
  }
  return { variables: Object.fromEntries(values), variableErrors: Object.fromEntries(errors) };
}

function listVariablesReading(pipeline: Pipeline, parameters: string[]): string[] {
  return (pipeline.computedVariables ?? [])
    .filter(({ value }) =>
      findReferences(value).some((each) => parameters.some((name) => mayRead(each, 'parameters', name))),
    )
    .map(({ name }) => name);
}

function createTriggerScope({ slice, window, createdAt }: RunInputs): Record<string, Json> | undefined {
  const trigger = slice?.schedule.trigger;
  if (!trigger || !window) return undefined;
  const times = {
    name: trigger.name,
    scheduledTime: toIso(window[slice.schedule.dueAt]),
    startTime: toIso(createdAt),
  };
  if (trigger.type === 'ScheduleTrigger') return times;
  return { ...times, outputs: { windowStartTime: toIso(window.start), windowEndTime: toIso(window.end) } };
}

/** The same inputs always give the same scope, so parameters need not be stored to stay fixed for the run. */
export function createRunScope(inputs: RunInputs): Scope & { parameters: Record<string, Json> } {
  const {
    factory,
    pipeline,
    runId,
    createdAt,
    window,
    slice,
    event,
    parent,
    passed,
    given = {},
    secrets,
  } = inputs;
  const trigger = event ? { name: event.trigger, type: event.triggerType } : slice?.schedule.trigger;
  const system = {
    DataFactory: factory.name,
    Pipeline: pipeline.name,
    RunId: runId,
    GroupId: inputs.groupId ?? runId,
    TriggerType: trigger?.type ?? (parent ? 'PipelineActivity' : 'Manual'),
    TriggerId: trigger?.name ?? runId,
    TriggerName: trigger?.name ?? parent?.pipeline ?? 'Manual',
    TriggerTime: toIso(createdAt),
    TriggeredByPipelineName: parent?.pipeline ?? null,
    TriggeredByPipelineRunId: parent?.runId ?? null,
    globalParameters: factory.globalParameters,
  };
  const scope: Scope = {
    window,
    now: createdAt,
    seed: runId,
    trigger: createTriggerScope(inputs),
    pipeline: system,
    secrets,
  };
  const bound = Object.entries(slice?.producer.parameters ?? {}).map(([name, template]): [string, Json] => [
    name,
    evaluate(template, scope, `parameters.${name}`),
  ]);
  const parameters = passed
    ? bindPassedParameters(pipeline, given)
    : bindParameters(pipeline, [...bound, ...Object.entries(given)]);
  const givenParameters = (passed?.fromOutside ?? Object.keys(given)).filter((name) => {
    const declared = findByName(pipeline.parameters, name);
    return (
      declared &&
      !event?.definedParameters.includes(declared.name) &&
      !isSameJson(parameters[declared.name], declared.defaultValue)
    );
  });
  const givenVariables = listVariablesReading(pipeline, givenParameters);
  inputs.onParameters?.(parameters);
  const withParameters = { ...scope, pipeline: { ...system, parameters }, givenParameters, givenVariables };
  return { ...withParameters, ...createVariableScope(pipeline, withParameters), parameters };
}
