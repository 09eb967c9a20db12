/** The record of a run that an event starts. */
import type { CurrentDeployment } from '../../model/deployment';
import type { EventBinding, EventRecord, EventTrigger } from '../../model/event';
import type { Factory } from '../../model/factory';
import { JobError } from '../../model/failure';
import { isSameJson, type Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { sameName } from '../../model/names';
import { MAX_PARAMETERS_LENGTH, type Run } from '../../model/run';
import { evaluateEventParameters, listParameters } from '../../pipelines/event-parameters';
import { toJobError } from '../../pipelines/job-errors';
import { maskParameters } from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import { findEventTrigger } from '../../scheduling/event-triggers';
import { MASK } from '../../secrets/masker';
import { maskerFor } from '../../secrets/masker-for';
import { revealSecrets } from '../../secrets/stored-secrets';
import type { AppContext } from '../../services/app-context';
import { getRunIdTime } from '../../store/run-store';
import { createAdmission, parametersToShow } from '../shared/new-run';

export interface EventStartRef {
  key: string;
  record: EventRecord;
  /** In the record's `starts`. */
  position: number;
}

interface FoundBinding {
  factory: Factory;
  trigger: EventTrigger;
  binding: EventBinding;
}

/** A trigger may start one pipeline several times. */
function findBinding(
  factory: Factory | undefined,
  { record, position }: EventStartRef,
): FoundBinding | undefined {
  const isSame = ({ pipeline }: { pipeline: string }): boolean =>
    sameName(pipeline, record.starts[position]!.pipeline);
  const trigger = findEventTrigger(factory, record.trigger);
  const binding = trigger?.bindings.filter(isSame)[record.starts.slice(0, position).filter(isSame).length];
  return factory && trigger && binding && { factory, trigger, binding };
}

async function withEventParameters(
  context: AppContext,
  current: CurrentDeployment,
  { factory, trigger, binding }: FoundBinding,
  { key, record }: EventStartRef,
  run: Run,
): Promise<Run> {
  const body = await context.store.events.readBody(key, record);
  if (!body) throw new JobError('InvalidEvent', "The event is missing from the app's storage.");
  // The record's own subject is masked.
  const event = {
    ...record,
    body,
    subject: typeof body.subject === 'string' ? body.subject : record.subject,
  };
  const times = { runId: run.runId, receivedAt: record.receivedAt };
  const given = evaluateEventParameters(trigger, revealSecrets(current, binding.parameters), event, times);
  if (stringifyJson(given).length > MAX_PARAMETERS_LENGTH)
    throw new JobError('InvalidEvent', 'They are over 64 KB. Pass large values in a blob.');
  const secrets = listParameters(binding, 'secret').map((name): [string, Json] => [name, MASK]);
  const parameters = {
    ...parametersToShow(context, current, factory, run, given),
    ...Object.fromEntries(secrets),
  };
  const masked = maskParameters(
    Catalog.of(factory).pipeline(run.pipeline),
    given,
    maskerFor(context, current),
  );
  const isPrivate = secrets.length > 0 || !isSameJson(masked, given);
  if (isPrivate) await context.store.runBlobs.saveSecureParameters(run.runId, given);
  return { ...run, ...createAdmission(factory, run), parameters, given: isPrivate ? 'private' : given };
}

/**
 * It runs the definitions that are deployed now, or else those in which the event matched. Where the event gives the
 * pipeline no valid parameters, the run fails before any activity, so that it is listed and alerted like any failure.
 */
export async function createEventRun(
  context: AppContext,
  current: CurrentDeployment,
  start: EventStartRef,
  runId: string,
): Promise<Run> {
  const { key, position, record } = start;
  const deployed = findBinding(current.factory, start);
  const found = deployed ?? findBinding(await context.store.definitions.findFactory(record.version), start);
  const { id, type, subject, topic, time, trigger, triggerType } = record;
  const definedParameters = found ? listParameters(found.binding, 'definition') : [];
  const run: Run = {
    runId,
    version: deployed ? current.deployment.version : record.version,
    pipeline: found?.binding.pipeline ?? record.starts[position]!.pipeline,
    event: { id, type, subject, topic, time, trigger, triggerType, key, position, definedParameters },
    parameters: {},
    createdAt: getRunIdTime(runId),
    attempts: [],
    recoveries: 0,
  };
  try {
    if (found) return await withEventParameters(context, current, found, start, run);
    throw new JobError('InvalidEvent', "The trigger's definition is missing from the app's storage.");
  } catch (error) {
    const cause = maskerFor(context, current).text(toJobError(error).message);
    const message = `Trigger ${trigger} could not give ${run.pipeline} its parameters from this event. ${cause}`;
    return {
      ...run,
      cancel: { at: run.createdAt, reason: message, error: { code: 'InvalidEvent', message } },
    };
  }
}
