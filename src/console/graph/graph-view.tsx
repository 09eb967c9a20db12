import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { api, loadFactoryLists } from '../core/api';
import { contains, plural } from '../core/format';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { SearchBox, useSearchText } from '../ui/fields';
import { Card, Name, NothingDeployed, PageHeader } from '../ui/layout';
import { Counts, StateIcon } from '../ui/states';
import { Canvas } from './canvas';
import { Edges } from './edges';
import { layOut, toStyle } from './layout';
import { buildLineage, findRelatedNodes, type Lineage, type LineageNode } from './lineage';

/** Laying out more would freeze the page. */
const MAX_NODES = 1000;
const NODE = { width: 270, height: 48 };
const ROW_WIDTH = 1200;

function NodeBody({ node: { name, note, counts, state, notRunnable } }: { node: LineageNode }): VNode {
  return (
    <span class="node-body">
      <span class="grow">
        <strong>
          <Name text={name} />
        </strong>
        <small class="clip">
          {notRunnable && <b>Cannot run · </b>}
          {note}
        </small>
      </span>
      {state && <StateIcon state={state} />}
      {counts && <Counts counts={{ ...counts, Ready: 0, Skipped: 0, Waiting: 0 }} />}
    </span>
  );
}

function Diagram({ lineage, matches }: { lineage: Lineage; matches: string[] }): VNode {
  const { nodes, edges } = lineage;
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const layout = useMemo(
    () =>
      layOut(
        nodes.map(({ id }) => ({ id, ...NODE })),
        edges,
        { direction: 'LR', rowWidth: ROW_WIDTH },
      ),
    [JSON.stringify([[...byId.keys()], edges])],
  );
  // A box that a search removes gets no event when the pointer leaves it.
  const [pointed, setPointed] = useState<{ id: string; layout: object }>();
  const related = pointed?.layout === layout ? findRelatedNodes(lineage, [pointed.id]) : undefined;
  const dimmed = (...ids: string[]): string =>
    related && !ids.every((id) => related.has(id)) ? 'dimmed' : '';
  const sources = Map.groupBy(edges, ({ to }) => to);
  return (
    <Canvas label="Diagram" size={layout} targetKey={matches}>
      <Edges routes={layout.routes} getClass={({ from, to }) => dimmed(from, to)} />
      {layout.boxes.map(({ id, ...box }) => {
        const node = byId.get(id)!;
        const tone = node.notRunnable ? 'blocked' : node.counts?.Failed ? 'bad' : '';
        const after = (sources.get(id) ?? []).map(({ from }) => `After ${byId.get(from)!.name}`);
        return (
          <a
            key={id}
            class={`node ${node.isWork ? 'work' : ''} ${tone} ${dimmed(id)}`}
            href={node.link}
            title={[node.note, node.notRunnable ?? [], after].flat().join('\n')}
            data-target={matches.includes(id)}
            style={toStyle(box)}
            onMouseEnter={() => setPointed({ id, layout })}
            onFocus={() => setPointed({ id, layout })}
            onMouseLeave={() => setPointed(undefined)}
            onBlur={() => setPointed(undefined)}
          >
            <NodeBody node={node} />
          </a>
        );
      })}
    </Canvas>
  );
}

function FilteredDiagram({ whole, searchText }: { whole: Lineage; searchText: string }): VNode {
  const isMatch = ({ name, activity = '' }: LineageNode): boolean =>
    contains(name, searchText) || contains(activity, searchText);
  const matches = whole.nodes.filter(isMatch).map(({ id }) => id);
  const kept = findRelatedNodes(whole, matches);
  if (kept.size === 0) return <Empty title="Nothing has that name" />;
  if (kept.size > MAX_NODES)
    return (
      <Empty title={`${plural(kept.size, 'item')} are too many to draw at once`}>
        Type a name to see what it is connected to.
      </Empty>
    );
  const nodes = whole.nodes.filter(({ id }) => kept.has(id));
  const edges = whole.edges.filter(({ from, to }) => kept.has(from) && kept.has(to));
  return <Diagram lineage={{ nodes, edges }} matches={searchText ? matches : []} />;
}

export function GraphView(): VNode {
  const searchText = useSearchText().trim();
  const query = useQuery([], async () =>
    buildLineage(...(await Promise.all([api('getLineage'), loadFactoryLists()]))),
  );
  return (
    <>
      <PageHeader
        title="Diagram"
        summary="Data flows to the right. Point at anything to see what it depends on, and what depends on it."
      >
        <SearchBox label="Narrow to a name" />
      </PageHeader>
      <Await query={query}>
        {(whole) =>
          whole.nodes.length === 0 ? (
            <NothingDeployed />
          ) : (
            <Card title="Lineage">
              <FilteredDiagram whole={whole} searchText={searchText} />
            </Card>
          )
        }
      </Await>
    </>
  );
}
