import { isArrayOrObject, type Json } from '../../model/json';
import { classifyResourceType, newEntity } from '../classify';
import type { Entity, EntityKind } from '../entity';
import { findingIn, type Finding } from '../findings';
import {
  getChild,
  foldCase,
  isEmpty,
  findKey,
  member,
  sameJson,
  getText,
  getType,
  valueAt,
  type Path,
} from '../objects';
import { findArmPlaceholder } from '../placeholders';
import type { SecretRegistry } from '../secrets/registry';
import { parseBoolean } from '../shapes/fields';
import { findServiceType } from '../shapes/linked-services';
import type { Document } from '../text/document';
import { ArmEvaluator, catchError } from './evaluate';

const DEPLOYMENT = 'microsoft.resources/deployments';

interface Resource {
  path: Path;
  /** The fully qualified type, even for a nested resource. */
  type: string;
}

/** Where a resource stands, in the nested deployments and loops around it. */
interface Context {
  evaluator: ArmEvaluator;
  /** A condition is false, or a loop has no iterations. */
  isLeftOut: boolean;
  errors: [Path, string][];
}

export function isArmTemplate({ value }: Document): boolean {
  return listAllResources(value).some(({ type }) => classifyResourceType(type));
}

function listResources(holder: Json | undefined, path: Path, parentType: string): Resource[] {
  const key = findKey(holder, 'resources');
  const list = key === undefined ? undefined : getChild(holder, key);
  if (key === undefined || !isArrayOrObject(list)) return [];
  const steps = Array.isArray(list) ? [...list.keys()] : Object.keys(list);
  return steps.map((step) => {
    const own = getType(getChild(list, step));
    return { path: [...path, key, step], type: own.includes('.') ? own : `${parentType}/${own}` };
  });
}

/** Its child resources, or those of the template that it deploys. */
function listInner(template: Json, { path, type }: Resource): Resource[] {
  const resource = valueAt(template, path);
  if (type !== DEPLOYMENT) return listResources(resource, path, type);
  const at = [
    ...path,
    findKey(resource, 'properties') ?? '',
    findKey(member(resource, 'properties'), 'template') ?? '',
  ];
  return listResources(valueAt(template, at), at, '');
}

function listAllResources(template: Json, resources = listResources(template, [], '')): Resource[] {
  return resources.flatMap((each) => [each, ...listAllResources(template, listInner(template, each))]);
}

/** The paths of the template's own definitions, each of which is searched for secrets as an entity. */
export function definitionPaths(template: Json): Path[] {
  return listAllResources(template).flatMap(({ type, path }) => {
    const key = findKey(valueAt(template, path), 'properties');
    return classifyResourceType(type) && key !== undefined ? [[...path, key]] : [];
  });
}

export function readTemplateEntities(document: Document, secrets: SecretRegistry): Entity[] {
  const template = document.value;
  const isSynapse = listAllResources(template).some(({ type }) => type.startsWith('microsoft.synapse/'));
  const evaluator = ArmEvaluator.create(template, secrets, isSynapse);
  const readResource = (resource: Resource, outer: Context): Entity[] => {
    if (!listAllResources(template, [resource]).some(({ type }) => classifyResourceType(type))) return [];
    const [value, kind] = [valueAt(template, resource.path), classifyResourceType(resource.type)];
    return listInstances(value, outer).flatMap((own) => {
      // A deployment's condition covers what it deploys, but a parent's does not cover its child resources.
      const inner =
        resource.type === DEPLOYMENT
          ? { ...own, evaluator: own.evaluator.enterDeployment(member(value, 'properties')) }
          : { ...outer, evaluator: own.evaluator };
      const entities = kind ? [toEntity(document, resource, kind, own, secrets)] : [];
      return [...entities, ...listInner(template, resource).flatMap((each) => readResource(each, inner))];
    });
  };
  const entities = listResources(template, [], '').flatMap((resource) =>
    readResource(resource, { evaluator, isLeftOut: false, errors: [] }),
  );
  const parameter = ['factoryName', 'dataFactoryName', 'workspaceName'].find((name) =>
    member(document.value, 'parameters', name, 'defaultValue'),
  );
  if (parameter === undefined || entities.some(({ kind, name }) => kind === 'factory' && name !== ''))
    return entities;
  const name = evaluator.evaluate(`[parameters('${parameter}')]`, () => undefined);
  const factory = newEntity('factory', typeof name === 'string' ? name : '', {
    document,
    path: [],
    value: {},
  });
  return [...entities, { ...factory, evaluated: {} }];
}

