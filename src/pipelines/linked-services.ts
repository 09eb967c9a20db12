/** Finds linked services, and fills in their parameters. */
import { evaluate, evaluateText, inField, type Scope } from '../expressions';
import type { Factory } from '../model/factory';
import { type Json, mapStrings } from '../model/json';
import type { LinkedService, LinkedServiceRef, StorageService } from '../model/linked-service';
import { findByName } from '../model/names';
import { JobError } from '../model/failure';

export function evaluateReferenceParameters(
  reference: LinkedServiceRef,
  scope: Scope,
): Record<string, Json> | undefined {
  const entries = Object.entries(reference.parameters ?? {});
  if (entries.length === 0) return undefined;
  return Object.fromEntries(
    entries.map(([name, value]) => [name, evaluate(value, scope, `${reference.name}.${name}`)]),
  );
}

/** Fills in a linked service's parameters. */
export function bindService<T extends LinkedService>(service: T, given: Record<string, Json> = {}): T {
  const { name, parameters, ...settings } = service;
  if (!parameters) return service;
  const supplied = Object.entries(given).map(([name, value]) => ({ name, value }));
  const linkedService = Object.fromEntries(
    Object.entries(parameters).map(([name, fallback]) => [
      name,
      findByName(supplied, name)?.value ?? fallback,
    ]),
  );
  const bound = inField(`A setting of linked service ${name}`, () =>
    mapStrings(settings, (source) =>
      source.includes('@') ? evaluateText({ kind: 'at', source }, { linkedService }) : source,
    ),
  );
  return { ...bound, name } as T;
}

export function findService<K extends LinkedService['kind']>(
  factory: Factory,
  name: string,
  ...kinds: K[]
): Extract<LinkedService, { kind: K }> {
  const service = findByName(factory.linkedServices, name);
  if (service && kinds.includes(service.kind as K)) return service as Extract<LinkedService, { kind: K }>;
  throw new JobError('InvalidJob', `The definitions have no ${kinds[0]} linked service named ${name}.`);
}

export function bindStorage(factory: Factory, reference: LinkedServiceRef, scope: Scope): StorageService {
  return bindService(
    findService(factory, reference.name, 'storage'),
    evaluateReferenceParameters(reference, scope),
  );
}
