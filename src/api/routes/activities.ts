import * as z from 'zod';
import type { ActivityId } from '../../model/activity-id';
import { RequestRefused } from '../../model/errors';
import { sameName } from '../../model/names';
import { getInnerLists, type Pipeline } from '../../model/pipeline';
import type { Run } from '../../model/run';
import { ActivityGraph, getAttempts } from '../../pipelines/activity-graph';
import { findPosition, indexActivities, isLoop } from '../../pipelines/pipeline-index';
import type { AppContext } from '../../services/app-context';
import { mapInParallel } from '../../store/parallel';
import { oneOf, runIdParam, wholeNumber } from '../fields';
import { findRun } from '../lookup';
import * as objects from '../objects';
import { defineRoute } from '../route';
import { RunReader, withIterations } from '../run-activities';

const ITERATIONS_PER_READ = 100;
/** With a filter, a page may thus be short or empty and still have a next one. */
export const MAX_ITERATIONS_PER_PAGE = 2000;
export const MAX_VALUE_BYTES_PER_REPLY = 16 * 1024 * 1024;

const activitiesQuery = z.strictObject({
  activity: z.string().max(600).optional(),
  iteration: wholeNumber(1, 100_000_000).optional(),
  status: oneOf(objects.activityStatuses).optional(),
  limit: wholeNumber(1, 1000)
    .default(100)
    .describe('A page never ends within an iteration, so it may hold a few more.'),
  cursor: z
    .string()
    .regex(/^\d{1,4}\.\d{1,9}$/, 'must be the `next` of the previous page')
    .optional(),
});

const activityWithAttempts = objects.activity.extend({ attempts: z.array(objects.attempt) });

type Query = z.output<typeof activitiesQuery>;

/** An outer activity with its branch, or one iteration of it. `cursor` is its place among those of the run. */
interface Group {
  cursor: string;
  run: Run;
  graph: ActivityGraph;
  ids: ActivityId[];
}

async function* readGroups(
  context: AppContext,
  run: Run,
  pipeline: Pipeline,
  query: Query,
): AsyncIterable<Group> {
  const graph = new ActivityGraph(run, pipeline);
  const [firstIndex = 0, firstIteration = 0] = query.cursor?.split('.').map(Number) ?? [];
  for (const [index, id] of graph.listOuterActivities().entries()) {
    if (index < firstIndex) continue;
    const [activity, start] = [graph.getActivity(id), index === firstIndex ? firstIteration : 0];
    if (start === 0)
      yield { cursor: `${index}.0`, run, graph, ids: isLoop(activity) ? [id] : graph.listActivities([id]) };
    if (query.activity !== undefined && findPosition(pipeline, query.activity)?.loop !== activity) continue;
    const last = Math.min(graph.findRecord(id)?.loop?.started ?? 0, query.iteration ?? Infinity);
    for (let from = query.iteration ?? Math.max(start, 1); from <= last; from += ITERATIONS_PER_READ) {
      const to = Math.min(from + ITERATIONS_PER_READ, last + 1);
      const restored = await withIterations(context, run, [{ loop: id.activity, from, to }]);
      const inner = new ActivityGraph(restored, pipeline);
      for (let iteration = from; iteration < to; iteration++) {
        const ids = getInnerLists(activity)[0]!.map(({ name }) => ({ activity: name, iteration }));
        yield {
          cursor: `${index}.${iteration}`,
          run: restored,
          graph: inner,
          ids: inner.listActivities(ids),
        };
      }
    }
  }
}

async function listActivities(
  context: AppContext,
  runId: string,
  query: Query,
): Promise<objects.Page<z.output<typeof activityWithAttempts>>> {
  const { run, pipeline } = (await findRun(context, runId)).record;
  const { activity: name, iteration, status, limit } = query;
  if (name !== undefined && !findPosition(pipeline, name)) {
    const known = [...indexActivities(pipeline).values()].map(({ activity }) => activity);
    throw RequestRefused.noSuch('activity', name, known);
  }
  const reader = new RunReader(context, run, pipeline, MAX_VALUE_BYTES_PER_REPLY);
  const isWanted = (graph: ActivityGraph, id: ActivityId): boolean =>
    sameName(id.activity, name ?? id.activity) &&
    id.iteration === (iteration ?? id.iteration) &&
    reader.getStatus(graph, id) === (status ?? reader.getStatus(graph, id));
  const found: (Group & { id: ActivityId })[] = [];
  let [groups, next]: [number, string | null] = [0, null];
  for await (const group of readGroups(context, run, pipeline, query)) {
    next = found.length >= limit || ++groups > MAX_ITERATIONS_PER_PAGE ? group.cursor : null;
    if (next !== null) break;
    found.push(...group.ids.filter((id) => isWanted(group.graph, id)).map((id) => ({ ...group, id })));
  }
  const items = await mapInParallel(found, async ({ run, graph, id }) => ({
    ...(await reader.toActivity(run, graph, id)),
    attempts: await Promise.all(getAttempts(run, id).map((attempt) => reader.toAttempt(run, attempt))),
  }));
  return { items, next };
}

export const activityRoutes = {
  listRunActivities: defineRoute(
    'listRunActivities',
    {
      summary: "A run's activities with their attempts, in every iteration of its loops",
      params: runIdParam,
      query: activitiesQuery,
      reply: objects.listOf(activityWithAttempts),
    },
    (context, { params, query }) => listActivities(context, params.id, query),
  ),
};
