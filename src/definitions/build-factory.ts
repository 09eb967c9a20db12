import { isEventTriggerType } from '../model/event';
import type { Factory } from '../model/factory';
import { parseJson, stringifyJson } from '../model/json-text';
import { nameKey } from '../model/names';
import type { Pipeline } from '../model/pipeline';
import type { Schedule } from '../model/schedule';
import { checkName } from './check-name';
import { findCycles } from './cycles';
import { type Entity, type EntityKind, getPropertiesType } from './entity';
import { readGlobalParameters, sortFactories } from './global-parameters';
import { findBlockingTypes, type PipelineSupport } from './pipeline-support';
import { Place } from './place';
import { findPlaceholder } from './placeholders';
import { addDependency, type ReadContext } from './read-context';
import { readLinkedService } from './services/linked-service';
import { readJobDefinition, readNotebook, readSparkConfiguration, readSparkPool } from './synapse/artifacts';
import { listOwnWorkspace, selectUsedArtifacts } from './synapse/used-artifacts';
import { readDataset } from './v1/dataset';
import { findPrivateDatasets, readV1Pipeline } from './v1/pipeline';
import { buildSchedules } from './v1/schedules';
import { checkChildPipelines } from './v2/child-pipelines';
import { readEventTrigger } from './v2/event-trigger';
import { readV2Pipeline } from './v2/pipeline';
import { readTrigger } from './v2/trigger';
import { findUnusableServices, invalidEntities, reportMissingSettings } from './validity';

export const DEFAULT_FACTORY_NAME = 'sparkslice';

/** Reads every entity, and keeps what is valid and needs nothing invalid. */
export function buildFactory(
  context: ReadContext,
  entities: Entity[],
): { factory: Factory; pipelines: PipelineSupport[] } {
  const readAll = <T>(kind: EntityKind, reader: (root: Place) => T | undefined): Map<Entity, T> => {
    const results = context.entityIndex.all(kind).flatMap((entity) => {
      const root = new Place(context, entity);
      const result = reader(root);
      return result === undefined ? [] : [[entity, result] as const];
    });
    return new Map(results);
  };
  readAll('pipeline', addPrivateDatasets);
  for (const kind of ['linked service', 'dataset', 'pipeline', 'trigger'] as const) {
    readAll(kind, (root) => checkName(root.at('name'), root.entity.name));
  }

  const factories = sortFactories(entities.filter(({ kind }) => kind === 'factory'));
  const globals = readGlobalParameters(context, factories);
  const services = readAll('linked service', readLinkedService);
  for (const service of findUnusableServices(context)) context.entityIndex.unusableServices.add(service);
  const jobDefinitions = readAll('Spark job definition', readJobDefinition);
  const notebooks = readAll('notebook', readNotebook);
  const configurations = readAll('Spark configuration', readSparkConfiguration);
  const pools = readAll('Spark pool', readSparkPool);
  for (const [entity, artifact] of [...jobDefinitions, ...notebooks]) context.artifacts.set(entity, artifact);
  const v1 = readAll('pipeline', (root) => (root.entity.dialect === 'v1' ? readV1Pipeline(root) : undefined));
  const v2 = readAll('pipeline', (root) =>
    root.entity.dialect === 'v2' ? readV2Pipeline(root, globals) : undefined,
  );
  checkChildPipelines(context, [...v2.keys()]);
  const pipelines = new Map<Entity, Pipeline>([
    ...[...v1].map(([entity, each]) => [entity, each.pipeline] as const),
    ...v2,
  ]);
  const isForEvents = ({ entity }: Place): boolean => isEventTriggerType(getPropertiesType(entity));
  const eventTriggers = readAll('trigger', (root) =>
    isForEvents(root) ? readEventTrigger(root, pipelines) : undefined,
  );
  const schedules: [Entity, Schedule][] = [
    ...buildSchedules(readAll('dataset', readDataset), [...v1.values()]),
    ...[
      ...readAll('trigger', (root) => (isForEvents(root) ? undefined : readTrigger(root, pipelines))),
    ].flatMap(([entity, each]) => each.map((schedule): [Entity, Schedule] => [entity, schedule])),
  ];
  checkSchedules(context, schedules);
  reportMissingSettings(
    context,
    [...pipelines].filter(([, pipeline]) => !pipeline.notRunnable).map(([entity]) => entity),
  );

  const invalid = invalidEntities(context);
  const valid = <T>(built: Iterable<readonly [Entity, T]>): T[] =>
    [...built].filter(([entity]) => !invalid.has(entity)).map(([, each]) => each);
  const factory: Factory = {
    name: factories.find(({ name }) => name !== '' && !findPlaceholder(name))?.name ?? DEFAULT_FACTORY_NAME,
    globalParameters: Object.fromEntries(
      valid(
        [...globals.declared.values()].map(({ entity, name, value }) => [entity, [name, value]] as const),
      ),
    ),
    linkedServices: [...valid(services), ...listOwnWorkspace(valid(pipelines))],
    pipelines: valid(pipelines),
    schedules: valid(schedules),
    eventTriggers: valid(eventTriggers).length > 0 ? valid(eventTriggers) : undefined,
    synapse: selectUsedArtifacts(valid(pipelines), {
      jobDefinitions: valid(jobDefinitions),
      notebooks: valid(notebooks),
      configurations: valid(configurations),
      pools: valid(pools),
    }),
  };
  const support = context.entityIndex.all('pipeline').map((entity) => ({
    name: entity.name,
    runnable: !invalid.has(entity) && !pipelines.get(entity)?.notRunnable,
    blockedBy: findBlockingTypes(entity, context.entityIndex),
    hasErrors: invalid.has(entity),
  }));
  // It is stored as JSON, so it is handed out as it will come back: without the keys that are undefined.
  return { factory: parseJson<Factory>(stringifyJson(factory)), pipelines: support };
}

function addPrivateDatasets(root: Place): undefined {
  if (root.entity.dialect !== 'v1') return;
  for (const dataset of findPrivateDatasets(root)) {
    if (root.context.entityIndex.add(dataset)) addDependency(root.context, dataset, root.entity);
    else
      root
        .at('properties', 'datasets')
        .error(`Another dataset is named "${dataset.name}" too. Rename this one.`);
  }
}

function checkSchedules(context: ReadContext, schedules: [Entity, Schedule][]): void {
  const owners = new Map<string, Entity>();
  for (const [entity, { name }] of schedules) {
    if (owners.has(nameKey(name))) {
      new Place(context, entity)
        .at('name')
        .error(`A dataset is named "${name}" too, and each needs a schedule of that name. Rename one.`);
    }
    owners.set(nameKey(name), entity);
  }
  for (const cycle of findCycles(schedules.map(([, schedule]) => schedule))) {
    const entity = owners.get(nameKey(cycle[0] ?? ''));
    if (!entity) continue;
    const fix =
      entity.kind === 'trigger'
        ? 'give it an "offset" that ends before the window starts'
        : 'give it a "startTime" and "endTime" in the past';
    new Place(context, entity)
      .at('name')
      .error(
        `These wait for each other in a cycle: ${cycle.join(' -> ')}. Remove one dependency, or ${fix}.`,
      );
  }
}
