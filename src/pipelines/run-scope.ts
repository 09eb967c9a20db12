/** What all the expressions of one run can see. It is made once for a step, and only if that evaluates any. */
import type { Scope } from '../expressions';
import type { DeploymentRecord } from '../model/deployment';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import type { Pipeline } from '../model/pipeline';
import type { Run } from '../model/run';
import { getShown, type RunValue } from '../model/run-value';
import { Catalog } from '../scheduling/catalog';
import type { RunSecrets } from '../secrets/run-secrets';
import { revealSecrets } from '../secrets/stored-secrets';
import { maskSecretMarkers } from './masked-job';
import type { RunData } from './run-data';
import { createRevealedScope, maskScope } from './secure-scope';

export interface RunScope {
  readonly factory: Factory;
  readonly pipeline: Pipeline;
  readonly secrets: RunSecrets;
  readonly data: RunData;
  /** Nothing that is computed in it may be stored without being masked. */
  getActual(): Scope;
  /** The same with a mask in the place of each secret. */
  getMasked(): Scope;
  /** Puts the secrets back into a part of the definitions. */
  reveal<T>(definition: T): T;
}

export function openRunScope(
  deployment: DeploymentRecord,
  factory: Factory,
  run: Run,
  secrets: RunSecrets,
  data: RunData,
): RunScope {
  const pipeline = Catalog.of(factory).pipeline(run.pipeline);
  const readPassed = (pick: (value: RunValue) => Json): Record<string, Json> | undefined =>
    run.passed && Object.fromEntries(run.passed.map(({ name, stored }) => [name, pick(data.read(stored))]));

  const createActual = (): Scope => {
    const passed = readPassed(({ value, secure }) => (secrets.add(secure?.secrets ?? []), value));
    const given = passed ?? data.readGivenParameters();
    const { parameters, ...scope } = createRevealedScope(deployment, factory, run, given, secrets);
    return scope;
  };
  const createMasked = (scope: Scope): Scope => {
    // Only the pipeline's own values are read, and it may have many activities.
    const values = { pipeline: { ...pipeline, activities: [] }, globalParameters: factory.globalParameters };
    const parameters = { ...(scope.pipeline?.parameters as object), ...readPassed(getShown) };
    const withPassed = { ...scope, pipeline: { ...scope.pipeline, parameters } };
    return maskScope(withPassed, maskSecretMarkers(values), secrets.masker, run.parameters);
  };

  let [actual, masked]: (Scope | undefined)[] = [];
  const getActual = (): Scope => (actual ??= createActual());
  return {
    factory,
    pipeline,
    secrets,
    data,
    getActual,
    getMasked: () => (masked ??= createMasked(getActual())),
    reveal: (definition) => revealSecrets(deployment, definition),
  };
}
