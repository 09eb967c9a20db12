import type { ApiSchedule } from '../../api/objects';
import type { ReplyOf } from '../../api/routes';
import { nameKey } from '../../model/names';
import type { FactoryLists } from '../core/api';
import { links } from '../core/router';
import { describeEventTrigger, describeSchedule } from '../schedule/describe';
import type { Edge } from './layout';

export interface LineageNode {
  id: string;
  /** A pipeline or an activity, as opposed to a dataset or a trigger. */
  isWork: boolean;
  name: string;
  /** In a v1 pipeline. */
  activity?: string;
  note: string;
  link: string;
  counts?: ApiSchedule['counts'];
  state?: 'Paused' | 'Stopped';
  notRunnable?: string;
}

export interface Lineage {
  nodes: LineageNode[];
  edges: Edge[];
}

const toDataId = (name: string): string => `data/${nameKey(name)}`;
const toPipelineId = (name: string): string => `pipeline/${nameKey(name)}`;

/**
 * Data flows from inputs through an activity into its outputs, and a trigger comes before its pipeline. A v1 pipeline
 * has a box for each activity, since each has its own inputs. A v2 pipeline is one box, which leads to its children.
 */
export function buildLineage(
  defined: ReplyOf<'getLineage'>,
  { schedules, pipelines, eventTriggers }: FactoryLists,
): Lineage {
  const nodes = new Map<string, LineageNode>();
  const edges = new Map<string, Edge>();
  const join = (from: string, to: string): unknown => edges.set(JSON.stringify([from, to]), { from, to });
  const addDataset = (name: string, note: string): string => {
    const id = toDataId(name);
    if (!nodes.has(id)) nodes.set(id, { id, isWork: false, name, note, link: links.author({ name }) });
    return id;
  };
  for (const schedule of schedules) {
    const { name, counts, stopped } = schedule;
    const id = toDataId(name);
    const [note, link] = [describeSchedule(schedule), links.schedule(name)];
    nodes.set(id, { id, isWork: false, name, note, link, counts, state: stopped ? 'Stopped' : undefined });
    if (!schedule.trigger) continue;
    for (const input of schedule.inputs) join(toDataId(input), id);
    for (const pipeline of schedule.pipelines) join(id, toPipelineId(pipeline));
  }
  for (const trigger of eventTriggers) {
    const { name, stopped, pipelines: started } = trigger;
    const id = `trigger/${name}`;
    const [note, link] = [
      describeEventTrigger(trigger),
      started[0] ? links.pipeline(started[0]) : links.author({ name }),
    ];
    nodes.set(id, { id, isWork: false, name, note, link, state: stopped ? 'Stopped' : undefined });
    for (const pipeline of started) join(id, toPipelineId(pipeline));
  }
  const byName = new Map(pipelines.map((pipeline) => [pipeline.name, pipeline]));
  for (const { name, hasSlices, activities } of defined.pipelines) {
    const { paused, notRunnable } = byName.get(name) ?? {};
    const box = {
      isWork: true,
      name,
      link: links.pipeline(name),
      state: paused ? ('Paused' as const) : undefined,
    };
    let id = toPipelineId(name);
    if (!hasSlices) nodes.set(id, { ...box, id, note: 'Pipeline', notRunnable: notRunnable ?? undefined });
    for (const activity of activities.filter(({ isInactive }) => !isInactive)) {
      if (hasSlices) {
        id = `${toPipelineId(name)}/${activity.name}`;
        nodes.set(id, {
          ...box,
          id,
          activity: activity.name,
          note: `${activity.name} · ${activity.type}`,
          notRunnable: activity.notRunnable,
        });
      }
      for (const input of activity.inputs) join(addDataset(input, 'Dataset'), id);
      for (const output of activity.outputs) join(id, addDataset(output, 'Dataset'));
      if (activity.childPipeline) join(id, toPipelineId(activity.childPipeline));
    }
  }
  for (const name of defined.datasets) addDataset(name, 'Dataset · not connected');
  return {
    nodes: [...nodes.values()],
    edges: [...edges.values()].filter(({ from, to }) => nodes.has(from) && nodes.has(to)),
  };
}

/** The given nodes, with everything upstream and downstream of them. */
export function findRelatedNodes({ edges }: Lineage, ids: string[]): Set<string> {
  const reach = (near: 'from' | 'to', far: 'from' | 'to'): Set<string> => {
    const byNearEnd = Map.groupBy(edges, (edge) => edge[near]);
    const reached = new Set(ids);
    for (const id of reached) for (const edge of byNearEnd.get(id) ?? []) reached.add(edge[far]);
    return reached;
  };
  return new Set([...reach('from', 'to'), ...reach('to', 'from')]);
}
