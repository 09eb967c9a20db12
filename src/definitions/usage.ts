/** What no runnable pipeline uses never refuses the factory. */
import { isEventTriggerType } from '../model/event';
import { sameName } from '../model/names';
import { type Entity, getPropertiesType } from './entity';
import type { EntityIndex } from './entity-index';
import { nearest } from './message-text';
import { foldCase, getText, isEmpty, isObject, member, valueAt } from './objects';
import { mayRun } from './pipeline-support';
import { findPlaceholder } from './placeholders';
import type { ReadContext } from './read-context';
import { TRIGGER_SHAPES } from './shapes/v2';
import { findPipelineReferences } from './v2/binding';

function isStoppedInFile({ value }: Entity): boolean {
  return ['', 'stopped', 'disabled'].includes(foldCase(getText(value, 'properties', 'runtimeState') ?? ''));
}

/** Release 0.1.1 ignored event triggers, so it deployed factories with unfinished ones. */
function isStoppedEventTrigger(entity: Entity): boolean {
  return isEventTriggerType(getPropertiesType(entity)) && isStoppedInFile(entity);
}

/** What is unknown, such as the result of an ARM expression that failed, may start anything. */
function mayStartRuns(trigger: Entity, index: EntityIndex, runnable: Set<Entity>): boolean {
  const [properties, type] = [member(trigger.value, 'properties'), getPropertiesType(trigger)];
  if (!isObject(properties) || findPlaceholder(type)) return true;
  if (!['', ...Object.keys(TRIGGER_SHAPES).map(foldCase)].includes(type)) return false;
  const bindings = [member(properties, 'pipeline'), member(properties, 'pipelines')].flat();
  const references = [
    ...bindings.filter((each) => !isEmpty(each)).map((each) => member(each, 'pipelineReference')),
    ...findPipelineReferences(properties).map((path) => valueAt(properties, path)),
  ];
  return references.some((reference) => {
    const name = getText(reference) ?? getText(reference, 'referenceName');
    if (name === undefined || findPlaceholder(name)) return true;
    const pipeline = index.find('pipeline', name);
    if (pipeline) return runnable.has(pipeline);
    // The missing pipeline may be one that could run, and that the user expects to.
    const names = [...runnable].map((each) => each.name);
    return !isStoppedInFile(trigger) || nearest(name, names) !== undefined;
  });
}

/** The pipelines that may run, the triggers that may start them, and all that these depend on. */
function findUsedEntities(
  { entityIndex: index, dependencies }: ReadContext,
  entities: Entity[],
): Set<Entity> {
  // Where a name is defined twice, it is used if either definition would be.
  const select = (kind: Entity['kind'], test: (entity: Entity) => boolean): Entity[] =>
    entities.flatMap((each) => (each.kind === kind && test(each) ? (index.find(kind, each.name) ?? []) : []));
  const runnable = new Set(select('pipeline', (each) => mayRun(each, index)));
  const used = new Set([...runnable, ...select('trigger', (each) => mayStartRuns(each, index, runnable))]);
  for (const entity of used) for (const needed of dependencies.get(entity) ?? []) used.add(needed);
  return used;
}

/** Turns the errors of unused definitions into warnings. Those definitions still stay out of the factory. */
export function downgradeUnusedErrors(
  context: ReadContext,
  entities: Entity[],
  startedTriggers: string[] = [],
): void {
  // Files without any activity are being checked for their own sake.
  if (entities.every(({ value }) => isEmpty(member(value, 'properties', 'activities')))) return;
  const used = findUsedEntities(context, entities);
  for (const finding of context.findings) {
    const { severity, invalidates: entity } = finding;
    if (severity !== 'error' || typeof entity !== 'object') continue;
    const isStopped =
      isStoppedEventTrigger(entity) && !startedTriggers.some((name) => sameName(name, entity.name));
    if (used.has(entity) && !isStopped) continue;
    const unused = isStopped ? 'it is stopped' : 'no pipeline that can run uses it';
    const why = entity.kind === 'pipeline' ? 'this pipeline cannot run anyway' : unused;
    const what = entity.kind === 'factory' || entity.kind === 'pipeline' ? 'It' : `"${entity.name}"`;
    finding.severity = 'warning';
    finding.message += ` (${what} is left out: ${why}.)`;
  }
}
