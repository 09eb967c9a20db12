import * as z from 'zod';
import { ActivityGraph } from '../../pipelines/activity-graph';
import type { AppContext } from '../../services/app-context';
import { WATCH_STEP } from '../../services/durable/history';
import { listInstanceIds } from '../../services/durable/runs';
import type { RunRecord } from '../../steps/shared/run-record';
import { mapInParallel } from '../../store/parallel';
import { type PageQuery, pageQuery, runIdParam, toPage } from '../fields';
import { findRun } from '../lookup';
import type { HistoryStep } from '../objects';
import { defineRoute } from '../route';
import * as objects from '../objects';

const historyReply = objects.listOf(objects.historyStep).extend({
  purged: z.boolean(),
  incomplete: z
    .boolean()
    .optional()
    .describe(
      'True where Durable has left steps out, as it may after a crash or in a run of hundreds of steps.',
    ),
});

/** A job's root cause is found only after the step in which it failed, and a step that is running has no notes yet. */
function addRunDetails(step: HistoryStep, { run, pipeline }: RunRecord): HistoryStep[] {
  if (step.status === 'Failed' && step.name === WATCH_STEP) {
    const attempt = run.attempts.find(
      ({ activity, number }) => activity === step.activity && number === step.attempt,
    );
    return [{ ...step, error: attempt?.outcome?.error?.message ?? step.error }];
  }
  if (step.status !== 'Running' || step.activity !== null || run.admission) return [step];
  const graph = new ActivityGraph(run, pipeline);
  const open = graph.activities.filter((each) => ['due', 'attempting'].includes(graph.getState(each).kind));
  return open.length > 0 ? open.map(({ name }) => ({ ...step, activity: name })) : [step];
}

async function getRunHistory(
  context: AppContext,
  runId: string,
  page: PageQuery,
): Promise<z.output<typeof historyReply>> {
  const { record, secrets } = await findRun(context, runId);
  const { run } = record;
  const histories = await mapInParallel(listInstanceIds(run), (instanceId) =>
    context.orchestrations.history(instanceId),
  );
  const steps = histories
    .flatMap((history) => history?.steps ?? [])
    .flatMap((step) => addRunDetails(step, record))
    .map((step) => ({ ...step, error: step.error && secrets.masker.text(step.error) }));
  const purged = run.result !== undefined && histories.includes(undefined);
  return {
    ...toPage(steps, page),
    purged,
    incomplete: histories.some((history) => history?.incomplete) || undefined,
  };
}

export const historyRoutes = {
  getRunHistory: defineRoute(
    'getRunHistory',
    {
      summary: "A run's orchestration history as readable steps",
      params: runIdParam,
      query: pageQuery,
      reply: historyReply,
    },
    (context, { params, query }) => getRunHistory(context, params.id, query),
  ),
};
