/** Stores an event, so that it may be acknowledged. Every write here is safe to repeat. */
import type { CurrentDeployment } from '../../model/deployment';
import { type DeliveredEvent, type EventRecord, type EventTrigger, isWaiting } from '../../model/event';
import { isSameJson, type Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { nameKey } from '../../model/names';
import { listParameters } from '../../pipelines/event-parameters';
import { isSecureParameter, maskSecretMembers } from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import { isEventTriggerStarted } from '../../scheduling/event-triggers';
import { MASK, type Masker } from '../../secrets/masker';
import type { AppContext } from '../../services/app-context';
import { digest } from '../../store/format';

const MAX_INLINE_LENGTH = 8192;

export type Acceptance = 'accepted' | 'duplicate' | 'ignored';

/**
 * A publisher chooses its own ids, and one that reuses an id for another subject must not lose that event. An event that
 * a stopped trigger ignored has another key, so it can be sent again once the trigger is started.
 */
function toKey(
  trigger: EventTrigger,
  { id, type, subject, publisher }: DeliveredEvent,
  isStarted: boolean,
): string {
  return digest(
    JSON.stringify([nameKey(trigger.name), id, nameKey(type), subject, publisher, isStarted]),
    32,
  );
}

/** Which part of an event goes into a secure parameter is not known, so then none of its data is shown. */
function maskBody(
  { factory }: CurrentDeployment,
  { bindings }: EventTrigger,
  body: Record<string, Json>,
  masker: Masker,
): Record<string, Json> {
  const feedsSecret = bindings.some((binding) =>
    listParameters(binding, 'event').some((name) =>
      isSecureParameter(Catalog.of(factory).pipeline(binding.pipeline), name),
    ),
  );
  return feedsSecret ? { data: MASK } : (masker.json(maskSecretMembers(body)) as Record<string, Json>);
}

async function createRecord(
  { store, now }: AppContext,
  current: CurrentDeployment,
  trigger: EventTrigger,
  { body, publisher, ...summary }: DeliveredEvent,
  { key, isStarted, masker }: { key: string; isStarted: boolean; masker: Masker },
): Promise<EventRecord> {
  const record = {
    ...masker.json(summary),
    trigger: trigger.name,
    triggerType: trigger.type,
    receivedAt: now(),
    version: current.deployment.version,
    starts: isStarted
      ? [...trigger.bindings.map(({ pipeline }) => ({ pipeline })), ...(trigger.blocked ?? [])]
      : [],
  };
  const masked = maskBody(current, trigger, body, masker);
  if (stringifyJson(body).length <= MAX_INLINE_LENGTH && isSameJson(masked, body)) return { ...record, body };
  if (isStarted) await store.events.saveBody(key, { ...body, subject: summary.subject });
  const { length } = stringifyJson(masked.data ?? null);
  return {
    ...record,
    shownData: length > MAX_INLINE_LENGTH ? `(a value of ${length} characters)` : masked.data,
  };
}

/** A second delivery finishes whatever the first left undone, since the first may not have been acknowledged. */
export async function acceptEvent(
  context: AppContext,
  current: CurrentDeployment,
  trigger: EventTrigger,
  event: DeliveredEvent,
  masker: Masker,
): Promise<Acceptance> {
  const { events } = context.store;
  // An event that was taken before the trigger was stopped is still to be run.
  const isStarted =
    isEventTriggerStarted(current.deployment, trigger.name) ||
    (await events.records.get(toKey(trigger, event, true))) !== undefined;
  const key = toKey(trigger, event, isStarted);
  const fresh = await createRecord(context, current, trigger, event, { key, isStarted, masker });
  const stored =
    (await events.records.write(key, fresh)) ?? (await events.records.update(key, (first) => first ?? fresh));
  const record = stored!.value;
  for (const pipeline of new Set(record.starts.filter(isWaiting).map((start) => start.pipeline)))
    await events.addWaiting({ key, trigger: record.trigger, pipeline, receivedAt: record.receivedAt });
  await events.addToIndex(key, record);
  if (!isStarted) return 'ignored';
  return record === fresh ? 'accepted' : 'duplicate';
}
