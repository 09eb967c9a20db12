/** Which pipelines sparkslice can run, from their JSON alone, so that it is known of those with errors too. */
import type { Json } from '../model/json';
import type { Dialect, Entity } from './entity';
import type { EntityIndex } from './entity-index';
import { listActiveActivities } from './inner-activities';
import { foldCase, getText, getType, isObject, member, type Path } from './objects';
import { findPlaceholder } from './placeholders';
import { findActivityType } from './shapes/activities';
import { isSparkType } from './spark-job';
import { findStorageObstacle } from './v2/storage-obstacles';
import { describeUnsupportedUse } from './v2/storage-support';

export interface PipelineSupport {
  name: string;
  runnable: boolean;
  /** The activity types that keep it from running, those of inner activities and child pipelines included. */
  blockedBy: string[];
  hasErrors: boolean;
}

/** The v2 pipeline that an ExecutePipeline activity runs. */
export function findChild(activity: Json, index: EntityIndex): Entity | undefined {
  if (getType(activity) !== 'executepipeline') return undefined;
  const reference = member(activity, 'typeProperties', 'pipeline');
  const child = index.find('pipeline', getText(reference) ?? getText(reference, 'referenceName') ?? '');
  return child?.dialect === 'v2' ? child : undefined;
}

/** The v2 pipelines that it runs itself, each with the path of the ExecutePipeline activity. */
export function findChildren(pipeline: Entity, index: EntityIndex): { child: Entity; path: Path }[] {
  return listActiveActivities(pipeline.value).flatMap(({ value, path }) => {
    const child = findChild(value, index);
    return child ? [{ child, path }] : [];
  });
}

/** The pipeline, then its children at any depth. */
function listWithChildren(pipeline: Entity, index: EntityIndex): Entity[] {
  const pipelines = new Set([pipeline]);
  if (pipeline.dialect === 'v2')
    for (const each of pipelines) for (const { child } of findChildren(each, index)) pipelines.add(child);
  return [...pipelines];
}

function getWrittenType(activity: Json): string {
  return getText(activity, 'type') ?? '';
}

/** An activity whose type is missing blocks nothing: that is an error to fix. */
export function isUnsupported(activity: Json, dialect: Dialect, index: EntityIndex): boolean {
  if (
    dialect === 'v2' &&
    (describeUnsupportedUse(activity, index) ?? findStorageObstacle(activity, index)) !== undefined
  )
    return true;
  const type = getWrittenType(activity);
  const isSupported = dialect === 'v1' ? isSparkType : findActivityType;
  return type !== '' && !findPlaceholder(type) && !isSupported(type);
}

function findBlockingActivities({ value, dialect }: Entity, index: EntityIndex): Json[] {
  const activities = listActiveActivities(value).map((each) => each.value);
  const blocking = activities.filter((activity) => isUnsupported(activity, dialect, index));
  // A v1 pipeline runs its Spark activities whatever else it has.
  return dialect === 'v1' && blocking.length < activities.length ? [] : blocking;
}

/** In alphabetical order. */
export function findBlockingTypes(pipeline: Entity, index: EntityIndex): string[] {
  const blocking = listWithChildren(pipeline, index)
    .flatMap((each) => findBlockingActivities(each, index))
    .map(getWrittenType);
  const distinct = new Map(blocking.toReversed().map((type) => [foldCase(type), type]));
  return [...distinct.values()].sort((a, b) => a.localeCompare(b, 'en'));
}

/** False where the activities are unknown, as behind an ARM expression that failed. */
function isEmptyDraft({ value }: Entity): boolean {
  const properties = member(value, 'properties');
  if (!isObject(properties)) return false;
  const activities = member(properties, 'activities') ?? [];
  return Array.isArray(activities) && activities.length === 0;
}

/** One sentence on why it would not run even without errors. */
export function explainNotRunnable(pipeline: Entity, index: EntityIndex): string | undefined {
  for (const each of listWithChildren(pipeline, index)) {
    const child = each === pipeline ? undefined : `child pipeline "${each.name}"`;
    if (isEmptyDraft(each)) return `${child ? `Its ${child}` : 'It'} has no activities.`;
    const [activity] = findBlockingActivities(each, index);
    if (activity === undefined) continue;
    const name = `activity "${getText(activity, 'name') ?? ''}"`;
    const subject = child ? `The ${name} of its ${child}` : `Its ${name}`;
    const use = each.dialect === 'v2' ? describeUnsupportedUse(activity, index) : undefined;
    const obstacle = each.dialect === 'v2' && use === undefined && findStorageObstacle(activity, index);
    if (obstacle) return `${subject} cannot run. ${obstacle}`;
    return `${subject} is of type ${getWrittenType(activity)}${use ?? ''}, which sparkslice does not run.`;
  }
  return undefined;
}

/** Whether it would run once any errors were fixed. */
export function mayRun(pipeline: Entity, index: EntityIndex): boolean {
  return explainNotRunnable(pipeline, index) === undefined;
}
