/** A pipeline's activities before their settings are read: their names, their order and what holds them. */
import type { z } from 'zod';
import { nameKey, sameName } from '../../model/names';
import type { Activity } from '../../model/pipeline';
import { findUpstream, readActivities } from '../activities';
import { checkName } from '../check-name';
import { findInnerLists, isActive } from '../inner-activities';
import { didYouMean, quote } from '../message-text';
import { formatPath, getText } from '../objects';
import type { Place } from '../place';
import { type ActivityType, findActivityType } from '../shapes/activities';
import { read, readItems } from '../shapes/read';
import { activityNode } from '../shapes/v2';

export interface OutlineNode {
  name: string;
  place: Place;
  written: z.infer<typeof activityNode>;
  /** Undefined for an inactive activity, and for a type that sparkslice does not run. */
  type?: ActivityType;
  dependsOn: Activity['dependsOn'];
  /** The names in its own list that have ended when it starts. */
  upstream: Set<string>;
  /** Outermost first. */
  containers: OutlineNode[];
  /** The path of its list. */
  list: string;
}

export interface Outline {
  /** Every name, also of activities that are too broken to be a node. */
  names: string[];
  nodes: OutlineNode[];
}

export function readOutline(properties: Place): Outline {
  const getInner = (place: Place): Place[] => getLists(place).flatMap((list) => list.items());
  const flatten = (place: Place): Place[] => [place, ...getInner(place).flatMap(flatten)];
  const top = readActivities(properties, flatten);
  const names = getNames(top.flatMap(flatten));
  return { names, nodes: readList(properties.at('activities'), top, [], names) };
}

export function getNodesIn({ nodes }: Outline, list: Place): OutlineNode[] {
  const path = formatPath(list.path);
  return nodes.filter((node) => node.list === path);
}

function getLists(activity: Place): Place[] {
  return isActive(activity.value) ? findInnerLists(activity.value).map((path) => activity.follow(path)) : [];
}

function getNames(places: Place[]): string[] {
  return places.flatMap(({ value }) => getText(value, 'name') ?? []);
}

function readList(list: Place, places: Place[], containers: OutlineNode[], all: string[]): OutlineNode[] {
  const siblings = getNames(places);
  const nodes = places.flatMap((place): OutlineNode[] => {
    const written = read(place, activityNode);
    if (!written) return [];
    const { name, state } = written;
    checkName(place.at('name'), name);
    // What can run is decided from the plain text, so a number or a wrapped value must not pass for a type.
    if (getText(place.value, 'type') === undefined)
      return place.at('type').error('"type" must be plain text, such as "HDInsightSpark".') ?? [];
    const type = state === 'Active' ? findActivityType(written.type) : undefined;
    const dependsOn = readDependencies(place, written, siblings, all);
    return [
      { name, place, written, type, dependsOn, upstream: new Set(), containers, list: formatPath(list.path) },
    ];
  });
  const graph = new Map(
    nodes.map(({ name, dependsOn }) => [name, dependsOn.map(({ activity }) => activity)]),
  );
  for (const node of nodes) node.upstream = findUpstream(node.name, (each) => graph.get(each) ?? []);
  checkCycles(nodes);
  nodes.forEach(checkNesting);
  return nodes.flatMap((node) => [
    node,
    ...getLists(node.place).flatMap((inner) => readList(inner, readItems(inner), [...containers, node], all)),
  ]);
}

function readDependencies(
  place: Place,
  { dependsOn }: OutlineNode['written'],
  siblings: string[],
  all: string[],
): Activity['dependsOn'] {
  return dependsOn.flatMap(({ activity: written, dependencyConditions }, index) => {
    const entry = place.at('dependsOn').items()[index] ?? place.at('dependsOn');
    const activity = siblings.find((name) => nameKey(name) === nameKey(written));
    if (dependencyConditions.length === 0) {
      entry.error('"dependencyConditions" is missing or empty. Add one, such as ["Succeeded"].');
    }
    if (activity !== undefined) return [{ activity, conditions: [...new Set(dependencyConditions)] }];
    const message = all.some((name) => sameName(name, written))
      ? `"dependsOn" can name only activities of the same list, and ${quote(written)} is in another. Put the dependency on the activity that holds the inner one.`
      : `No activity here is named ${quote(written)}.${didYouMean(written, siblings) || ' Correct the name.'}`;
    entry.at('activity').error(message);
    return [];
  });
}

function checkCycles(nodes: OutlineNode[]): void {
  const upstream = new Map(nodes.map((node) => [node.name, node.upstream]));
  const reported = new Set<string>();
  for (const node of nodes) {
    const others = [...node.upstream].filter((each) => upstream.get(each)?.has(node.name));
    if (others.length === 0 || reported.has(node.name)) continue;
    for (const name of others) reported.add(name);
    const cycle = [node.name, ...others.filter((name) => name !== node.name), node.name];
    node.place
      .at('dependsOn')
      .error(
        `These activities wait for each other in a cycle: ${cycle.join(' -> ')}. Remove one dependency.`,
      );
  }
}

function isBranching({ type }: OutlineNode): boolean {
  return type === 'IfCondition' || type === 'Switch';
}

/** Data Factory's rule. It also lets one iteration number identify an inner activity's run. */
function checkNesting(node: OutlineNode): void {
  const isLoop = node.type === 'ForEach' || node.type === 'Until';
  const holder = node.containers.findLast((each) => isLoop || (isBranching(node) && isBranching(each)));
  if (!holder) return;
  node.place
    .at('type')
    .error(
      `The ${node.type} "${node.name}" cannot be inside the ${holder.type} "${holder.name}". Move it to a child pipeline, and run that with ExecutePipeline.`,
    );
}
