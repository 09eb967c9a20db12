import { isNumber } from '../../model/json';
import {
  LINKED_SERVICE_ROLES,
  type LinkedService,
  type LinkedServiceRef,
  type LinkedServiceRole,
} from '../../model/linked-service';
import type { Template } from '../../model/template';
import { describeEntity, type Entity, getPropertiesType } from '../entity';
import { capitalize, didYouMean, quote } from '../message-text';
import { foldCase, getEntries, getText, isObject, member } from '../objects';
import type { Place } from '../place';
import { linkedServiceReference } from '../shapes/common';
import { findServiceType } from '../shapes/linked-services';
import { read } from '../shapes/read';
import { readTemplate, type TemplateRules } from '../templates';

const EXPECTED: Record<LinkedServiceRole, string> = {
  storage: 'Blob storage or ADLS Gen2 (AzureStorage, AzureBlobStorage or AzureBlobFS)',
  cluster: 'an HDInsight or HDInsightOnDemand cluster',
  keyVault: 'an AzureKeyVault',
  azureFunction: 'an AzureFunction',
  synapse: 'an AzureSynapseArtifacts linked service',
};

export function getServiceKind(entity: Entity): LinkedService['kind'] | undefined {
  return findServiceType(getPropertiesType(entity))?.kind;
}

export function getWrittenType(entity: Entity): string {
  return getText(entity.value, 'properties', 'type') ?? 'unknown';
}

/** The name in a v1 or v2 reference. */
export function referencedName(place: Place): string | undefined {
  const name = isObject(place.value) ? member(place.value, 'referenceName') : place.value;
  if (typeof name !== 'string' && !isNumber(name)) return undefined;
  return place.context.secrets.expand(String(name)).trim() || undefined;
}

/** `place` is a `connectVia`. The editor writes the default runtime there, which needs no warning. */
export function warnOfRuntime(place: Place): void {
  const runtime = referencedName(place);
  if (runtime === undefined || foldCase(runtime) === 'autoresolveintegrationruntime') return;
  place.warn(
    '"connectVia" is ignored: the Function App connects by itself. Make sure that its network reaches this service.',
  );
}

/** Resolves a reference to a linked service, and checks its parameters and that its type suits `role`. */
export function readServiceRef(
  place: Place,
  role: LinkedServiceRole,
  rules: TemplateRules,
): LinkedServiceRef | undefined {
  if (isObject(place.value) && !read(place, linkedServiceReference)) return undefined;
  const name = referencedName(place);
  if (name === undefined)
    return place.error(`${place.label} is missing. Add it: the name of ${EXPECTED[role]}.`);
  const target = place.resolve('linked service', name);
  if (!target) return undefined;
  const kind = getServiceKind(target);
  if (!kind || LINKED_SERVICE_ROLES[kind] !== role) {
    const actual = `${capitalize(describeEntity(target))} is of type ${getWrittenType(target)}`;
    return place.error(`${actual}, but ${place.label} must name ${EXPECTED[role]}.`);
  }
  const parameters = readArguments(place, target, rules);
  return { name: target.name, ...(parameters.length > 0 && { parameters: Object.fromEntries(parameters) }) };
}

function readArguments(place: Place, target: Entity, rules: TemplateRules): [string, Template][] {
  const declared = getEntries(target.value, 'properties', 'parameters');
  const given = place.at('parameters').entries();
  for (const [name, declaration] of declared) {
    if (
      member(declaration, 'defaultValue') === undefined &&
      !given.some(([key]) => foldCase(key) === foldCase(name))
    ) {
      place.error(
        `${capitalize(describeEntity(target))} needs its parameter "${name}". Add it under "parameters" here.`,
      );
    }
  }
  const names = declared.map(([name]) => name.trim());
  return given.flatMap(([key, argument]): [string, Template][] => {
    const name = names.find((each) => foldCase(each) === foldCase(key));
    if (name === undefined) {
      argument.warn(
        `${capitalize(describeEntity(target))} has no parameter ${quote(key)}, so it is ignored.${didYouMean(key, names)}`,
      );
      return [];
    }
    const template = readTemplate(argument, rules);
    return template ? [[name, template]] : [];
  });
}
