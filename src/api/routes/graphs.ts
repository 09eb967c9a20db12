/** What the console draws: the activities of a run or a pipeline, and the lineage of the factory. */
import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import type { FactoryOutline } from '../../definitions';
import { RequestRefused } from '../../model/errors';
import { findByName } from '../../model/names';
import { outlineRun } from '../../pipelines/run-outline';
import type { AppContext } from '../../services/app-context';
import { loadDefinitionReader } from '../definition-reader';
import { nameParam, runIdParam } from '../fields';
import { findRun } from '../lookup';
import { defineRoute } from '../route';

const activityOutline = z.object({
  name: z.string(),
  type: z.string(),
  dependsOn: z.array(
    z.object({
      activity: z.string(),
      conditions: z.array(z.enum(['Succeeded', 'Failed', 'Skipped', 'Completed'])),
    }),
  ),
  container: z
    .object({ name: z.string(), branch: z.int() })
    .nullable()
    .describe("The loop or branch that it is directly in, and an index into that one's `branches`."),
  branches: z.array(z.string()).describe('A label for each of its lists of inner activities.'),
  isLoop: z.boolean(),
  isInactive: z.boolean(),
  childPipeline: z.string().optional(),
  notRunnable: z.string().optional(),
});

const activityWithDatasets = activityOutline.extend({
  inputs: z.array(z.string()),
  outputs: z.array(z.string()),
});

const lineage = z.object({
  datasets: z.array(z.string()).describe('Every dataset, used or not.'),
  pipelines: z.array(
    z.object({
      name: z.string(),
      hasSlices: z.boolean().describe('A v1 pipeline, whose activities each run for their own slices.'),
      activities: z.array(activityWithDatasets),
    }),
  ),
});

/** By version, which never changes. */
const outlines = new LRUCache<string, FactoryOutline>({ max: 2 });

async function readLineage({ store }: AppContext): Promise<FactoryOutline> {
  const current = await store.definitions.current();
  if (!current) return { datasets: [], pipelines: [] };
  const { version } = current.deployment;
  const outline =
    outlines.get(version) ??
    (await loadDefinitionReader()).outlineFactory(await store.definitions.files(version));
  outlines.set(version, outline);
  // The files also hold what `skipInvalid` left out.
  const pipelines = outline.pipelines.filter(({ name }) => findByName(current.factory.pipelines, name));
  return { ...outline, pipelines };
}

export const graphRoutes = {
  getLineage: defineRoute(
    'getLineage',
    {
      summary: 'The datasets that each activity reads and writes, whether or not it can run',
      reply: lineage,
    },
    readLineage,
  ),
  getPipelineGraph: defineRoute(
    'getPipelineGraph',
    {
      summary: "A pipeline's activities and their dependencies, with those that cannot run",
      params: nameParam,
      reply: z.object({ activities: z.array(activityWithDatasets) }),
    },
    async (context, { params: { name } }) => {
      const { pipelines } = await readLineage(context);
      const pipeline = findByName(pipelines, name);
      if (!pipeline) throw RequestRefused.noSuch('pipeline', name, pipelines);
      return { activities: pipeline.activities };
    },
  ),
  getRunGraph: defineRoute(
    'getRunGraph',
    {
      summary: "A run's activities and their dependencies, in the version that it started with",
      params: runIdParam,
      reply: z.object({ activities: z.array(activityOutline) }),
    },
    async (context, { params }) => {
      const { run, pipeline } = (await findRun(context, params.id)).record;
      return { activities: outlineRun(run, pipeline) };
    },
  ),
};
