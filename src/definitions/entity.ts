import type { Json } from '../model/json';
import { isActivityPath } from './inner-activities';
import { getChild, foldCase, member, getText, getType, type Path } from './objects';
import type { Document } from './text/document';

export type Dialect = 'v1' | 'v2';

export type ArtifactKind = 'Spark job definition' | 'notebook' | 'Spark configuration' | 'Spark pool';

/** `other` is a definition that sparkslice does not use, such as a data flow or an integration runtime. */
export type EntityKind =
  | 'linked service'
  | 'dataset'
  | 'v2 dataset'
  | 'pipeline'
  | 'trigger'
  | 'credential'
  | 'factory'
  | ArtifactKind
  | 'other';

/** One `{name, properties}` definition: a file, or a resource of an ARM template. */
export interface Entity {
  kind: EntityKind;
  name: string;
  dialect: Dialect;
  document: Document;
  /** Its path in its document. */
  path: Path;
  value: Json;
  /** The result of its ARM expressions, before overrides and secret markers were applied. */
  evaluated?: Json;
  /** Its document holds its `properties` alone. */
  isBare?: boolean;
  /** The ARM expressions that failed, with their paths in the entity. */
  armErrors?: [Path, string][];
}

export function describeEntity(entity: Entity): string {
  return `${entity.kind === 'other' ? 'definition' : entity.kind} "${entity.name}"`;
}

export function getPropertiesType(entity: Entity): string {
  return getType(member(entity.value, 'properties'));
}

const IMPLIED_STEPS = new Set([
  'properties',
  'typeproperties',
  'jobproperties',
  'sessionproperties',
  'activities',
]);

/** The key that overrides and secrets use for a value: `MyCluster.password`, `MyPipeline.MyActivity.arguments[1]`. */
export function shortKey(name: string, root: Json, path: Path): string {
  let key = name;
  let value: Json | undefined = root;
  path.forEach((step, index) => {
    value = getChild(value, step);
    if (typeof step === 'string') {
      if (!IMPLIED_STEPS.has(foldCase(step))) key += `.${step.trim()}`;
    } else if (getText(value, 'name') && isActivityPath(path.slice(0, index + 1))) {
      // An inner activity's name is unique in its pipeline, so what holds it is left out.
      key = `${name}.${getText(value, 'name')}`;
    } else if (foldCase(String(path[index - 1])) === 'activities') {
      key += `.${getText(value, 'name') ?? `activities[${step}]`}`;
    } else {
      key += `[${step}]`;
    }
  });
  return key;
}
