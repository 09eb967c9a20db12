/** The record of a run that an ExecutePipeline activity starts. */
import type { CurrentDeployment } from '../../model/deployment';
import type { Factory } from '../../model/factory';
import type { Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import type { ExecutePipelineActivity } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import { type Attempt, MAX_CHILD_DEPTH, type Run } from '../../model/run';
import { getShown, type RunValue } from '../../model/run-value';
import type { Instant } from '../../model/time';
import type { ActivityScope } from '../../pipelines/activity-scope';
import { findEarlierActivity } from '../../pipelines/earlier-run';
import { MAX_INLINE_BYTES, toRunValue } from '../../pipelines/run-values';
import { maskParameters } from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import type { AppContext } from '../../services/app-context';
import { digest } from '../../store/format';
import { createAdmission, findReusableActivities, parametersToShow } from './new-run';
import { inAttemptScope } from './prepare-call';
import { RunDataLoader } from './run-data-loader';
import type { StepContext } from './step-context';

export type PassedParameters = { name: string; value: RunValue }[];

/** A version 7 UUID that follows from the attempt, so a repeated step starts no second child. */
export function toChildRunId({ key }: Attempt, at: Instant): string {
  const [time, hash] = [at.toString(16).padStart(12, '0'), digest(key, 18)];
  return `${time.slice(0, 8)}-${time.slice(8)}-7${hash.slice(0, 3)}-8${hash.slice(3, 6)}-${hash.slice(6)}`;
}

export function checkDepth({ parent }: Run, { pipeline }: ExecutePipelineActivity): void {
  if (!parent || parent.ancestors.length + 1 < MAX_CHILD_DEPTH) return;
  throw new JobError(
    'LimitExceeded',
    `${pipeline} would be more than ${MAX_CHILD_DEPTH} child pipelines deep, which is the limit. Call it from a pipeline further up.`,
  );
}

/** A value is a secret if it is one to the parent, or if the child's parameter says so. */
export function evaluatePassed(activity: ExecutePipelineActivity, scope: ActivityScope): PassedParameters {
  const { factory, secrets } = scope.runScope;
  const child = Catalog.of(factory).pipeline(activity.pipeline);
  return Object.entries(activity.parameters).map(([name, template]) => {
    const result = scope.evaluate(template, `parameters.${name}`, activity.secureInput);
    const masked = maskParameters(child, { [name]: getShown(result) }, secrets.masker)[name]!;
    return { name, value: toRunValue(result.value, masked, secrets.masker, result.origin) };
  });
}

/** As they are shown. They are in rows, so a large one is only described. */
export function toShownParameters(passed: PassedParameters): Record<string, Json> {
  return Object.fromEntries(
    passed.map(({ name, value }) => {
      const { length } = stringifyJson(getShown(value));
      return [name, length > 16 * MAX_INLINE_BYTES ? `(a value of ${length} characters)` : getShown(value)];
    }),
  );
}

/** Gives the run its own copy of each value, since the run that they come from may be removed first. */
export async function withPassedParameters(
  context: AppContext,
  current: CurrentDeployment,
  factory: Factory,
  run: Run,
  passed: PassedParameters,
): Promise<Run> {
  const data = new RunDataLoader(context, run);
  const withValues = {
    ...run,
    passed: passed.map(({ name, value }) => ({ name, stored: data.save(value) })),
  };
  await data.flush(withValues);
  const defaults = parametersToShow(context, current, factory, withValues, {});
  return { ...withValues, parameters: { ...defaults, ...toShownParameters(passed) } };
}

/** In a rerun, the child resumes the one that failed, unless it is given other parameters. */
async function findReusableForChild(
  step: StepContext,
  attempt: Attempt,
  child: Run,
): Promise<Run['inherited']> {
  const { context, record, data } = step;
  if (!record.run.inherited) return undefined;
  const earlier = await data.use(() => findEarlierActivity(record.run, record.pipeline, attempt, data));
  const before = await context.store.runs.get(earlier?.attempt?.childRunId ?? '');
  const describe = ({ pipeline, passed = [], parameters }: Run): string =>
    stringifyJson([pipeline, passed.map(({ name }) => [name, parameters[name]])]);
  return before?.result && describe(before) === describe(child)
    ? findReusableActivities(context, before)
    : undefined;
}

export async function createChildRun(
  step: StepContext,
  activity: ExecutePipelineActivity,
  attempt: Attempt,
): Promise<Run> {
  const { context, record } = step;
  const { runId, version, pipeline, parent, window } = record.run;
  const child: Run = {
    runId: attempt.childRunId!,
    version,
    pipeline: activity.pipeline,
    parameters: {},
    parent: {
      runId,
      pipeline,
      activity: attempt.activity,
      iteration: attempt.iteration,
      waitsForChild: activity.waitOnCompletion,
      ancestors: parent ? [...parent.ancestors, parent.runId] : [],
      window: window ?? parent?.window,
    },
    createdAt: attempt.claim!.at,
    ...createAdmission(context.factory, activity),
    attempts: [],
    recoveries: 0,
  };
  const passed = await inAttemptScope(step, attempt, (scope) => evaluatePassed(activity, scope));
  const withValues = await withPassedParameters(context, context.current, context.factory, child, passed);
  return { ...withValues, inherited: await findReusableForChild(step, attempt, withValues) };
}
