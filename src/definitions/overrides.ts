import * as z from 'zod';
import type { Diagnostic, SourceFile } from '../model/factory';
import type { Json } from '../model/json';
import { isSecretName } from '../secrets/names';
import { isSecretArmValue } from './arm/secrets';
import { type Entity, getPropertiesType, shortKey, describeEntity } from './entity';
import { errorFrom, type Finding, findingIn, OVERRIDES_SOURCE, toDiagnostics } from './findings';
import { declaresGlobalParameter } from './global-parameters';
import { listActivities } from './inner-activities';
import { LIMITS } from './limits';
import {
  getChild,
  foldCase,
  isObject,
  findKey,
  member,
  nestsDeeperThan,
  type Path,
  parseArrayOrObject,
  getText,
  getType,
  valueAt,
  withValueAt,
} from './objects';
import { findArmPlaceholder, isSecretPlaceholder } from './placeholders';
import { parseMarkerId, findMarkerIds, type SecretRegistry } from './secrets/registry';
import { parseConnectionString, withConnectionPart } from './services/connection-string';
import { ACTIVITY_SHAPES, findActivityType } from './shapes/activities';
import { isFlatService, getShape } from './shapes/entities';
import { getFields, fullShape, listOrExpression, mapOrExpression, userList, userMap } from './shapes/fields';
import { findServiceType } from './shapes/linked-services';
import { unwrapValue } from './shapes/read';
import { activityList } from './shapes/v2';
import { parseDocument } from './text/document';
import { didYouMean, quote } from './message-text';

type Shape = z.core.$ZodType | undefined;

/** Path segments that an override key may omit. */
const IMPLIED_STEPS = [
  'properties',
  'typeProperties',
  'location',
  'recurrence',
  'jobProperties',
  'sessionProperties',
  'activities',
];
const ACTIVITY_LIST = fullShape(activityList);
const STRUCTURES = new Set<Shape>([userList, userMap, listOrExpression, mapOrExpression]);
const CONNECTION_PARTS = ['AccountName', 'AccountKey', 'EndpointSuffix', 'BlobEndpoint'];

/** A file of `{"Entity.property": value}`, of `{"Entity": {"property": value}}`, or Visual Studio's form. */
export function parseOverridesFile(file: SourceFile): {
  overrides: Record<string, Json>;
  diagnostics: Diagnostic[];
} {
  const { document, problems } = parseDocument(file);
  const findings: Finding[] = problems.map((problem) => ({ ...problem, file }));
  const refuse = (path: Path, message: string): [] => {
    if (document) findings.push(findingIn(document, path, 'error', message));
    return [];
  };
  const example = '{"MyCluster.password": "..."}';
  const getMembers = (value: Json | undefined): [string, Json][] => {
    if (!isObject(value)) return refuse([], `An overrides file holds one object, such as ${example}.`);
    // Overrides may set ARM parameters too, to any value, so a `parameters` key does not identify a parameter file.
    return getText(value, 'contentVersion') !== undefined
      ? refuse([], 'This is an ARM parameter file. Pass it with --parameters, not --overrides.')
      : Object.entries(value);
  };
  const entries = getMembers(document?.value).flatMap(([key, value]): [string, Json][] => {
    if (key.startsWith('$')) return [];
    if (key.includes('.')) return [[key, value]];
    if (isObject(value)) return Object.entries(value).map(([property, each]) => [`${key}.${property}`, each]);
    if (!Array.isArray(value) || !value.every((each) => getText(each, 'name'))) {
      return refuse([key], `${quote(key)} names no property. Write it as in ${example}.`);
    }
    return value.map((each) => [
      `${key}.${getText(each, 'name')?.replace(/^\$\./, '')}`,
      member(each, 'value') ?? null,
    ]);
  });
  return { overrides: Object.fromEntries(entries), diagnostics: toDiagnostics(findings, (text) => text) };
}

/** Applies the overrides to the entities, including every duplicate of an entity. */
export function applyOverrides(
  entities: Entity[],
  overrides: [string, Json][],
  secrets: SecretRegistry,
  findings: Finding[],
): void {
  for (const [key, value] of overrides) {
    const problem = applyOverride(entities, key, value, secrets);
    if (problem) findings.push(errorFrom(OVERRIDES_SOURCE, `The override ${quote(key)} ${problem}`));
  }
}

