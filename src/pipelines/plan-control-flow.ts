/**
 * Plans a run of a pipeline with control flow. A run takes one path and a plan may have to show several, so this walks
 * the activities itself. Each value comes from the run's own scope and rules.
 */
import { findByName, nameKey } from '../model/names';
import type {
  Activity,
  AppendVariableActivity,
  FailActivity,
  SetReturnValueActivity,
  SetVariableActivity,
} from '../model/pipeline';
import type { Template } from '../model/template';
import { getRules } from './activity-kinds';
import { toJobError } from './job-errors';
import { maskSecretMarkers } from './masked-job';
import { planChild } from './plan-child';
import {
  certainly,
  type Endings,
  findGuards,
  getListEndings,
  inDependencyOrder,
  LIKELY_SUCCESS,
  type Outcomes,
  toOutcome,
} from './plan-conditions';
import { planBranches, planForEach, planUntil } from './plan-containers';
import { PlanEntries, PlanIsFull, type PlannedActivity, type PlanUsage } from './plan-entries';
import { planJob, planWebCall } from './plan-requests';
import { createPlanSecrets, openPlanScope } from './plan-run-scope';
import { getWrittenVariable, type Place, PlanState } from './plan-state';
import { type PlannedRun, PlanStep, type StepResult } from './plan-step';
import { planStorageCall } from './plan-storage';
import { planSynapseJob } from './plan-synapse';
import type { RunInputs } from './scope';

function planRequest(step: PlanStep, planned: Partial<PlannedActivity>): StepResult {
  const { activity, expressions } = step;
  const unknowns = [...expressions.unknowns].join(' and ');
  const notes = [unknowns && `Its request depends on ${unknowns}.`, planned.note];
  step.addEntry({ ...planned, note: notes.filter(Boolean).join(' ') || undefined });
  const value = getRules(activity).getOutput?.({});
  return {
    endings: LIKELY_SUCCESS,
    output: value && { value },
    unknownOutput: `the result of ${activity.name}`,
  };
}

function planWrite(
  step: PlanStep<SetVariableActivity | SetReturnValueActivity | AppendVariableActivity>,
): StepResult {
  const { activity, expressions, place, run } = step;
  const variable = getWrittenVariable(activity)!;
  const guards = [
    ...place.guards,
    { subject: step.key, allowed: ['Succeeded'], isExpected: true, isCertain: true, text: '' },
  ];
  const value = expressions.fill(activity.value);
  // Iterations that overlap may append in any order, but none is lost.
  const uncontested = { ...place, contested: undefined };
  const isAppend = activity.kind === 'appendVariable';
  const [unknown = isAppend ? run.state.read(variable, uncontested)?.unknown : undefined] =
    expressions.unknowns;
  if (unknown) {
    // The pieces that are known may fail all the same.
    expressions.scope.evaluate(value, 'value');
    run.state.write(variable, { unknown }, guards);
    return { endings: LIKELY_SUCCESS, unknownOutput: unknown };
  }
  const { ending, changes } = (
    place.contested?.size ? new PlanStep(run, activity, uncontested, planList) : step
  ).applyRule();
  const parts = changes.returnValue ? [changes.returnValue] : findByName(changes.variables!, variable)!.parts;
  run.state.write(variable, { parts }, guards);
  return { endings: certainly('Succeeded'), output: ending?.output };
}

function planFail(step: PlanStep<FailActivity>): StepResult {
  const { activity, expressions } = step;
  const [message, errorCode] = [expressions.fill(activity.message), expressions.fill(activity.errorCode)];
  const error = step.applyRule({ ...activity, message, errorCode }).ending!.error!;
  step.addEntry({ note: `It fails with code ${error.errorCode}: ${error.message}` });
  return { endings: certainly('Failed'), error: expressions.unknowns.size > 0 ? undefined : error };
}

/** For an activity that sends nothing and changes no variable. */
function planQuietly(step: PlanStep, templates: Template[]): StepResult {
  const unknownOutput = templates.map((each) => step.expressions.findUnknownChoice(each)).find(Boolean);
  if (unknownOutput) return { endings: LIKELY_SUCCESS, unknownOutput };
  return { endings: certainly('Succeeded'), output: step.applyRule().ending?.output };
}

