/** Plans the run that an ExecutePipeline activity starts. */
import type { ExecutePipelineActivity, Pipeline } from '../model/pipeline';
import { JobError } from '../model/failure';
import { MAX_CHILD_DEPTH } from '../model/run';
import { getShown, type RunValue } from '../model/run-value';
import { Catalog } from '../scheduling/catalog';
import { certainly } from './plan-conditions';
import { PlanExpressions } from './plan-expressions';
import { openPlanScope } from './plan-run-scope';
import { PlanState, RETURN_VALUE, type Unknown } from './plan-state';
import type { PlanStep, StepResult } from './plan-step';
import { combineValues, toRunValue } from './run-values';
import { maskParameters } from './secure-scope';

function openChild(
  { activity, run, place }: PlanStep<ExecutePipelineActivity>,
  pipeline: Pipeline,
): PlanState {
  const { inputs, scope } = run.state;
  const passed = new Map<string, RunValue>();
  const unknowns = new Map<string, Unknown>();
  for (const [name, template] of Object.entries(activity.parameters)) {
    const expressions = new PlanExpressions(run.state, activity, place);
    const result = expressions.scope.evaluate(
      expressions.fill(template),
      `parameters.${name}`,
      activity.secureInput,
    );
    const [unknown] = expressions.unknowns;
    if (unknown) unknowns.set(name, unknown);
    const { masker } = scope.secrets;
    const masked = maskParameters(pipeline, { [name]: getShown(result) }, masker)[name]!;
    const value = unknown ? { value: null } : toRunValue(result.value, masked, masker, result.origin);
    // This refuses a value that is too large.
    scope.data.save(value);
    passed.set(name, value);
  }
  const { factory, runId, createdAt } = inputs;
  const own = { factory, pipeline, runId, createdAt, parent: { runId, pipeline: inputs.pipeline.name } };
  return new PlanState(own, openPlanScope(own, scope.secrets, run.entries, passed), unknowns);
}

export function planChild(step: PlanStep<ExecutePipelineActivity>): StepResult {
  const { activity, run, place } = step;
  const pipeline = Catalog.of(run.state.inputs.factory).pipeline(activity.pipeline);
  if (pipeline.notRunnable) throw new JobError('NotRunnable', pipeline.notRunnable);
  if (run.calledBy.length >= MAX_CHILD_DEPTH)
    throw new JobError(
      'LimitExceeded',
      `${pipeline.name} would be more than ${MAX_CHILD_DEPTH} child pipelines deep, which is the limit. Call it from a pipeline further up.`,
    );
  const state = openChild(step, pipeline);
  const child = {
    state,
    entries: run.entries,
    calledBy: [...run.calledBy, step.label],
    outerGuards: [...run.outerGuards, ...place.guards],
  };
  const endings = step.planList(child, pipeline.activities, { guards: [] });
  const names = { pipelineName: pipeline.name, pipelineRunId: state.inputs.runId };
  if (!activity.waitOnCompletion) return { endings: certainly('Succeeded'), output: { value: names } };
  const returned = state.read(RETURN_VALUE, { guards: [] });
  if (!returned || returned.unknown !== undefined)
    return { endings, output: { value: names }, unknownOutput: returned?.unknown };
  const values = returned.parts.map((part) => state.scope.data.read(part));
  return { endings, output: combineValues(values, ([value]) => ({ ...names, pipelineReturnValue: value! })) };
}
