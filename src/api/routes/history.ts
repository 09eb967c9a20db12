import * as z from 'zod';
import { toActivityId } from '../../model/activity-id';
import type { ActivityRecord, Run } from '../../model/run';
import { toIso } from '../../model/time';
import { ActivityGraph, getAttempts } from '../../pipelines/activity-graph';
import { getTypeName } from '../../pipelines/activity-kinds';
import { ITERATIONS_IN_HISTORY } from '../../pipelines/next-step';
import { describeRecord } from '../../pipelines/progress';
import type { AppContext } from '../../services/app-context';
import { WATCH_STEP } from '../../services/durable/history';
import { listInstanceIds } from '../../services/durable/runs';
import { mapInParallel } from '../../store/parallel';
import { isoOrNull, type PageQuery, pageQuery, runIdParam, toPage } from '../fields';
import { findRun } from '../lookup';
import type { HistoryStep } from '../objects';
import { defineRoute } from '../route';
import { chooseIterations, withIterations } from '../run-activities';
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
function addRunDetails(step: HistoryStep, run: Run, graph: ActivityGraph): HistoryStep[] {
  if (step.status === 'Failed' && step.name === WATCH_STEP) {
    const attempts = getAttempts(run, { activity: step.activity ?? '', iteration: step.iteration });
    const attempt = attempts.find(({ number }) => number === step.attempt);
    return [{ ...step, error: attempt?.outcome?.error?.message ?? step.error }];
  }
  if (step.status !== 'Running' || step.activity !== null || run.admission) return [step];
  const open = graph.listActivities().filter((id) => ['due', 'attempting'].includes(graph.getState(id).kind));
  // A control activity that waits has a step of its own.
  return open.length > 0 || run.records?.length ? open.map((id) => ({ ...step, ...id })) : [step];
}

/** A control activity calls no activity function, so Durable's history has nothing of it. */
function toControlStep(record: ActivityRecord, graph: ActivityGraph): HistoryStep {
  const { outcome, takenFrom, loop } = record;
  const result = takenFrom
    ? `It had succeeded in run ${takenFrom.runId}.`
    : loop
      ? `It ran ${loop.started} iterations.`
      : 'It succeeded.';
  return {
    name: getTypeName(graph.getActivity(record)),
    ...toActivityId(record),
    status: !outcome ? 'Running' : outcome.status === 'Failed' ? 'Failed' : 'Completed',
    startedAt: toIso(record.startedAt),
    endedAt: isoOrNull(outcome?.endedAt),
    result: !outcome
      ? describeRecord(record)
      : { Succeeded: result, Cancelled: 'It was cancelled.', Failed: null }[outcome.status],
    error: outcome?.status === 'Failed' ? (outcome.error?.message ?? null) : null,
  };
}

async function getRunHistory(
  context: AppContext,
  runId: string,
  page: PageQuery,
): Promise<z.output<typeof historyReply>> {
  const { record, secrets } = await findRun(context, runId);
  const run = await withIterations(context, record.run, chooseIterations(record.run, ITERATIONS_IN_HISTORY));
  const graph = new ActivityGraph(run, record.pipeline);
  const histories = await mapInParallel(listInstanceIds(run), (instanceId) =>
    context.orchestrations.history(instanceId),
  );
  const called = histories
    .flatMap((history) => history?.steps ?? [])
    .flatMap((step) => addRunDetails(step, run, graph))
    .map((step) => ({ ...step, error: step.error && secrets.masker.text(step.error) }));
  const evaluated = graph.listActivities().flatMap((id) => graph.findRecord(id) ?? []);
  const steps = [...evaluated.map((each) => toControlStep(each, graph)), ...called];
  if (evaluated.length > 0) steps.sort((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));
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