function planByKind(run: PlannedRun, activity: Activity, place: Place): StepResult {
  const toStep = <A extends Activity>(own: A): PlanStep<A> => new PlanStep(run, own, place, planList);
  switch (activity.kind) {
    case 'spark': {
      const step = toStep(activity);
      return planRequest(step, planJob(activity, step.expressions));
    }
    case 'synapseJob':
    case 'synapseNotebook': {
      const step = toStep(activity);
      return planRequest(step, planSynapseJob(activity, step.expressions));
    }
    case 'web':
    case 'webHook':
    case 'azureFunction': {
      const step = toStep(activity);
      return planRequest(step, planWebCall(activity, step.expressions));
    }
    case 'getMetadata':
    case 'lookup':
    case 'validation':
    case 'delete':
    case 'copy': {
      const step = toStep(activity);
      return planRequest(step, planStorageCall(activity, step.expressions));
    }
    case 'forEach':
      return { endings: planForEach(toStep(activity)) };
    case 'until':
      return { endings: planUntil(toStep(activity)) };
    case 'ifCondition':
    case 'switch':
      return { endings: planBranches(toStep(activity)) };
    case 'executePipeline':
      return planChild(toStep(activity));
    case 'setVariable':
    case 'setReturnValue':
    case 'appendVariable':
      return planWrite(toStep(activity));
    case 'fail':
      return planFail(toStep(activity));
    case 'filter':
      return planQuietly(toStep(activity), [activity.items, activity.condition]);
    case 'wait':
      return planQuietly(toStep(activity), [activity.seconds]);
    case 'inactive':
      return { endings: certainly(activity.markAs) };
  }
}

/** Keeps what later expressions can read of the activity. */
function keepResult({ state }: PlannedRun, { name }: Activity, place: Place, result: StepResult): Endings {
  const { endings, output, error, unknownOutput } = result;
  const status = endings.expected.includes('Succeeded') ? 'Succeeded' : 'Failed';
  state.changeRecord(
    { activity: name, iteration: place.iteration },
    {
      outcome: { status, error, endedAt: state.inputs.createdAt },
      output: output && state.scope.data.save(output),
    },
  );
  const isKnown = error !== undefined || !endings.possible.includes('Failed');
  state.results.set(nameKey(name), {
    guards: place.guards,
    output: unknownOutput,
    status: isKnown ? undefined : `the result of ${name}`,
  });
  return endings;
}

function planActivity(run: PlannedRun, activity: Activity, place: Place): Endings {
  run.entries.beginActivity();
  try {
    const result = planByKind(run, activity, place);
    // An inactive activity has no record in a run either.
    return activity.kind === 'inactive' ? result.endings : keepResult(run, activity, place, result);
  } catch (error) {
    const { message } = toJobError(error);
    new PlanStep(run, activity, place, planList).addEntry({ error: message });
    // What follows is still shown, so that one plan reports every error.
    const endings: Endings = { ...LIKELY_SUCCESS, expected: ['Failed'] };
    const unknownOutput = `the result of ${activity.name}`;
    run.state.forget([activity], unknownOutput, place.guards);
    return keepResult(run, activity, place, { endings, unknownOutput });
  }
}

function planList(run: PlannedRun, activities: Activity[], place: Place): Endings {
  const ordered = inDependencyOrder(activities);
  const outcomes: Outcomes = new Map();
  for (const activity of ordered) {
    const guards = findGuards(activity, outcomes, place.iteration);
    const endings = guards
      ? planActivity(run, activity, { ...place, guards: [...place.guards, ...guards] })
      : certainly('Skipped');
    outcomes.set(nameKey(activity.name), toOutcome(activity, outcomes, guards ?? [], endings));
  }
  return getListEndings(ordered, outcomes);
}

export function planControlFlow(inputs: RunInputs, usage: PlanUsage): PlannedActivity[] {
  const { name, activities } = inputs.pipeline;
  const entries = new PlanEntries(usage);
  if (entries.isPlanFull)
    return [{ name, request: null, note: 'The plan is too large to show this run. Plan fewer slices.' }];
  const secrets = createPlanSecrets();
  try {
    const state = new PlanState(inputs, openPlanScope(inputs, secrets, entries));
    planList({ state, entries, calledBy: [], outerGuards: [] }, activities, { guards: [] });
  } catch (error) {
    const details =
      error instanceof PlanIsFull
        ? { note: 'The run is too large to show in full, and the plan leaves out the rest.' }
        : { error: toJobError(error).message };
    entries.list.push({ name, request: null, ...details });
  }
  return secrets.masker.json(maskSecretMarkers(entries.list));
}
