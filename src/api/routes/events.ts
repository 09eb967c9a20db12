/** Event Grid's webhook. */
import pMap from 'p-map';
import pTimeout from 'p-timeout';
import * as z from 'zod';
import { getText } from '../../definitions/objects';
import { RequestRefused } from '../../model/errors';
import type { DeliveredEvent } from '../../model/event';
import { sameName } from '../../model/names';
import { SECOND_MS } from '../../model/time';
import { matchesEvent } from '../../scheduling/event-triggers';
import { maskerFor } from '../../secrets/masker-for';
import type { AppContext } from '../../services/app-context';
import { type Acceptance, acceptEvent } from '../../steps/events/accept-event';
import { startEventRuns } from '../../steps/events/start-runs';
import { readDelivery } from '../event-delivery';
import { defineRoute } from '../route';

const VALIDATION_EVENT = 'Microsoft.EventGrid.SubscriptionValidationEvent';
const DELETION_EVENT = 'Microsoft.EventGrid.SubscriptionDeletedEvent';
/** Event Grid waits for 30 seconds. Runs are started in what is left of the first 10, and the reply waits no more than 15. */
const START_WITHIN_MS = 10 * SECOND_MS;
const REPLY_WITHIN_MS = 15 * SECOND_MS;
const EVENTS_AT_ONCE = 32;

const webhookQuery = z.object({
  topic: z.string().min(1).max(2048).optional().describe("The resource id of the subscription's source."),
});

const count = z.int().optional();
const deliveryReply = z.object({
  validationResponse: z
    .string()
    .optional()
    .describe("The only field in the answer to Event Grid's handshake."),
  accepted: count.describe('Like the next two, this counts an event once for each trigger that it matches.'),
  duplicates: count,
  ignored: count.describe('By a trigger that is stopped.'),
  unmatched: count,
  rejected: z.array(z.object({ index: z.int(), field: z.string(), reason: z.string() })).optional(),
});

type DeliveryReply = z.output<typeof deliveryReply>;

async function validateSubscription(
  { store }: AppContext,
  event: DeliveredEvent,
  topic?: string,
): Promise<DeliveryReply> {
  const validationResponse = getText(event.body, 'data', 'validationCode');
  if (!validationResponse)
    throw new RequestRefused('invalid', '"data.validationCode" is missing. Add it.', 'data.validationCode');
  const source = topic ?? event.topic;
  if (source !== undefined) await store.events.addSource(source);
  return { validationResponse };
}

/** Events show that there is a subscription, even if its handshake named no source. */
async function noteSources(
  { store, eventSources }: AppContext,
  events: DeliveredEvent[],
  ofSubscription?: string,
): Promise<void> {
  for (const { type, ...event } of events) {
    const topic = ofSubscription ?? event.topic;
    if (topic === undefined) continue;
    if (sameName(type, DELETION_EVENT)) {
      await store.events.removeSource(topic);
      eventSources.delete(topic);
    } else if (!eventSources.has(topic)) {
      await store.events.addSource(topic);
      eventSources.set(topic, true);
    }
  }
}

export async function receiveEvents(
  context: AppContext,
  bytes: Uint8Array,
  topic?: string,
): Promise<DeliveryReply> {
  const startedAt = context.now();
  const { events, rejected } = readDelivery(bytes, topic);
  const validation = events.find(({ type }) => sameName(type, VALIDATION_EVENT));
  if (validation && events.length === 1) return validateSubscription(context, validation, topic);
  const [first] = rejected;
  if (first)
    context.log('warn', `A delivery had events that are not valid: ${first.reason}`, {
      rejected: rejected.length,
    });

  const current = await context.store.definitions.current();
  const triggers = current?.factory.eventTriggers ?? [];
  const matches = events.flatMap((event) =>
    triggers.filter((trigger) => matchesEvent(trigger, event)).map((trigger) => ({ event, trigger })),
  );
  const masker = maskerFor(context, current);
  const results = await pMap(
    matches,
    ({ event, trigger }) => acceptEvent(context, current!, trigger, event, masker),
    {
      concurrency: EVENTS_AT_ONCE,
    },
  );
  await noteSources(
    context,
    [...matches.map(({ event }) => event), ...events.filter(({ type }) => sameName(type, DELETION_EVENT))],
    topic,
  );

  const pipelines = matches.flatMap(({ trigger }, index) =>
    results[index] === 'ignored' ? [] : trigger.bindings.map(({ pipeline }) => pipeline),
  );
  await pTimeout(startEventRuns(context, pipelines, startedAt + START_WITHIN_MS), {
    milliseconds: Math.max(startedAt + REPLY_WITHIN_MS - context.now(), 1),
    message: false,
  });
  const total = (result: Acceptance): number => results.filter((each) => each === result).length;
  return {
    accepted: total('accepted'),
    duplicates: total('duplicate'),
    ignored: total('ignored'),
    unmatched: events.length - new Set(matches.map(({ event }) => event)).size,
    rejected,
  };
}

export const eventRoutes = {
  receiveEvents: defineRoute(
    'receiveEvents',
    {
      summary: "Event Grid's deliveries, in its own schema or CloudEvents. It answers once they are stored",
      query: webhookQuery,
      body: 'bytes',
      reply: deliveryReply,
    },
    (context, { query, body }) => receiveEvents(context, body, query.topic),
  ),
  allowEvents: defineRoute(
    'allowEvents',
    { summary: 'The handshake of a CloudEvents subscription', query: webhookQuery, reply: z.object({}) },
    async ({ store }, { query, headers, replyHeaders }) => {
      const origin = headers.get('webhook-request-origin') ?? '';
      if (!/^[\w.:-]{1,253}$/.test(origin)) {
        const message = "WebHook-Request-Origin must be the sender's host name, such as eventgrid.azure.net.";
        throw new RequestRefused('invalid', message, 'WebHook-Request-Origin');
      }
      if (query.topic !== undefined) await store.events.addSource(query.topic);
      Object.assign(replyHeaders, {
        allow: 'POST, OPTIONS',
        'webhook-allowed-origin': origin,
        'webhook-allowed-rate': '*',
      });
      return {};
    },
  ),
};
