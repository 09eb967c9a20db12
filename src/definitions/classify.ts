import { isNumber, type Json } from '../model/json';
import type { ArtifactKind, Dialect, Entity, EntityKind } from './entity';
import { findingIn, type Finding } from './findings';
import { foldCase, isEmpty, isObject, getList, member, getText, getType, type Path } from './objects';
import { findActivityType } from './shapes/activities';
import type { Document } from './text/document';
import { nearest } from './message-text';

const KIND_BY_COLLECTION = new Map<string, EntityKind>([
  ['linkedservices', 'linked service'],
  ['datasets', 'dataset'],
  ['tables', 'dataset'],
  ['pipelines', 'pipeline'],
  ['datapipelines', 'pipeline'],
  ['triggers', 'trigger'],
  ['credentials', 'credential'],
  ['factories', 'factory'],
  ['datafactories', 'factory'],
  ['workspaces', 'factory'],
  ['globalparameters', 'factory'],
  ['sparkjobdefinitions', 'Spark job definition'],
  ['notebooks', 'notebook'],
  ['sparkconfigurations', 'Spark configuration'],
  ['bigdatapools', 'Spark pool'],
]);
/** An artifact of Synapse has no `type`, and is known by any one of its keys. */
const ARTIFACT_KEYS: [ArtifactKind, string[]][] = [
  ['notebook', ['cells', 'nbformat', 'sessionProperties', 'bigDataPool']],
  ['Spark job definition', ['jobProperties', 'targetBigDataPool', 'requiredSparkVersion']],
  ['Spark configuration', ['configs', 'configMergeRule']],
  ['Spark pool', ['nodeSize', 'nodeSizeFamily', 'sparkVersion', 'maxConcurrentJobs']],
];
const OTHER_TYPES = /^(managed|selfhosted|airflow|mappingdataflow|wranglingdataflow|flowlet|sqlquery)$/;
const DRAFT_PIPELINE_KEY =
  /^(annotations|description|folder|parameters|variables|concurrency|policy|runDimensions|lastPublishTime)$/i;
const V2_DATASET_KEYS = ['sqlPool', 'annotations', 'schema', 'parameters', 'folder'];
const FACTORY_RESOURCE = /^microsoft\.(datafactory\/(data)?factories|synapse\/workspaces)(\/|$)/;

/** The entity kind for an Azure resource type, if the type belongs to a factory. */
export function classifyResourceType(type: string): EntityKind | undefined {
  const folded = foldCase(type);
  if (!FACTORY_RESOURCE.test(folded)) return undefined;
  return KIND_BY_COLLECTION.get(folded.slice(folded.lastIndexOf('/') + 1)) ?? 'other';
}

/** The definitions in a file that is not an ARM template: one, a list, or the `value` of a REST response. */
export function findEntities(document: Document, findings: Finding[]): Entity[] {
  const { value: root } = document;
  const list = Array.isArray(root)
    ? root
    : isObject(root) && Array.isArray(root.value)
      ? root.value
      : undefined;
  const candidates = list?.map((value, index) => ({
    value,
    path: list === root ? [index] : ['value', index],
  }));
  return (candidates ?? [{ value: root, path: [] }]).flatMap(({ value, path }) => {
    const kind = classifyResourceType(getType(value)) ?? classifyContent(value);
    const name = member(value, 'name');
    const problem = findProblem(value, kind);
    if (problem) findings.push({ ...findingIn(document, path, 'error', problem), invalidates: 'file' });
    if (!problem && isEmpty(name) && ARTIFACT_KEYS.some(([each]) => each === kind)) {
      const message = `This ${kind} has no "name", so no activity can use it. Add one beside "properties"; the file's name does not count.`;
      findings.push(findingIn(document, path, 'warning', message));
      return [];
    }
    if (problem || !kind || (typeof name !== 'string' && !isNumber(name))) return [];
    return [newEntity(kind, String(name).trim(), { document, path, value })];
  });
}

export function newEntity(
  kind: EntityKind,
  name: string,
  where: { document: Document; path: Path; value: Json },
  knownDialect?: Dialect,
): Entity {
  const dialect =
    knownDialect ??
    (/\/(factories|workspaces)\/datasets$/.test(getType(where.value))
      ? 'v2'
      : detectDialect(kind, member(where.value, 'properties')));
  return { kind: kind === 'dataset' && dialect === 'v2' ? 'v2 dataset' : kind, name, dialect, ...where };
}

