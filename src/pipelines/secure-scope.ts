/** A run's inputs with their secrets put back. Nothing made here may be stored without being masked. */
import type { Scope } from '../expressions';
import type { DeploymentRecord } from '../model/deployment';
import type { Factory } from '../model/factory';
import { isArrayOrObject, type Json, mapStrings, toObject } from '../model/json';
import { stringifyJson } from '../model/json-text';
import { findByName, sameName } from '../model/names';
import type { Pipeline } from '../model/pipeline';
import type { Run } from '../model/run';
import type { Producer, Schedule } from '../model/schedule';
import { MIN_EMBEDDED_SECRET_LENGTH, replaceSecretMarkers } from '../model/secrets';
import type { Window } from '../model/time';
import { Catalog } from '../scheduling/catalog';
import { alignPeriod } from '../scheduling/grid';
import { getProducers } from '../scheduling/inputs';
import { overlaps } from '../scheduling/windows';
import { MASK, type Masker } from '../secrets/masker';
import { isSecretName } from '../secrets/names';
import type { RunSecrets } from '../secrets/run-secrets';
import { getStoredSecret, revealSecrets } from '../secrets/stored-secrets';
import { computeVariables, createRunScope, type RunInputs } from './scope';

export function getWindowProducer(schedule: Schedule, window: Window): Producer {
  const producer = getProducers(schedule).find(({ period }) => {
    const aligned = alignPeriod(schedule.grid, period);
    return aligned && overlaps(aligned, window);
  });
  if (!producer) throw new Error(`Nothing produces that slice of ${schedule.name}.`);
  return producer;
}

export function createRevealedScope(
  record: DeploymentRecord,
  factory: Factory,
  run: Pick<
    Run,
    'runId' | 'pipeline' | 'createdAt' | 'window' | 'slice' | 'event' | 'parent' | 'passed' | 'inherited'
  >,
  given: Record<string, Json> | undefined,
  secrets: RunSecrets,
): ReturnType<typeof createRunScope> {
  const catalog = Catalog.of(factory);
  const pipeline = catalog.pipeline(run.pipeline);
  const schedule = run.slice && catalog.schedule(run.slice.schedule);
  const producer = schedule && run.window && getWindowProducer(schedule, run.window);
  const inputs = {
    factory: { ...factory, globalParameters: revealSecrets(record, factory.globalParameters) },
    pipeline: {
      ...pipeline,
      ...revealSecrets(record, {
        parameters: pipeline.parameters,
        variables: pipeline.variables,
        computedVariables: pipeline.computedVariables,
      }),
    },
    runId: run.runId,
    groupId: run.inherited?.groupId,
    createdAt: run.createdAt,
    window: run.window,
    slice: schedule && producer && { schedule, producer: revealSecrets(record, producer) },
    given,
    event: run.event,
    parent: run.parent,
    passed: run.passed && {
      fromOutside: run.passed.filter(({ stored }) => stored.origin).map(({ name }) => name),
    },
  };
  return createTracedScope(inputs, secrets);
}

/** Adds the secure parameters to `secrets`, and from then on whatever is computed from a secret in this scope. */
export function createTracedScope(inputs: RunInputs, secrets: RunSecrets): ReturnType<typeof createRunScope> {
  return createRunScope({
    ...inputs,
    secrets,
    onParameters: (parameters) => secrets.add(listSecureValues(inputs.pipeline, parameters)),
  });
}

/** A parameter can be typed as a plain string and be a secret all the same, as in Microsoft's own samples. */
export function isSecureParameter(pipeline: Pipeline, name: string): boolean {
  return findByName(pipeline.parameters, name)?.type === 'SecureString' || isSecretName(name);
}

/** A copy with something in the place of each member, at any depth, that is named like a secret. */
function replaceSecretMembers(value: Json, replace: (secret: Json) => Json): Json {
  if (Array.isArray(value)) return value.map((item) => replaceSecretMembers(item, replace));
  if (!isArrayOrObject(value)) return value;
  return toObject(
    Object.entries(value).map(([key, member]) => [
      key,
      isSecretName(key) ? replace(member) : replaceSecretMembers(member, replace),
    ]),
  );
}

export function maskSecretMembers(value: Json): Json {
  return replaceSecretMembers(value, () => MASK);
}

/** An object or an array may turn up whole, as JSON, or in its parts. */
export function listSecureValues(pipeline: Pipeline, parameters: Record<string, Json>): string[] {
  const texts: string[] = [];
  const collect = (value: Json): Json => {
    texts.push(typeof value === 'string' ? value : stringifyJson(value));
    if (isArrayOrObject(value)) Object.values(value).forEach(collect);
    return value;
  };
  for (const [name, value] of Object.entries(parameters)) {
    if (isSecureParameter(pipeline, name)) collect(value);
    else replaceSecretMembers(value, collect);
  }
  return texts;
}

export function maskParameters(
  pipeline: Pipeline,
  parameters: Record<string, Json>,
  masker: Masker,
): Record<string, Json> {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => [
      name,
      isSecureParameter(pipeline, name) ? MASK : masker.json(maskSecretMembers(value)),
    ]),
  );
}

/** The parameters to which a default or a trigger gives a secret that is too short for the masker to find. */
export function listShortSecretParameters(
  record: DeploymentRecord,
  factory: Factory,
  { pipeline, slice, window }: Pick<Run, 'pipeline' | 'slice' | 'window'>,
  given: Record<string, Json> = {},
): string[] {
  const catalog = Catalog.of(factory);
  const bound = slice && window && getWindowProducer(catalog.schedule(slice.schedule), window).parameters;
  const findValue = (values: object, name: string): unknown =>
    Object.entries(values).find(([key]) => sameName(key, name))?.[1];
  return catalog.pipeline(pipeline).parameters.flatMap(({ name, defaultValue }) => {
    const source =
      findValue(given, name) === undefined ? (findValue(bound ?? {}, name) ?? defaultValue) : undefined;
    const secrets: string[] = [];
    mapStrings(source, (text) =>
      replaceSecretMarkers(text, (id) => (secrets.push(getStoredSecret(record, id)), id)),
    );
    return secrets.some(({ length }) => length < MIN_EMBEDDED_SECRET_LENGTH) ? name : [];
  });
}

/** The scope with a mask in the place of each secret. The definitions come masked, and `shown` are a run's parameters as shown. */
export function maskScope(
  scope: Scope,
  { pipeline, globalParameters }: { pipeline: Pipeline } & Pick<Factory, 'globalParameters'>,
  masker: Masker,
  shown: Record<string, Json> = {},
): Scope {
  const parameters = maskParameters(pipeline, scope.pipeline?.parameters as Record<string, Json>, masker);
  for (const [name, value] of Object.entries(shown)) if (value === MASK) parameters[name] = MASK;
  const masked = {
    ...scope,
    pipeline: { ...scope.pipeline, parameters, globalParameters },
    secrets: undefined,
  };
  const variables = (pipeline.computedVariables ?? []).map((variable): [string, Json] => {
    try {
      return [
        variable.name,
        computeVariables({ ...pipeline, computedVariables: [variable] }, masked)[variable.name]!,
      ];
    } catch {
      // Its default needs a secret's real value.
      return [variable.name, MASK];
    }
  });
  return { ...masked, variables: { ...pipeline.variables, ...Object.fromEntries(variables) } };
}
