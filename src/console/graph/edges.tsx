import type { VNode } from 'preact';
import type { Point, Route } from './layout';

/** A curve from the first point to the last that bends at those between. */
function toCurve([first, ...rest]: Point[]): string {
  const bends = rest.slice(0, -1).map(({ x, y }, at) => {
    const next = rest[at + 1]!;
    const end = at === rest.length - 2 ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
    return `Q${x},${y} ${end.x},${end.y}`;
  });
  return `M${first!.x},${first!.y} ${bends.join(' ')}`;
}

/** Drawn as a shape, since an SVG marker cannot take its line's colour in every browser. */
function Arrowhead({ points }: { points: Point[] }): VNode {
  const [before, { x, y }] = [points.at(-2)!, points.at(-1)!];
  const degrees = (Math.atan2(y - before.y, x - before.x) * 180) / Math.PI;
  return <polygon points="0,0 -7,-3.5 -7,3.5" transform={`translate(${x} ${y}) rotate(${degrees})`} />;
}

export function Edges({ routes, getClass }: { routes: Route[]; getClass: (route: Route) => string }): VNode {
  return (
    <svg class="edges" aria-hidden="true">
      {routes.map((route, at) => (
        <g key={at} class={getClass(route)}>
          <path d={toCurve(route.points)} />
          <Arrowhead points={route.points} />
          {route.label && <text {...route.labelAt}>{route.label}</text>}
        </g>
      ))}
    </svg>
  );
}