function applyOverride(
  entities: Entity[],
  key: string,
  given: Json,
  secrets: SecretRegistry,
): string | undefined {
  const [name = '', ...rest] = key.replace(/\[(\d+|\*)\]/g, '.$1').split('.');
  if (rest.length === 0) return 'names no property. Write it as Entity.property, such as MyCluster.password.';
  if (rest.length > LIMITS.nesting || nestsDeeperThan(given, LIMITS.nesting / 2))
    return 'is nested too deeply. Flatten it.';
  const isGlobal = foldCase(name) === 'globalparameters';
  const named = entities.filter((entity) =>
    member(entity.value, 'name') === undefined
      ? false
      : isGlobal
        ? declaresGlobalParameter(entity, rest[0] ?? '')
        : foldCase(entity.name) === foldCase(name),
  );
  if (named.length === 0 && isGlobal)
    return `matches nothing: no global parameter ${quote(rest[0] ?? '')} is declared or used. Correct the name.`;
  if (named.length === 0) {
    return `matches nothing: no definition is named ${quote(name)}.${didYouMean(
      name,
      entities.map((each) => each.name),
    )}`;
  }
  const changes = named.flatMap((entity) => {
    const steps = isGlobal && !getType(entity.value).endsWith('/globalparameters') ? [name, ...rest] : rest;
    const change = connectionChange(entity, steps, given, secrets);
    const shape = z.object({ properties: getShape(entity) ?? z.unknown() });
    const targets = change
      ? []
      : find(entity.value, shape, steps).filter(({ path }) => foldCase(String(path[0])) === 'properties');
    return (change ? [change] : targets.map((target) => changeAt(entity, target, given, secrets))).map(
      (each) => ({ entity, ...each }),
    );
  });
  const [first, other] = new Set(changes.map(({ entity }) => describeEntity(entity).toLowerCase()));
  if (first === undefined) {
    const last = rest.at(-1) ?? '';
    const near = didYouMean(
      last,
      named.flatMap((entity) => keysIn(getShape(entity))),
    );
    return `matches nothing: ${named.map(describeEntity)[0]} has no such property.${near.includes(`"${last}"`) ? ' Give the steps that lead to it, such as Pipeline.Activity.rootPath or Dataset.availability.interval.' : near}`;
  }
  if (other !== undefined && !isGlobal) return `fits both ${first} and ${other}. Rename one of them.`;
  for (const { entity, path, value } of changes) entity.value = withValueAt(entity.value, path, value);
  return undefined;
}

function keysIn(shape: Shape, isInActivity = false): string[] {
  const full = shape && fullShape(shape);
  // Inner lists have the shape of the outer one, so following them would never end.
  if (full === ACTIVITY_LIST)
    return isInActivity ? [] : Object.values(ACTIVITY_SHAPES).flatMap((each) => keysIn(each, true));
  if (full instanceof z.ZodArray) return keysIn(full.element, isInActivity);
  return getFields(full).flatMap(([key, child]) => [key, ...keysIn(child, isInActivity)]);
}

interface Target {
  path: Path;
  shape: Shape;
}

/** The paths that `steps` match: existing values, or absent ones that the shape allows. */
function find(value: Json | undefined, schema: Shape, steps: string[]): Target[] {
  const shape = schema && fullShape(schema);
  const [step, ...rest] = steps;
  if (step === undefined) return [{ path: [], shape }];
  const under = (key: string | number, child: Shape, remaining: string[]): Target[] =>
    find(getChild(value, key), child, remaining).map((target) => ({
      ...target,
      path: [key, ...target.path],
    }));
  if (shape === ACTIVITY_LIST) return findInActivities(value, step, rest);
  if (Array.isArray(value)) {
    const element = shape instanceof z.ZodArray ? shape.element : undefined;
    const fits = (item: Json, index: number): boolean =>
      step === '*' || step === String(index) || foldCase(getText(item, 'name') ?? '') === foldCase(step);
    return value.flatMap((item, index) => (fits(item, index) ? under(index, element, rest) : []));
  }
  if (value !== undefined && value !== null && !isObject(value)) return [];
  if (shape === userMap || (shape === mapOrExpression && getType(value) !== 'expression')) {
    // Keys such as spark.executor.memory have dots of their own.
    const whole = steps.join('.');
    const first = findKey(value, step);
    const inside =
      first === undefined || findKey(value, whole) !== undefined ? [] : under(first, undefined, rest);
    return inside.length > 0 ? inside : under(findKey(value, whole) ?? whole, undefined, []);
  }
  const descend = (key: string, remaining: string[]): Target[] => {
    const known = getFields(shape).find(([name]) => foldCase(name) === foldCase(key));
    const spelled =
      findKey(value, key) ??
      known?.[0] ??
      (foldCase(key) === 'defaultvalue' && getType(value) ? key : undefined);
    return spelled === undefined ? [] : under(spelled, known?.[1], remaining);
  };
  const implied = IMPLIED_STEPS.filter(
    (key) => findKey(value, key) !== undefined || key.endsWith('Properties'),
  );
  const direct = descend(step, rest);
  // Prefer an existing setting to one that would be created, and one in `typeProperties` to one outside it.
  const candidates = [direct, ...implied.map((key) => descend(key, steps))].filter(
    (targets) => targets.length > 0,
  );
  const existing = candidates.filter((targets) =>
    targets.some(({ path }) => valueAt(value, path) !== undefined),
  );

  return (foldCase(step) === 'type' ? existing.at(0) : existing.at(-1)) ?? candidates.at(-1) ?? [];
}

