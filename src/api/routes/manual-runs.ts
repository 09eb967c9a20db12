import * as z from 'zod';
import type { CurrentDeployment } from '../../model/deployment';
import { RequestRefused } from '../../model/errors';
import type { RunEvent } from '../../model/event';
import { isSameJson, type Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { findByName, sameName } from '../../model/names';
import { hasSecretMarker } from '../../model/secrets';
import { MAX_PARAMETERS_LENGTH, type Run } from '../../model/run';
import { toIso, type Window } from '../../model/time';
import { findPipeline, getManualRunWindow } from '../../pipelines/manual-run';
import { ParameterError } from '../../pipelines/scope';
import { maskParameters } from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import { getDeployedSchedule } from '../../scheduling/snapshot';
import { overlaps } from '../../scheduling/windows';
import { MASK } from '../../secrets/masker';
import { maskerFor } from '../../secrets/masker-for';
import type { AppContext } from '../../services/app-context';
import { launchUnscheduledRun } from '../../services/durable/runs';
import { createEventRun } from '../../steps/events/event-run';
import { type PassedParameters, withPassedParameters } from '../../steps/shared/child-run';
import { createAdmission, findReusableActivities, parametersToShow } from '../../steps/shared/new-run';
import { digest, safeKey } from '../../store/format';
import { flag, jsonValues, nameParam, runIdParam, timeField } from '../fields';
import { findRun } from '../lookup';
import { type Call, defineRoute } from '../route';
import * as objects from '../objects';

const runBody = z.strictObject({
  parameters: jsonValues
    .refine(
      (values) => stringifyJson(values).length <= MAX_PARAMETERS_LENGTH,
      'must be under 64 KB; pass large values in a blob',
    )
    .optional(),
  start: timeField.optional(),
  end: timeField.optional(),
});

const rerunRunBody = z.strictObject({ fromFailedActivities: flag.default(false) });

interface RunRequest extends Partial<Window> {
  parameters?: Record<string, Json>;
  inherited?: Run['inherited'];
  /** For the rerun of a child run, in the place of `parameters`. */
  passed?: PassedParameters;
  /** For the rerun of an event's run. */
  event?: Run['event'];
  /** The parameters that hold a secret of a trigger's. */
  hidden?: string[];
}

async function createManualRun(
  context: AppContext,
  current: CurrentDeployment,
  name: string,
  request: RunRequest,
): Promise<Run> {
  const { factory, deployment } = current;
  const pipeline = findPipeline(factory, name);
  if (pipeline.notRunnable) throw new RequestRefused('invalid', pipeline.notRunnable, 'name');
  const outputs = Catalog.of(factory)
    .owners()
    .filter((schedule) => pipeline.outputs?.some((output) => sameName(output, schedule.name)));
  const given = request.parameters ?? {};
  const hidden = Object.fromEntries(request.hidden?.map((each) => [each, MASK]) ?? []);
  const hasSecrets =
    Object.keys(hidden).length > 0 ||
    !isSameJson(maskParameters(pipeline, given, maskerFor(context, current)), given);
  const run = {
    runId: context.newId(),
    version: deployment.version,
    pipeline: pipeline.name,
    window: getManualRunWindow(factory, pipeline, request),
    holds: outputs.map((schedule) => ({
      schedule: schedule.name,
      ledger: getDeployedSchedule(deployment, schedule).ledger,
    })),
    given: hasSecrets ? ('private' as const) : given,
    inherited: request.inherited,
    event: request.event,
    createdAt: context.now(),
    attempts: [],
    recoveries: 0,
  };
  const admitted = { ...run, ...createAdmission(factory, run), parameters: {} };
  if (request.passed) return withPassedParameters(context, current, factory, admitted, request.passed);
  try {
    return {
      ...admitted,
      parameters: { ...parametersToShow(context, current, factory, run, given), ...hidden },
    };
  } catch (error) {
    throw error instanceof ParameterError
      ? new RequestRefused('invalid', error.message, `parameters.${error.parameter}`)
      : error;
  }
}

async function refuseIfBusy(
  context: AppContext,
  { deployment }: CurrentDeployment,
  { pipeline, holds = [], window }: Run,
): Promise<void> {
  if (deployment.pausedPipelines.some((name) => sameName(name, pipeline))) {
    throw new RequestRefused(
      'conflict',
      `Pipeline ${pipeline} is paused, so nothing new starts. Resume it first.`,
      'name',
    );
  }
  for (const { schedule, ledger } of holds) {
    const claim = (await context.store.ledgers.get(ledger))?.claims.find(
      (each) => window && overlaps(each, window),
    );
    if (!claim || (await context.store.runs.get(claim.runId))?.result) continue;
    const message = `Run ${claim.runId} is working on ${schedule} at ${toIso(claim.start)}. Let it end, or cancel it.`;
    throw new RequestRefused('conflict', message, 'start');
  }
}

async function openRun(context: AppContext, newRun: Run): Promise<string> {
  await launchUnscheduledRun(context, newRun);
  return newRun.runId;
}

export async function startManualRun(
  context: AppContext,
  name: string,
  request: RunRequest,
  idempotencyKey?: string,
): Promise<string> {
  const { definitions, idempotencyKeys, runBlobs } = context.store;
  const current = await definitions.current();
  if (!current) throw RequestRefused.noSuch('pipeline', name, []);
  const newRun = await createManualRun(context, current, name, request);
  const { parameters = {} } = request;
  const row = idempotencyKey ? `${safeKey(newRun.pipeline)}_${digest(idempotencyKey, 32)}` : undefined;
  let first = row === undefined ? undefined : await idempotencyKeys.get(row);
  if (!first) {
    try {
      await refuseIfBusy(context, current, newRun);
    } catch (error) {
      // What is in the way may be this very request, sent twice at once.
      if (row === undefined || !(await idempotencyKeys.get(row))) throw error;
    }
    if (newRun.given === 'private') await runBlobs.saveSecureParameters(newRun.runId, parameters);
    first =
      row === undefined ? newRun : (await idempotencyKeys.update(row, (earlier) => earlier ?? newRun))!.value;
  }
  if (first.runId === newRun.runId) return openRun(context, newRun);
  const earlier = await runBlobs.readParameters(first);
  const pipeline = findPipeline(current.factory, name);
  // Secure values are not compared, or the reply would confirm a guess at one.
  const mask = (given: Record<string, Json>): Json =>
    maskParameters(pipeline, given, maskerFor(context, current));
  const hasSameParameters = earlier
    ? isSameJson(mask(earlier), mask(parameters))
    : isSameJson(first.parameters, newRun.parameters);
  if (!hasSameParameters || !isSameJson(first.window, newRun.window)) {
    const message = `This Idempotency-Key stands for run ${first.runId}, which has other parameters. Use a new key.`;
    throw new RequestRefused('invalid', message, 'Idempotency-Key');
  }
  // Its run was never created, or has been removed, and its secure parameters went with it.
  if (!earlier) await runBlobs.saveSecureParameters(first.runId, parameters);
  return openRun(context, first);
}

/** The defaults that a run took, and that have changed since. One that holds a secret gets the secret's present value. */
async function findChangedDefaults(
  { store }: AppContext,
  run: Run,
  given: Record<string, Json>,
): Promise<Record<string, Json>> {
  const deployed = findPipeline((await store.definitions.current())?.factory, run.pipeline).parameters;
  const { parameters } = await store.definitions.readRunPipeline(run);
  return Object.fromEntries(
    parameters.flatMap(({ name, defaultValue }): [string, Json][] => {
      const present = findByName(deployed, name);
      const wasTaken = defaultValue !== undefined && !Object.keys(given).some((each) => sameName(each, name));
      const isChanged = wasTaken && present && !isSameJson(present.defaultValue, defaultValue);
      return isChanged && !hasSecretMarker(JSON.stringify(defaultValue)) ? [[name, defaultValue]] : [];
    }),
  );
}

/** A run to which its event gave no parameters gets them from the trigger as it is deployed now. */
async function evaluateEventAgain(context: AppContext, run: Run, { key, position }: RunEvent): Promise<Run> {
  const [current, record] = await Promise.all([
    context.store.definitions.current(),
    context.store.events.records.get(key),
  ]);
  if (!current || !record)
    throw new RequestRefused(
      'conflict',
      `The event is no longer stored. Run ${run.pipeline} manually.`,
      'id',
    );
  const evaluated = await createEventRun(context, current, { key, record, position }, context.newId());
  if (evaluated.cancel) throw new RequestRefused('conflict', evaluated.cancel.reason, 'id');
  return evaluated;
}

async function rerunManualRun(
  context: AppContext,
  runId: string,
  fromFailedActivities: boolean,
  idempotencyKey?: string,
): Promise<string> {
  const { record, data } = await findRun(context, runId);
  const { run } = record;
  if (run.slice) {
    const slice = `${run.slice.schedule} at ${toIso(run.window?.start ?? 0)}`;
    throw new RequestRefused(
      'conflict',
      `This run belongs to the slice of ${slice}. Rerun that slice instead.`,
      'id',
    );
  }
  if (!run.result)
    throw new RequestRefused('conflict', 'The run has not ended. Let it end, or cancel it.', 'id');
  const inherited = fromFailedActivities ? await findReusableActivities(context, run) : undefined;
  if (run.passed) {
    const passed = await data.use(() =>
      run.passed!.map(({ name, stored }) => ({ name, value: data.read(stored) })),
    );
    return startManualRun(context, run.pipeline, { passed, inherited }, idempotencyKey);
  }
  const source =
    run.event && run.given === undefined ? await evaluateEventAgain(context, run, run.event) : run;
  const given = await context.store.runBlobs.readParameters(source);
  if (!given)
    throw new RequestRefused(
      'conflict',
      "The run's secure parameters are no longer stored. Start a new run with them.",
      'id',
    );
  const parameters = { ...(await findChangedDefaults(context, run, given)), ...given };
  const event = source.event && { ...source.event, isRerun: true as const };
  const hidden = event && Object.keys(given).filter((name) => source.parameters[name] === MASK);
  return startManualRun(
    context,
    run.pipeline,
    { ...run.window, parameters, inherited, event, hidden },
    idempotencyKey,
  );
}

function toCreated({ replyHeaders }: Call, runId: string): { runId: string } {
  replyHeaders.location = `/api/runs/${runId}`;
  return { runId };
}

const common = { idempotent: true, status: 202, reply: objects.runCreated } as const;

export const manualRunRoutes = {
  createRun: defineRoute(
    'createRun',
    { ...common, summary: 'Run a pipeline manually', params: nameParam, body: runBody },
    async (context, call) =>
      toCreated(call, await startManualRun(context, call.params.name, call.body, call.idempotencyKey)),
  ),
  rerunRun: defineRoute(
    'rerunRun',
    { ...common, summary: 'Repeat a run that has no slice', params: runIdParam, body: rerunRunBody },
    async (context, call) => {
      const { params, body, idempotencyKey } = call;
      const runId = await rerunManualRun(context, params.id, body.fromFailedActivities, idempotencyKey);
      await context.store.runs.noteRerun(params.id, runId);
      return toCreated(call, runId);
    },
  ),
};
