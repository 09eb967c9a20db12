import { graphlib, layout } from '@dagrejs/dagre';

export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

export interface Edge {
  from: string;
  to: string;
  label?: string;
}

export interface Route extends Edge {
  points: Point[];
  labelAt: Point;
}

/** `x` and `y` are of each box's top left corner. Boxes are in reading order. */
export interface Layout<Box> extends Size {
  boxes: (Box & Point)[];
  routes: Route[];
}

interface Options {
  direction: 'TB' | 'LR';
  /** Parts that no edge joins go side by side up to this width, and then into a new row. */
  rowWidth: number;
}

const GAP = 20;
const LABEL = { height: 16, widthPerCharacter: 6.5 };

function layOutPart<Box extends Size & { id: string }>(
  boxes: Box[],
  edges: Edge[],
  rankdir: string,
): Layout<Box> {
  const graph = new graphlib.Graph({ multigraph: true });
  const whole = { rankdir, nodesep: GAP, ranksep: 36, width: 0, height: 0 };
  graph.setGraph(whole);
  const placed = boxes.map(({ id, width, height }) => {
    const node = { width, height, x: 0, y: 0 };
    graph.setNode(id, node);
    return node;
  });
  const lines = edges.map(({ from, to, label }, at) => {
    const size = label && { width: label.length * LABEL.widthPerCharacter, height: LABEL.height };
    const line = { ...size, labelpos: 'c', x: 0, y: 0, points: [] as Point[] };
    graph.setEdge(from, to, line, String(at));
    return line;
  });
  layout(graph);
  return {
    width: whole.width,
    height: whole.height,
    boxes: placed
      .map(({ x, y, width, height }, at) => ({ ...boxes[at]!, x: x - width / 2, y: y - height / 2 }))
      .sort((a, b) => (rankdir === 'TB' ? a.y - b.y || a.x - b.x : a.x - b.x || a.y - b.y)),
    routes: lines.map(({ points, x, y }, at) => ({ ...edges[at]!, points, labelAt: { x, y } })),
  };
}

/** dagre would put all unconnected parts in one row, and takes far longer over them together. */
export function layOut<Box extends Size & { id: string }>(
  boxes: Box[],
  edges: Edge[],
  { direction, rowWidth }: Options,
): Layout<Box> {
  const graph = new graphlib.Graph<object, object, object>();
  const byId = new Map(boxes.map((box) => [box.id, box]));
  // The prefix keeps the order of names that are numbers.
  for (const { id } of boxes) graph.setNode(`#${id}`);
  for (const { from, to } of edges) graph.setEdge(`#${from}`, `#${to}`);
  const whole: Layout<Box> = { width: 0, height: 0, boxes: [], routes: [] };
  let corner: Point = { x: 0, y: 0 };
  for (const component of graphlib.alg.components(graph)) {
    const ids = new Set(component.map((id) => id.slice(1)));
    const part = layOutPart(
      [...ids].map((id) => byId.get(id)!),
      edges.filter(({ from }) => ids.has(from)),
      direction,
    );
    if (corner.x > 0 && corner.x + part.width > rowWidth) corner = { x: 0, y: whole.height + GAP };
    const move = <T extends Point>(point: T): T => ({
      ...point,
      x: point.x + corner.x,
      y: point.y + corner.y,
    });
    whole.boxes.push(...part.boxes.map(move));
    whole.routes.push(
      ...part.routes.map((route) => ({
        ...route,
        points: route.points.map(move),
        labelAt: move(route.labelAt),
      })),
    );
    whole.width = Math.max(whole.width, corner.x + part.width);
    whole.height = Math.max(whole.height, corner.y + part.height);
    corner = { x: corner.x + part.width + GAP, y: corner.y };
  }
  return whole;
}

export function toStyle({ x, y, width, height }: Size & Partial<Point>): Record<string, string> {
  return { left: `${x ?? 0}px`, top: `${y ?? 0}px`, width: `${width}px`, height: `${height}px` };
}
