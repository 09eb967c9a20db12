import * as z from 'zod';
import type { CurrentDeployment } from '../../model/deployment';
import { RequestRefused } from '../../model/errors';
import type { EventRecord, EventStart, EventTrigger } from '../../model/event';
import { findByName, sameName } from '../../model/names';
import { getRunStatus } from '../../model/run';
import { SECOND_MS, toIso } from '../../model/time';
import { Catalog } from '../../scheduling/catalog';
import { findEventHold, isEventTriggerStarted } from '../../scheduling/event-triggers';
import { maskerFor } from '../../secrets/masker-for';
import type { AppContext } from '../../services/app-context';
import { settleStarts, startEvent } from '../../steps/events/start-runs';
import type { WaitingEvent } from '../../store/events';
import { mapInParallel } from '../../store/parallel';
import { type ApiEvent, type ApiEventTrigger, eventTrigger, receivedEvent } from '../event-objects';
import { findSubscription } from '../event-subscriptions';
import {
  isoOrNull,
  nameParam,
  type PageQuery,
  pageQuery,
  toEventSummary,
  toPage,
  wholeNumber,
} from '../fields';
import { listOf, type Page } from '../objects';
import { defineRoute } from '../route';
import { toApiError } from '../run-activities';

const MAX_COUNTED = 1000;
const CANCELLED_PER_ROUND = 200;
const CANCEL_WITHIN_MS = 60 * SECOND_MS;

const eventsQuery = z.strictObject({
  limit: wholeNumber(1, 1000).default(100),
  cursor: z
    .string()
    .regex(/^[0-9a-f]{12}_[0-9a-f]{32}$/, 'must be the `next` of the previous page')
    .optional(),
});

/** One that has been removed is found too, since its events stay. */
async function findTrigger(
  context: AppContext,
  name: string,
): Promise<{ current: CurrentDeployment; name: string }> {
  const current = await context.store.definitions.current();
  const state = findByName(current?.deployment.eventTriggers ?? [], name);
  if (current && state) return { current, name: state.name };
  throw RequestRefused.noSuch('event trigger', name, current?.factory.eventTriggers ?? []);
}

/** Newest first. */
async function readEvents(
  { store }: AppContext,
  trigger: string,
  { limit, cursor }: z.output<typeof eventsQuery>,
): Promise<Page<EventRecord>> {
  const entries = [];
  for await (const entry of store.events.listIndex(trigger, { from: cursor, pageSize: limit + 1 }))
    if (entries.push(entry) > limit) break;
  const records = await mapInParallel(entries.slice(0, limit), ({ value }) =>
    store.events.records.get(value.key),
  );
  return { items: records.filter((record) => record !== undefined), next: entries[limit]?.row ?? null };
}

async function listEventTriggers(context: AppContext, query: PageQuery): Promise<Page<ApiEventTrigger>> {
  const { definitions, events } = context.store;
  const current = await definitions.current();
  if (!current?.factory.eventTriggers) return { items: [], next: null };
  const { factory, deployment } = current;
  const [sources, queues] = await Promise.all([events.listSources(), events.listQueues(MAX_COUNTED)]);
  const waiting = queues.flat();
  const toApiTrigger = async (trigger: EventTrigger): Promise<ApiEventTrigger> => {
    const { name, type, scope, eventTypes, beginsWith = null, endsWith = null } = trigger;
    const pipelines = [
      ...new Set([...trigger.bindings, ...(trigger.blocked ?? [])].map(({ pipeline }) => pipeline)),
    ];
    const own = waiting.filter((each) => sameName(each.trigger, name));
    const awaited = new Set([...pipelines, ...own.map(({ pipeline }) => pipeline)]);
    const [latest] = (await readEvents(context, name, { limit: 1 })).items;
    return {
      name,
      type,
      stopped: !isEventTriggerStarted(deployment, name),
      scope,
      eventTypes,
      beginsWith,
      endsWith,
      pipelines,
      subscription: findSubscription(context, factory, trigger, sources),
      waiting: new Set(own.map(({ key }) => key)).size,
      held:
        [...awaited].map((pipeline) => findEventHold(deployment, name, pipeline)).find(Boolean) ??
        trigger.blocked?.[0]?.refusal ??
        null,
      lastEventAt: isoOrNull(latest?.receivedAt),
    };
  };
  const { items, next } = toPage(current.factory.eventTriggers, query);
  return { items: await mapInParallel(items, toApiTrigger), next };
}

