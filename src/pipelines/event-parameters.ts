/** What a trigger's parameters make of an event. */
import { evaluate, findReferences, type Scope } from '../expressions';
import { type DeliveredEvent, type EventBinding, type EventTrigger, parseBlobSubject } from '../model/event';
import type { Json } from '../model/json';
import { hasSecretMarker } from '../model/secrets';
import type { Template } from '../model/template';
import { type Instant, toIso } from '../model/time';

function readsEvent(template: Template): boolean {
  return findReferences(template).some(
    ({ scope, name, optionalName }) =>
      scope === 'triggerBody' ||
      (scope === 'trigger' && /^outputs$/i.test(name ?? optionalName ?? 'outputs')),
  );
}

export function listParameters(
  { parameters }: EventBinding,
  source: 'event' | 'definition' | 'secret',
): string[] {
  return Object.entries(parameters)
    .filter(([, template]) =>
      source === 'secret'
        ? hasSecretMarker(JSON.stringify(template))
        : readsEvent(template) === (source === 'event'),
    )
    .map(([name]) => name);
}

/** A CloudEvent gets Event Grid's names too, so that a trigger works with either schema. */
function toTriggerBody({ type }: EventTrigger, delivered: DeliveredEvent): Record<string, Json> {
  const { body, subject, topic = null, time } = delivered;
  const eventTime = time === undefined ? null : toIso(time);
  const event = { eventType: delivered.type, subject, topic, eventTime, ...body };
  const blob = type === 'BlobEventsTrigger' ? parseBlobSubject(subject) : undefined;
  if (!blob) return { event };
  const segments = blob.path.split('/');
  return {
    folderPath: [blob.container, ...segments.slice(0, -1)].join('/'),
    fileName: segments.at(-1)!,
    event,
  };
}

/** `parameters` have their secrets put back. Throws where the event lacks what one of them reads. */
export function evaluateEventParameters(
  trigger: EventTrigger,
  parameters: EventBinding['parameters'],
  event: DeliveredEvent,
  { runId, receivedAt }: { runId: string; receivedAt: Instant },
): Record<string, Json> {
  const triggerBody = toTriggerBody(trigger, event);
  const [startTime, scheduledTime] = [toIso(receivedAt), toIso(event.time ?? receivedAt)];
  const scope: Scope = {
    now: receivedAt,
    seed: runId,
    trigger: { name: trigger.name, startTime, scheduledTime, outputs: { body: triggerBody } },
    triggerBody,
  };
  return Object.fromEntries(
    Object.entries(parameters).map(([name, template]) => [
      name,
      evaluate(template, scope, `parameters.${name}`),
    ]),
  );
}
