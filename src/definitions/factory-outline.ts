/** How the definitions connect, from their JSON alone. Unlike a factory, it has the parts that cannot run. */
import type { SourceFile } from '../model/factory';
import type { Json } from '../model/json';
import { sameName } from '../model/names';
import { type ActivityOutline, labelBranches } from '../model/outline';
import type { DependencyCondition } from '../model/pipeline';
import type { Entity } from './entity';
import { EntityIndex } from './entity-index';
import { findInnerLists, isActive } from './inner-activities';
import { getList, getText, member, valueAt } from './objects';
import { explainNotRunnable, findChild, isUnsupported } from './pipeline-support';
import { SecretRegistry } from './secrets/registry';
import { loadSources } from './sources';
import { findStorageObstacle } from './v2/storage-obstacles';
import { describeUnsupportedUse } from './v2/storage-support';

const CONDITIONS: DependencyCondition[] = ['Succeeded', 'Failed', 'Skipped', 'Completed'];

export interface ActivityWithDatasets extends ActivityOutline {
  inputs: string[];
  outputs: string[];
}

export interface FactoryOutline {
  datasets: string[];
  pipelines: { name: string; hasSlices: boolean; activities: ActivityWithDatasets[] }[];
}

function listDatasets(references: (Json | undefined)[]): string[] {
  return references.flatMap((each) => getText(each, 'referenceName') ?? getText(each, 'name') ?? []);
}

function readDependencies(activity: Json, siblings: Json[]): ActivityOutline['dependsOn'] {
  const names = siblings.map((each) => getText(each, 'name') ?? '');
  return getList(activity, 'dependsOn').flatMap((entry) => {
    const name = names.find((each) => sameName(each, getText(entry, 'activity') ?? ''));
    const written = getList(entry, 'dependencyConditions').map((each) => getText(each) ?? '');
    const conditions = CONDITIONS.filter((each) => written.some((text) => sameName(text, each)));
    return name === undefined ? [] : { activity: name, conditions };
  });
}

function explainActivity(activity: Json, pipeline: Entity, index: EntityIndex): string | undefined {
  const use = pipeline.dialect === 'v2' ? describeUnsupportedUse(activity, index) : undefined;
  const obstacle = pipeline.dialect === 'v2' && use === undefined && findStorageObstacle(activity, index);
  if (obstacle) return obstacle;
  if (isUnsupported(activity, pipeline.dialect, index))
    return `sparkslice does not run activities of type ${getText(activity, 'type')}${use ?? ''}.`;
  const child = findChild(activity, index);
  const reason = child && explainNotRunnable(child, index);
  return reason && `Its pipeline cannot run. ${reason}`;
}

function outlineList(
  list: Json | undefined,
  container: ActivityOutline['container'],
  pipeline: Entity,
  index: EntityIndex,
): ActivityWithDatasets[] {
  const siblings = getList(list);
  return siblings.flatMap((activity) => {
    const [name, type] = [getText(activity, 'name') ?? '', getText(activity, 'type') ?? ''];
    const settings = member(activity, 'typeProperties');
    const isInactive = !isActive(activity);
    const cases = getList(settings, 'cases').map((each) => member(each, 'value'));
    const outline: ActivityWithDatasets = {
      name,
      type,
      dependsOn: readDependencies(activity, siblings),
      container,
      ...labelBranches(
        isInactive ? '' : type,
        cases.map((value) => getText(value) ?? JSON.stringify(value)),
      ),
      isInactive,
      childPipeline: findChild(activity, index)?.name,
      notRunnable: isInactive ? undefined : explainActivity(activity, pipeline, index),
      inputs: listDatasets([...getList(activity, 'inputs'), member(settings, 'dataset')]),
      outputs: listDatasets(getList(activity, 'outputs')),
    };
    const inner = (isInactive ? [] : findInnerLists(activity)).flatMap((path, branch) =>
      outlineList(valueAt(activity, path), { name, branch }, pipeline, index),
    );
    return [outline, ...inner];
  });
}

/** A v1 activity follows those that write its inputs. */
function orderByDatasets(activities: ActivityWithDatasets[]): ActivityWithDatasets[] {
  return activities.map((activity) => {
    const isInput = (dataset: string): boolean => activity.inputs.some((input) => sameName(input, dataset));
    const writers = activities.filter((other) => other !== activity && other.outputs.some(isInput));
    return {
      ...activity,
      dependsOn: writers.map(({ name }) => ({ activity: name, conditions: ['Succeeded'] })),
    };
  });
}

/** `files` are those of a stored version, which hold no secret. */
export function outlineFactory(files: SourceFile[]): FactoryOutline {
  const { entities, unreadFiles } = loadSources({ files }, new SecretRegistry(), []);
  const index = new EntityIndex(entities, unreadFiles);
  return {
    datasets: [...index.all('dataset'), ...index.all('v2 dataset')].map(({ name }) => name),
    pipelines: index.all('pipeline').map((pipeline) => {
      const hasSlices = pipeline.dialect === 'v1';
      const activities = outlineList(
        member(pipeline.value, 'properties', 'activities'),
        null,
        pipeline,
        index,
      );
      return {
        name: pipeline.name,
        hasSlices,
        activities: hasSlices ? orderByDatasets(activities) : activities,
      };
    }),
  };
}