function classifyContent(value: Json): EntityKind | undefined {
  const properties = member(value, 'properties');
  const has = (key: string): boolean => member(properties, key) !== undefined;
  const type = getType(properties);
  if (!isObject(properties)) {
    return getText(value, 'location') && member(value, 'identity') && !getType(value) ? 'factory' : undefined;
  }
  if (isJsonSchema(value) || getType(value).startsWith('microsoft.')) return undefined;
  if (has('activities')) return 'pipeline';
  if (type.endsWith('trigger') || has('runtimeState') || has('pipelines')) return 'trigger';
  if (type !== '' && member(properties, 'pipeline', 'pipelineReference') !== undefined) return 'trigger';
  if (has('availability') || isObject(member(properties, 'location'))) return 'dataset';
  if (has('sqlPool')) return 'dataset';
  if (has('linkedServiceName') && !type.startsWith('hdinsight')) return 'dataset';
  if (type === 'managedidentity' || type === 'serviceprincipal') return 'credential';
  const artifact = ARTIFACT_KEYS.find(([, keys]) => keys.some(has))?.[0];
  if (artifact && type === '' && !has('typeProperties')) return artifact;
  if (OTHER_TYPES.test(type) || has('cells') || has('jobProperties') || has('configs')) return 'other';
  if (type !== '' || has('typeProperties')) return 'linked service';
  if (has('globalParameters') || getText(value, 'location')) return 'factory';
  const keys = Object.keys(properties);
  // Every v2 artifact has annotations, so they show an empty pipeline only beside its own kind of keys.
  const isDraft = has('annotations') && keys.every((key) => DRAFT_PIPELINE_KEY.test(key));
  return nearest('activities', keys) || has('isPaused') || isDraft ? 'pipeline' : undefined;
}

function isJsonSchema(value: Json): boolean {
  return getType(value) === 'object' || /json-schema\.org/.test(getText(value, '$schema') ?? '');
}

/** Why something that was clearly meant as a definition cannot be read as one. */
function findProblem(value: Json, kind: EntityKind | undefined): string | undefined {
  if (!isObject(value)) return undefined;
  const isDefinitionBody = (body: Json | undefined): boolean =>
    ['activities', 'typeProperties', 'availability'].some((key) => member(body, key) !== undefined);
  if (kind !== undefined) {
    const name = member(value, 'name');
    const isNamed = isNumber(name) || (typeof name === 'string' && name.trim() !== '');
    if (isNamed || !isDefinitionBody(member(value, 'properties'))) return undefined;
    return `This ${kind} has no "name". Add one beside "properties"; the file's name does not count.`;
  }
  const misspelt = nearest('properties', Object.keys(value));
  if (misspelt !== undefined && !isJsonSchema(value) && isDefinitionBody(value[misspelt])) {
    return `"${misspelt}" is not known. Did you mean "properties"?`;
  }
  if (member(value, 'typeProperties') === undefined && !getList(value, 'activities').some(getType))
    return undefined;
  return 'This looks like a definition without its wrapper. Write it as {"name": "...", "properties": {...}}.';
}

function detectDialect(kind: EntityKind, properties: Json | undefined): Dialect {
  if (kind === 'dataset') {
    const isV2 =
      !member(properties, 'availability') &&
      (isObject(member(properties, 'linkedServiceName')) ||
        V2_DATASET_KEYS.some((key) => member(properties, key)));
    return isV2 ? 'v2' : 'v1';
  }
  if (kind !== 'pipeline') return 'v2';
  // A manually migrated pipeline may still have v1's start and end, so its activities decide the version.
  const activities = getList(properties, 'activities');
  const some = (test: (activity: Json) => unknown): boolean => activities.some(test);
  if (some((each) => isObject(member(each, 'linkedServiceName')) || member(each, 'dependsOn'))) return 'v2';
  if (some((each) => member(each, 'scheduler') ?? member(getList(each, 'outputs')[0], 'name'))) return 'v1';
  if (some((each) => member(getList(each, 'outputs')[0], 'referenceName'))) return 'v2';
  // Both versions have these two.
  const isOnlyInV2 = (each: Json): boolean =>
    !['HDInsightSpark', 'Copy'].includes(findActivityType(getType(each)) ?? 'Copy');
  if (some(isOnlyInV2)) return 'v2';
  if (member(properties, 'parameters') ?? member(properties, 'annotations')) return 'v2';
  const hasV1Key = ['start', 'end', 'isPaused', 'pipelineMode'].some(
    (key) => member(properties, key) !== undefined,
  );
  return hasV1Key || some((each) => getText(each, 'linkedServiceName')) ? 'v1' : 'v2';
}