function describeWait({ factory, deployment }: CurrentDeployment, trigger: string, pipeline: string): string {
  const limit = Catalog.of(factory).findPipeline(pipeline)?.concurrency;
  const behindOthers = `It waits behind other runs of ${pipeline}, whose concurrency is ${limit}.`;
  return (
    findEventHold(deployment, trigger, pipeline) ??
    (limit === undefined ? 'Its run is about to start.' : behindOthers)
  );
}

async function toApiStart(
  { store, settings, now }: AppContext,
  current: CurrentDeployment,
  { trigger, receivedAt }: EventRecord,
  { pipeline, runId, isCancelled, refusal }: EventStart,
): Promise<ApiEvent['runs'][number]> {
  const run = await store.runs.get(runId ?? '');
  if (run)
    return {
      pipeline,
      runId: run.runId,
      status: getRunStatus(run),
      reason: null,
      error: toApiError(run.result?.error),
    };
  const none = { pipeline, runId: null, error: null };
  if (refusal !== undefined) return { ...none, status: 'Skipped', reason: refusal };
  if (isCancelled) return { ...none, status: 'Cancelled', reason: 'It was cancelled while it waited.' };
  if (runId !== undefined && now() - receivedAt > (settings.runRetentionMs ?? Infinity))
    return { ...none, status: null, reason: 'Its run is no longer kept.' };
  return { ...none, status: 'Waiting', reason: describeWait(current, trigger, pipeline) };
}

async function listEvents(
  context: AppContext,
  trigger: string,
  query: z.output<typeof eventsQuery>,
): Promise<Page<ApiEvent>> {
  const { current, name } = await findTrigger(context, trigger);
  const { items, next } = await readEvents(context, name, query);
  const masker = maskerFor(context, current);
  const toApiEvent = async (record: EventRecord): Promise<ApiEvent> => ({
    ...toEventSummary(record),
    trigger: record.trigger,
    receivedAt: toIso(record.receivedAt),
    data: masker.json(record.body?.data ?? record.shownData ?? null),
    ignored: record.starts.length > 0 ? null : `Trigger ${record.trigger} was stopped when it arrived.`,
    runs: await mapInParallel(record.starts, (start) => toApiStart(context, current, record, start)),
  });
  return { items: await mapInParallel(items, toApiEvent), next };
}

async function cancelWaitingEvents(
  context: AppContext,
  trigger: string,
): Promise<{ cancelled: number; hasMore: boolean }> {
  const { current, name } = await findTrigger(context, trigger);
  const until = context.now() + CANCEL_WITHIN_MS;
  const cancelled = new Set<string>();
  const cancel = async (waiting: WaitingEvent): Promise<void> => {
    await settleStarts(context, waiting, () => (cancelled.add(waiting.key), { isCancelled: true }));
    // This takes it off the queue, and finishes the start of a run that had been given its id before.
    await startEvent(context, current, waiting);
  };
  for (;;) {
    const queues = await context.store.events.listQueues(CANCELLED_PER_ROUND);
    const waiting = queues.flat().filter((each) => sameName(each.trigger, name));
    if (waiting.length === 0 || context.now() >= until)
      return { cancelled: cancelled.size, hasMore: waiting.length > 0 };
    await mapInParallel(waiting, cancel);
  }
}

export const eventTriggerRoutes = {
  listEventTriggers: defineRoute(
    'listEventTriggers',
    { summary: 'Each event trigger with its state', query: pageQuery, reply: listOf(eventTrigger) },
    (context, { query }) => listEventTriggers(context, query),
  ),
  listEvents: defineRoute(
    'listEvents',
    {
      summary: 'The events that have matched a trigger, newest first',
      params: nameParam,
      query: eventsQuery,
      reply: listOf(receivedEvent),
    },
    (context, { params, query }) => listEvents(context, params.name, query),
  ),
  cancelEvents: defineRoute(
    'cancelEvents',
    {
      summary: "Discard a trigger's waiting events; runs that have been created go on",
      params: nameParam,
      reply: z.object({ cancelled: z.int(), hasMore: z.boolean().describe('Call it again for the rest.') }),
    },
    (context, { params }) => cancelWaitingEvents(context, params.name),
  ),
};
