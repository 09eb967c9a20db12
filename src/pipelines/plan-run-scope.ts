/** A run's scope for a plan: its values are in memory, and the definitions' secrets stay markers. */
import { isSameJson, type Json } from '../model/json';
import { stringifyJson } from '../model/json-text';
import { JobError } from '../model/failure';
import { getShown, MAX_VALUE_BYTES, type RunValue, type StoredValue } from '../model/run-value';
import { Masker } from '../secrets/masker';
import { RunSecrets } from '../secrets/run-secrets';
import { maskSecretMarkers } from './masked-job';
import type { PlanEntries } from './plan-entries';
import type { RunData } from './run-data';
import type { RunScope } from './run-scope';
import type { RunInputs } from './scope';
import { createTracedScope, maskScope } from './secure-scope';

export interface PlanScope extends RunScope {
  /** False as long as no expression can read a secret. */
  holdsSecrets(): boolean;
}

/** Each expression asks for a masker, and the secrets seldom change. */
export function createPlanSecrets(): RunSecrets {
  let latest = { count: 0, masker: new Masker([]) };
  return new RunSecrets((secrets) => {
    if (secrets.length !== latest.count) latest = { count: secrets.length, masker: new Masker(secrets) };
    return latest.masker;
  });
}

class MemoryData implements RunData {
  hasSecureValue = false;
  private readonly values = new WeakMap<StoredValue, RunValue>();

  constructor(private readonly entries: PlanEntries) {}

  read(stored: StoredValue): RunValue {
    return this.values.get(stored)!;
  }

  save(value: RunValue): StoredValue {
    const bytes = Buffer.byteLength(stringifyJson(value.value));
    this.entries.countCharacters(bytes);
    if (bytes > MAX_VALUE_BYTES)
      throw new JobError(
        'LimitExceeded',
        `A value has ${bytes} bytes; the limit is 4 MB. Pass large data in a file.`,
      );
    const stored = { value: value.value, bytes, origin: value.origin };
    this.values.set(stored, value);
    this.hasSecureValue ||= value.secure !== undefined;
    return stored;
  }

  readGivenParameters = (): undefined => undefined;
  readEarlierRun = (): undefined => undefined;
  readEarlierIteration = (): undefined => undefined;
}

/** `passed` is what a parent gives to a child. */
export function openPlanScope(
  inputs: RunInputs,
  secrets: RunSecrets,
  entries: PlanEntries,
  passed?: Map<string, RunValue>,
): PlanScope {
  const { factory, pipeline } = inputs;
  const values = [...(passed ?? [])];
  const pick = (read: (value: RunValue) => Json): Record<string, Json> =>
    Object.fromEntries(values.map(([name, value]) => [name, read(value)]));
  secrets.add(values.flatMap(([, { secure }]) => secure?.secrets ?? []));
  const fromOutside = values.filter(([, { origin }]) => origin).map(([name]) => name);
  const { parameters, ...scope } = createTracedScope(
    passed ? { ...inputs, given: pick(({ value }) => value), passed: { fromOutside } } : inputs,
    secrets,
  );
  const actual = { ...scope, onWork: (size: number): void => entries.countCharacters(size) };
  const shown = maskSecretMarkers({ ...parameters, ...pick(getShown) });
  const masked = maskScope(
    { ...scope, pipeline: { ...scope.pipeline, parameters: shown } },
    maskSecretMarkers({
      pipeline: { ...pipeline, activities: [] },
      globalParameters: factory.globalParameters,
    }),
    secrets.masker,
  );
  const isMasked =
    !isSameJson(actual.pipeline, masked.pipeline) || !isSameJson(actual.variables, masked.variables);
  const data = new MemoryData(entries);
  return {
    factory,
    pipeline,
    secrets,
    data,
    getActual: () => actual,
    getMasked: () => masked,
    reveal: (definition) => definition,
    holdsSecrets: () => isMasked || data.hasSecureValue,
  };
}
