/** What a run does next, from its record alone. That is why any orchestration can take a run over. */
import type { NextStep, RunStep } from '../model/orchestration';
import type { Pipeline } from '../model/pipeline';
import type { Run, RunResult } from '../model/run';
import { ActivityGraph } from './activity-graph';
import { getRules } from './activity-kinds';
import type { Task } from './activity-rules';
import { hasOnlySpark } from './pipeline-index';
import { findStepError } from './step-errors';
import { REREAD_INTERVAL_MS, type Timing } from './timing';

/** The steps of a loop's later iterations are taken within polls, so a run's history is short however long its loops. */
export const ITERATIONS_IN_HISTORY = 20;

/** How the run ends, once nothing remains but to store that. */
export function getRunResult(run: Run, pipeline: Pipeline): RunResult | undefined {
  const result = new ActivityGraph(run, pipeline).result();
  if (result?.status !== 'Succeeded' || run.validation === undefined || run.validation === 'passed')
    return result;
  return run.validation === 'required' ? undefined : { status: 'Failed', error: run.validation };
}

function listActivityTasks(run: Run, graph: ActivityGraph, timing: Timing): Task[] {
  return graph.listActivities().flatMap((id) => {
    const [activity, state] = [graph.getActivity(id), graph.getState(id)];
    const hasAttempts = state.kind === 'due' || state.kind === 'attempting';
    const task = hasAttempts ? getRules(activity).getTask?.(activity, state, run, timing) : undefined;
    const isLate = (id.iteration ?? 0) > ITERATIONS_IN_HISTORY;
    return task ? { ...task, ...id, isPolled: task.isPolled || isLate } : [];
  });
}

/** Every other step evaluates the run too, so this is needed only at its start, at a set time, and after a cancel. */
function findEvaluation(run: Run, hasOtherTasks: boolean, { now }: Timing): Task | undefined {
  const times = (run.records ?? []).flatMap(({ wakeAt }) =>
    wakeAt === undefined ? [] : run.cancel ? now : wakeAt,
  );
  if (times.length === 0 && hasOtherTasks) return undefined;
  return { step: 'evaluateActivities', dueAt: times.length > 0 ? Math.min(...times) : now, isPolled: true };
}

function listOpenTasks(run: Run, pipeline: Pipeline, timing: Timing): Task[] {
  if (run.admission) {
    const { until } = run.admission;
    return [{ step: 'admitRun', dueAt: until ?? timing.now, isPolled: until !== undefined }];
  }
  const graph = new ActivityGraph(run, pipeline);
  if (graph.result()) return [{ step: 'validateOutput', dueAt: timing.now, isPolled: false }];
  const tasks = listActivityTasks(run, graph, timing);
  if (hasOnlySpark(pipeline)) return tasks;
  // A rerun must find out what it need not repeat before it begins anything.
  if (!run.records && (run.inherited || tasks.length === 0))
    return [{ step: 'evaluateActivities', dueAt: timing.now, isPolled: false }];
  return [...tasks, ...[findEvaluation(run, tasks.length > 0, timing) ?? []].flat()];
}

/** At most one for each activity. */
export function listTasks(run: Run, pipeline: Pipeline, timing: Timing): Task[] {
  if (run.result || getRunResult(run, pipeline))
    return [{ step: 'writeState', dueAt: timing.now, isPolled: false }];
  return listOpenTasks(run, pipeline, timing).map((task) => {
    const { step, activity, iteration } = task;
    const error = findStepError(run, task);
    return error ? { step, activity, iteration, dueAt: error.retryAt, isPolled: true } : task;
  });
}

export function getNextStep(
  run: Run,
  pipeline: Pipeline,
  timing: Timing,
): Exclude<NextStep, { kind: 'done' }> {
  const tasks = listTasks(run, pipeline, timing);
  const ready = tasks.filter(({ dueAt, isPolled }) => !isPolled && dueAt <= timing.now);
  const [first, ...others] = ready.filter(({ step }) => step === ready[0]?.step);
  if (first)
    return {
      kind: 'step',
      step: first.step as RunStep,
      activity: others.length > 0 ? undefined : first.activity,
    };
  const rereadAt = Math.min(
    timing.now + REREAD_INTERVAL_MS,
    ...tasks.map(({ watchedJob, dueAt, deadline = Infinity }) =>
      Math.min(watchedJob ? Infinity : dueAt, deadline),
    ),
  );
  const until = Math.min(rereadAt, ...tasks.map(({ dueAt }) => dueAt));
  const jobs = tasks.flatMap(({ watchedJob }) => watchedJob ?? []);
  return { kind: 'wait', until, rereadAt, jobs, hasWork: until <= timing.now || undefined };
}
