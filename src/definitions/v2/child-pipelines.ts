/** Checks that the calls between pipelines come to an end, and soon enough. */
import type { Entity } from '../entity';
import { LIMITS } from '../limits';
import { findChildren } from '../pipeline-support';
import { Place } from '../place';
import type { ReadContext } from '../read-context';

interface Call {
  child: Entity;
  place: Place;
}

type Calls = Map<Entity, Call[]>;

/** Each mistake is reported once. The pipelines above it are invalid too, since they depend on their children. */
export function checkChildPipelines(context: ReadContext, pipelines: Entity[]): void {
  const calls: Calls = new Map(
    pipelines.map((entity) => [
      entity,
      findChildren(entity, context.entityIndex).map(({ child, path }) => ({
        child,
        place: new Place(context, entity).follow(path).at('typeProperties', 'pipeline'),
      })),
    ]),
  );
  const depths = findDepths(calls);
  for (const [entity, depth] of depths)
    if (depth === LIMITS.childPipelineDepth + 1) reportChain(entity, calls, depths);
  reportCycles(calls, depths);
}

/** The longest chain of children below each pipeline. One that leads to a cycle has none. */
function findDepths(calls: Calls): Map<Entity, number> {
  const waitsFor = new Map(
    [...calls].map(([entity, own]) => [entity, new Set(own.map(({ child }) => child))]),
  );
  const parents = new Map([...calls.keys()].map((entity) => [entity, [] as Entity[]]));
  for (const [entity, children] of waitsFor) for (const child of children) parents.get(child)?.push(entity);
  const depths = new Map([...calls].filter(([, own]) => own.length === 0).map(([entity]) => [entity, 0]));
  // The map grows in order of depth, so the last child to be reached is the deepest.
  for (const [entity, depth] of depths) {
    for (const parent of parents.get(entity) ?? []) {
      waitsFor.get(parent)?.delete(entity);
      if (waitsFor.get(parent)?.size === 0) depths.set(parent, depth + 1);
    }
  }
  return depths;
}

function reportChain(top: Entity, calls: Calls, depths: Map<Entity, number>): void {
  const findDeepest = (entity: Entity): Call | undefined =>
    calls.get(entity)?.find(({ child }) => depths.get(child) === (depths.get(entity) ?? 0) - 1);
  const chain: Call[] = [];
  for (let call = findDeepest(top); call; call = findDeepest(call.child)) chain.push(call);
  chain[0]?.place.warn(
    `"pipeline" starts a chain of ${chain.length} child pipelines; the limit is ${LIMITS.childPipelineDepth}: ${describeCalls(top, chain)}. The call past the limit will fail. Run some of them from a pipeline higher up.`,
  );
}

function reportCycles(calls: Calls, depths: Map<Entity, number>): void {
  const seen = new Set(depths.keys());
  for (let entity of calls.keys()) {
    const walked: Call[] = [];
    while (!seen.has(entity)) {
      seen.add(entity);
      const call = calls.get(entity)?.find(({ child }) => !depths.has(child));
      if (!call) break;
      walked.push(call);
      entity = call.child;
    }
    const start = walked.findIndex(({ place }) => place.entity === entity);
    walked[start]?.place.error(
      `These pipelines run each other in a cycle: ${describeCalls(entity, walked.slice(start))}. Remove one ExecutePipeline activity; to repeat work, use Until.`,
    );
  }
}

function describeCalls(first: Entity, calls: Call[]): string {
  return [first, ...calls.map(({ child }) => child)].map(({ name }) => name).join(' -> ');
}
