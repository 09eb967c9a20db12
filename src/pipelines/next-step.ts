/** What a run does next, from its record alone. That is why any orchestration can take a run over. */
import type { NextStep, RunStep } from '../model/orchestration';
import type { Pipeline } from '../model/pipeline';
import type { Run, RunResult } from '../model/run';
import { ActivityGraph } from './activity-graph';
import { getRules } from './activity-kinds';
import type { Task } from './activity-rules';
import { findStepError } from './step-errors';
import { REREAD_INTERVAL_MS, type Timing } from './timing';

/** How the run ends, once nothing remains but to store that. */
export function getRunResult(run: Run, pipeline: Pipeline): RunResult | undefined {
  const result = new ActivityGraph(run, pipeline).result();
  if (result?.status !== 'Succeeded' || run.validation === undefined || run.validation === 'passed')
    return result;
  return run.validation === 'required' ? undefined : { status: 'Failed', error: run.validation };
}

function listOpenTasks(run: Run, pipeline: Pipeline, timing: Timing): Task[] {
  if (run.admission) {
    const { until } = run.admission;
    return [{ step: 'admitRun', dueAt: until ?? timing.now, isPolled: until !== undefined }];
  }
  const graph = new ActivityGraph(run, pipeline);
  if (graph.result()) return [{ step: 'validateOutput', dueAt: timing.now, isPolled: false }];
  return graph.activities.flatMap((activity) => {
    const state = graph.getState(activity);
    if (state.kind === 'blocked' || state.kind === 'ended') return [];
    return getRules(activity).getTask?.(activity, state, run, timing) ?? [];
  });
}

/** At most one for each activity. */
export function listTasks(run: Run, pipeline: Pipeline, timing: Timing): Task[] {
  if (run.result || getRunResult(run, pipeline))
    return [{ step: 'writeState', dueAt: timing.now, isPolled: false }];
  return listOpenTasks(run, pipeline, timing).map((task) => {
    const error = findStepError(run, task.activity);
    return error ? { step: task.step, activity: task.activity, dueAt: error.retryAt, isPolled: true } : task;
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
  return { kind: 'wait', until, rereadAt, jobs: tasks.flatMap(({ watchedJob }) => watchedJob ?? []) };
}