/** A name or `*` reaches inner activities too. A number is a position in the list itself. */
function findInActivities(list: Json | undefined, step: string, rest: string[]): Target[] {
  return listActivities(list).flatMap(({ value, path }) => {
    const fits =
      step === '*' || step === path.join() || foldCase(getText(value, 'name') ?? '') === foldCase(step);
    const shape = ACTIVITY_SHAPES[findActivityType(getType(value)) ?? 'HDInsightSpark'];
    return fits
      ? find(value, shape, rest).map((target) => ({ ...target, path: [...path, ...target.path] }))
      : [];
  });
}

function changeAt(
  entity: Entity,
  { path, shape }: Target,
  given: Json,
  secrets: SecretRegistry,
): { path: Path; value: Json } {
  const old = valueAt(entity.value, path);
  const structure = typeof given === 'string' ? parseArrayOrObject(given) : undefined;
  const wantsStructure = STRUCTURES.has(shape) || shape instanceof z.ZodObject || shape instanceof z.ZodArray;
  const isFit = structure !== undefined && !nestsDeeperThan(structure, LIMITS.nesting / 2);
  let value = isFit && (wantsStructure || isSecretReference(structure)) ? structure : given;
  if (
    typeof value === 'string' &&
    wasSecret(old, entity) &&
    !isSecretPlaceholder(value) &&
    findMarkerIds(value).length === 0
  ) {
    const isCredential = entity.kind === 'linked service' || entity.kind === 'credential';
    if (!isCredential) value = secrets.add(shortKey(entity.name, entity.value, path), value, 'replaces');
  }
  const inner = isObject(value) && getType(value) ? undefined : findInnerKey(old, path);
  return { path: inner === undefined ? path : [...path, findKey(old, inner) ?? inner], value };
}

function isSecretReference(value: Json | undefined): boolean {
  return ['appsetting', 'azurekeyvaultsecret', 'securestring'].includes(getType(value));
}

/** A marker, or a placeholder such as `<your storage account key>`. */
function wasSecret(old: Json | undefined, { document }: Entity): boolean {
  const text = unwrapValue(old);
  if (typeof text !== 'string' || text === '') return false;
  if (findArmPlaceholder(text)) return findMarkerIds(text).length > 0 || isSecretArmValue(text, document);
  return (
    parseMarkerId(text) !== undefined ||
    (isSecretPlaceholder(text) && (!text.startsWith('<') || isSecretName(text)))
  );
}

/** Setting a reference, a parameter or a secure string sets what is inside it. */
function findInnerKey(old: Json | undefined, path: Path): string | undefined {
  if (member(old, 'referenceName') !== undefined) return 'referenceName';
  if (!getType(old)) return undefined;
  const isDeclaration = path.length === 3 && ['parameters', 'variables'].includes(foldCase(String(path[1])));
  if (isDeclaration) return 'defaultValue';
  return member(old, 'value') === undefined ? undefined : 'value';
}

/** `Storage.accountKey` and the like change one part of the connection string, where there is one. */
function connectionChange(
  entity: Entity,
  steps: string[],
  given: Json,
  secrets: SecretRegistry,
): { path: Path; value: Json } | undefined {
  const part = CONNECTION_PARTS.find((each) => foldCase(each) === foldCase(steps.join('.')));
  if (!part || typeof given !== 'string' || isSecretReference(parseArrayOrObject(given))) return undefined;
  const type = getPropertiesType(entity);
  if (findServiceType(type)?.kind !== 'storage' || type === 'azureblobfs') return undefined;
  const path: string[] = [];
  for (const key of ['properties', ...(isFlatService(entity) ? [] : ['typeProperties'])]) {
    path.push(findKey(valueAt(entity.value, path), key) ?? key);
  }
  const settings = valueAt(entity.value, path);
  const hasOther = ['sasUri', 'serviceEndpoint', part].some((key) => member(settings, key) !== undefined);
  const old = member(settings, 'connectionString');
  const text = unwrapValue(old) ?? '';
  if (hasOther || typeof text !== 'string') return undefined;
  path.push(findKey(settings, 'connectionString') ?? 'connectionString');
  if (isObject(old)) path.push(findKey(old, 'value') ?? 'value');
  return {
    path,
    value: withConnectionPart(parseConnectionString(text) ? text : secrets.expand(text), part, given.trim()),
  };
}