function reportTo(errors: [Path, string][]): (path: Path, message: string) => void {
  return (path, message) => errors.push([path, `This ARM expression cannot be evaluated. ${message}`]);
}

/** One for each iteration of its loop. There is always one, since even a resource that is left out may hold secrets. */
function listInstances(resource: Json | undefined, outer: Context): Context[] {
  const [loop, errors] = [member(resource, 'copy'), [...outer.errors]];
  const iterate = (): ArmEvaluator[] =>
    loop && !isEmpty(loop) ? outer.evaluator.iterate(loop, resource, 'resource') : [outer.evaluator];
  const evaluators = catchError(iterate, reportTo(errors), ['copy']);
  if (typeof evaluators === 'string' || evaluators.length === 0) {
    const evaluator = outer.evaluator.atIteration(loop ?? null, 'resource', 0);
    return [{ evaluator, errors, isLeftOut: outer.isLeftOut || errors.length === outer.errors.length }];
  }
  return evaluators.map((evaluator) => {
    const own = [...errors];
    const condition = evaluator.evaluate(member(resource, 'condition') ?? true, reportTo(own), ['condition']);
    const unknown = typeof condition === 'string' && findArmPlaceholder(condition);
    if (unknown && own.length === errors.length)
      own.push([
        ['condition'],
        `"condition" depends on ${unknown}. Give that a value, or remove the condition.`,
      ]);
    // Bicep marks a resource that it only refers to. A factory of that kind still gives its name.
    const isExisting =
      member(resource, 'existing') === true && classifyResourceType(getType(resource)) !== 'factory';
    return {
      evaluator,
      errors: own,
      isLeftOut: outer.isLeftOut || isExisting || parseBoolean(condition) === false,
    };
  });
}

function toEntity(
  document: Document,
  { path, type }: Resource,
  kind: EntityKind,
  { evaluator, isLeftOut, errors: outerErrors }: Context,
  secrets: SecretRegistry,
): Entity {
  const resource = valueAt(document.value, path);
  const errors = [...outerErrors];
  const evaluate = (key: string): Json =>
    evaluator.evaluate(member(resource, key) ?? null, reportTo(errors), [key]);
  const [nameKey, propertiesKey] = [
    findKey(resource, 'name') ?? 'name',
    findKey(resource, 'properties') ?? 'properties',
  ];
  const fullName = evaluate(nameKey);
  const isGlobals = type.endsWith('/globalparameters');
  const name =
    typeof fullName === 'string' && !isGlobals ? secrets.expand(fullName).split('/').at(-1)?.trim() : '';
  const value = { [nameKey]: fullName, type, [propertiesKey]: evaluate(propertiesKey) };
  const dialect = type.includes('/datafactories') ? 'v1' : 'v2';
  const entity = {
    ...newEntity(isLeftOut ? 'other' : kind, name ?? '', { document, path, value }, dialect),
    evaluated: value,
  };
  // A v2 dataset that is used reports the placeholder which a failed expression leaves.
  const isUnchecked = entity.kind === 'other' || entity.kind === 'v2 dataset' || isUnsupportedService(entity);
  return isUnchecked ? entity : { ...entity, armErrors: errors };
}

/** The errors in an entity's ARM expressions, except in values that an override has replaced. */
export function getArmErrors(entity: Entity): Finding[] {
  const { document, path, value, evaluated, armErrors: armFaults = [] } = entity;
  return armFaults
    .filter(([at]) => sameJson(valueAt(value, at), valueAt(evaluated, at)))
    .map(([at, message]) => ({
      ...findingIn(document, [...path, ...at], 'error', message),
      invalidates: entity,
    }));
}

function isUnsupportedService(entity: Entity): boolean {
  const type = getText(entity.value, 'properties', 'type');
  return (
    entity.kind === 'linked service' &&
    type !== undefined &&
    !findArmPlaceholder(type) &&
    !findServiceType(foldCase(type))
  );
}
