import * as z from 'zod';
import { RequestRefused } from '../../model/errors';
import { findByName } from '../../model/names';
import { type Activity, flattenActivities, getInnerLists } from '../../model/pipeline';
import type { ActivityRecord, Run } from '../../model/run';
import { ActivityGraph, getAttempts } from '../../pipelines/activity-graph';
import { isLoop } from '../../pipelines/pipeline-index';
import type { AppContext } from '../../services/app-context';
import { isoOrNull, oneOf, runIdParam, wholeNumber } from '../fields';
import { findRun } from '../lookup';
import * as objects from '../objects';
import { defineRoute } from '../route';
import { RunReader, toApiError, withIterations } from '../run-activities';
import { MAX_ITERATIONS_PER_PAGE, MAX_VALUE_BYTES_PER_REPLY } from './activities';

/** A search for a status reads more rows at once than it may need. */
const ITERATIONS_PER_SEARCH = 500;

const statuses = ['InProgress', 'Succeeded', 'Failed', 'Cancelled'] as const;

const iterationsQuery = z.strictObject({
  activity: z.string({ error: 'must name a ForEach or an Until' }).max(600),
  status: oneOf(statuses).optional(),
  limit: wholeNumber(1, 1000).default(100),
  cursor: wholeNumber(1, 100_000_000).default(1).describe('The number of the iteration to begin at.'),
});

const iteration = z.object({
  iteration: z.int(),
  status: z.enum(statuses),
  item: z.unknown().optional().describe("A ForEach's `item()`, masked."),
  startedAt: z.iso.datetime().nullable(),
  endedAt: z.iso.datetime().nullable(),
  error: objects.error.nullable(),
});

type ApiIteration = z.output<typeof iteration>;

function describeIteration(run: Run, graph: ActivityGraph, loop: Activity, iteration: number): ApiIteration {
  const inner = getInnerLists(loop)[0]!;
  const result = graph.getInnerResult(inner, iteration);
  const work = inner.flatMap<ActivityRecord>(({ name: activity }) => {
    const id = { activity, iteration };
    return graph.findRecord(id) ?? getAttempts(run, id);
  });
  const starts = work.map(({ startedAt }) => startedAt).sort((a, b) => a - b);
  const ends = work.flatMap(({ outcome }) => outcome?.endedAt ?? []).sort((a, b) => a - b);
  return {
    iteration,
    status: result?.status ?? 'InProgress',
    startedAt: isoOrNull(starts[0]),
    endedAt: isoOrNull(result && ends.at(-1)),
    error: toApiError(result?.error),
  };
}

async function listIterations(
  context: AppContext,
  runId: string,
  { activity, status, limit, cursor }: z.output<typeof iterationsQuery>,
): Promise<objects.Page<ApiIteration>> {
  const { run, pipeline } = (await findRun(context, runId)).record;
  const loops = flattenActivities(pipeline.activities).filter(isLoop);
  const loop = findByName(loops, activity);
  if (!loop) throw RequestRefused.noSuch('loop', activity, loops);
  const { started = 0, items } =
    new ActivityGraph(run, pipeline).findRecord({ activity: loop.name })?.loop ?? {};
  const end = Math.min(started + 1, cursor + MAX_ITERATIONS_PER_PAGE);
  const found: ApiIteration[] = [];
  let number = cursor;
  while (number < end && found.length < limit) {
    const to = Math.min(number + (status ? ITERATIONS_PER_SEARCH : limit), end);
    const restored = await withIterations(context, run, [{ loop: loop.name, from: number, to }]);
    const graph = new ActivityGraph(restored, pipeline);
    for (; number < to && found.length < limit; number++) {
      const each = describeIteration(restored, graph, loop, number);
      if (each.status === (status ?? each.status)) found.push(each);
    }
  }
  const reader = new RunReader(context, run, pipeline, MAX_VALUE_BYTES_PER_REPLY);
  const values = items && (await reader.readValue([items.stored]));
  return {
    // Secure items are masked as a whole, and then have no parts.
    items: found.map((each) => ({
      ...each,
      item: Array.isArray(values) ? values[each.iteration - 1] : undefined,
    })),
    next: number <= started ? String(number) : null,
  };
}

export const iterationRoutes = {
  listIterations: defineRoute(
    'listIterations',
    {
      summary: 'The iterations of one loop of a run',
      params: runIdParam,
      query: iterationsQuery,
      reply: objects.listOf(iteration),
    },
    (context, { params, query }) => listIterations(context, params.id, query),
  ),
};
