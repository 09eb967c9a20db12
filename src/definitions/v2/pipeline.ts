import type { Activity, Pipeline } from '../../model/pipeline';
import { getText } from '../objects';
import { type GlobalParameters, readDeclarations } from '../parameters';
import { explainNotRunnable } from '../pipeline-support';
import type { Place } from '../place';
import { ACTIVITY_SHAPES } from '../shapes/activities';
import { read } from '../shapes/read';
import * as shapes from '../shapes/v2';
import { hintForType } from '../spark-job';
import { READERS } from './activities';
import { getNodesIn, type OutlineNode, readOutline } from './outline';
import { type PipelineScope, rulesFor } from './references';
import { findStorageObstacle } from './storage-obstacles';
import { describeUnsupportedUse, SUPPORTED_USES } from './storage-support';
import { readVariables } from './variables';

export function readV2Pipeline(root: Place, globals: GlobalParameters): Pipeline {
  const properties = root.at('properties');
  const fields = read(properties, shapes.pipeline);
  const outline = readOutline(properties);
  const parameters = readDeclarations(properties.at('parameters'), 'defaultValue');
  const scope: PipelineScope = { root, parameters, variables: [], globals, outline };
  const { declared, ...variables } = readVariables(properties.at('variables'), rulesFor(scope));
  return {
    name: root.entity.name,
    description: getText(properties.value, 'description') || undefined,
    activities: readList(properties.at('activities'), { ...scope, variables: declared }),
    parameters,
    ...variables,
    concurrency: fields?.concurrency,
    paused: false,
    needsWindow: false,
    notRunnable: explainNotRunnable(root.entity, root.context.entityIndex),
  };
}

function readList(list: Place, pipeline: PipelineScope): Activity[] {
  const activities = getNodesIn(pipeline.outline, list).flatMap((node) => readActivity(node, pipeline) ?? []);
  const kept = new Set(activities.map(({ name }) => name));
  return activities.map((each) => ({
    ...each,
    dependsOn: each.dependsOn.filter(({ activity }) => kept.has(activity)),
  }));
}

function readActivity(node: OutlineNode, pipeline: PipelineScope): Activity | undefined {
  const { name, dependsOn, place, type, written } = node;
  if (written.state === 'Inactive')
    return { kind: 'inactive', name, dependsOn, markAs: written.onInactiveMarkAs, type: written.type };
  const use = describeUnsupportedUse(place.value, place.context.entityIndex);
  if (!type || use !== undefined) {
    const limits = use ? ` ${SUPPORTED_USES}` : '';
    const advice = hintForType(written.type) || ' Remove it, or set its "state" to Inactive.';
    place
      .at('type')
      .warn(
        `Activity "${name}" is of type ${written.type}${use ?? ''}, which sparkslice does not run, so its pipeline cannot run.${limits}${advice}`,
      );
    return undefined;
  }
  const obstacle = findStorageObstacle(place.value, place.context.entityIndex);
  if (obstacle) {
    place.at('typeProperties').warn(`Activity "${name}" cannot run, so its pipeline cannot run. ${obstacle}`);
    return undefined;
  }
  read(place, ACTIVITY_SHAPES[type]);
  return READERS[type](
    place,
    { name, dependsOn },
    {
      rules: rulesFor(pipeline, node),
      rulesAt: (moment) => rulesFor(pipeline, node, moment),
      variables: pipeline.variables,
      containers: node.containers,
      readList: (list) => readList(list, pipeline),
    },
  );
}
