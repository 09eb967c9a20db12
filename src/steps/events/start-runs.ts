/**
 * Turns waiting events into runs. It is called after a delivery, at the end of a run, after a pause, and by the
 * watchdog. An event costs nothing while it waits, unlike a queued run, which polls.
 */
import pMap from 'p-map';
import type { CurrentDeployment } from '../../model/deployment';
import { type EventStart, isWaiting } from '../../model/event';
import { nameKey, sameName } from '../../model/names';
import { type Instant, SECOND_MS } from '../../model/time';
import { Catalog } from '../../scheduling/catalog';
import { findEventHold, isEventTriggerStarted } from '../../scheduling/event-triggers';
import { type AppContext, maskError } from '../../services/app-context';
import { launchUnscheduledRun } from '../../services/durable/runs';
import type { WaitingEvent } from '../../store/events';
import { safeKey } from '../../store/format';
import { MAX_PARALLEL_CALLS } from '../../store/parallel';
import { createEventRun } from './event-run';

/** Beyond a pipeline's concurrency, this many of its runs may be Queued before further events wait. */
const MAX_QUEUED_RUNS = 20;
const EVENTS_PER_ROUND = 32;
const DEFAULT_BUDGET_MS = 10 * SECOND_MS;

/** Settles those of an event's starts that are the pipeline's and still open. A conditional write, so the first wins. */
export function settleStarts(
  { store }: AppContext,
  { key, pipeline }: WaitingEvent,
  settle: () => Partial<EventStart>,
): ReturnType<typeof store.events.records.update> {
  const isOpen = (start: EventStart): boolean => sameName(start.pipeline, pipeline) && isWaiting(start);
  return store.events.records.update(key, (record) =>
    record?.starts.some(isOpen)
      ? {
          ...record,
          starts: record.starts.map((start) => (isOpen(start) ? { ...start, ...settle() } : start)),
        }
      : record,
  );
}

/** The entry in the queue goes last: it is what gets this repeated, with the same run ids, after a crash. */
export async function startEvent(
  context: AppContext,
  current: CurrentDeployment,
  waiting: WaitingEvent,
): Promise<void> {
  const { key } = waiting;
  const record = (await settleStarts(context, waiting, () => ({ runId: context.newId() })))?.value;
  for (const [position, { pipeline, runId }] of record?.starts.entries() ?? []) {
    if (runId === undefined || !sameName(pipeline, waiting.pipeline)) continue;
    await launchUnscheduledRun(
      context,
      await createEventRun(context, current, { key, record: record!, position }, runId),
    );
  }
  await context.store.events.removeWaiting(waiting);
}

/** How many more runs the pipeline may have. Its slots enforce the concurrency, so this need not be exact. */
async function countRoom(
  { store }: AppContext,
  { deployment }: CurrentDeployment,
  limit: number | undefined,
  pipeline: string,
): Promise<number> {
  if (limit === undefined) return EVENTS_PER_ROUND;
  const open = await store.openManualRuns.all({ equals: { pipelineKey: safeKey(pipeline) } });
  // The runs that a stopped trigger holds must not keep out another trigger's.
  const moving = open.filter(
    ({ value: { event } }) => !event || isEventTriggerStarted(deployment, event.trigger),
  );
  return Math.min(limit + MAX_QUEUED_RUNS - moving.length, EVENTS_PER_ROUND);
}

/** True where there may be more to start. */
async function startRound(context: AppContext, pipeline: string): Promise<boolean> {
  const queues = await context.store.events.listQueues(EVENTS_PER_ROUND, pipeline);
  // Read afresh, so that nothing starts after a pause has been confirmed.
  const current = queues.length > 0 ? await context.store.definitions.current() : undefined;
  if (!current) return false;
  const ready = queues
    .flat()
    .filter(({ trigger }) => findEventHold(current.deployment, trigger, pipeline) === undefined)
    .sort((a, b) => a.receivedAt - b.receivedAt);
  const limit = Catalog.of(current.factory).findPipeline(pipeline)?.concurrency;
  const room = ready.length > 0 ? Math.max(await countRoom(context, current, limit, pipeline), 0) : 0;
  // One at a time where they will queue, so that they keep their order.
  await pMap(ready.slice(0, room), (waiting) => startEvent(context, current, waiting), {
    concurrency: limit === undefined ? MAX_PARALLEL_CALLS : 1,
    stopOnError: false,
  }).catch((error: AggregateError) => Promise.reject(error.errors[0] as Error));
  return room === EVENTS_PER_ROUND && ready.length >= room;
}

/** Never throws: the events are stored, and the watchdog tries again. It begins no round after `until`. */
export async function startEventRuns(
  context: AppContext,
  pipelines: string[],
  until: Instant = context.now() + DEFAULT_BUDGET_MS,
): Promise<void> {
  const startAll = async (pipeline: string): Promise<void> => {
    try {
      while ((await startRound(context, pipeline)) && context.now() < until);
    } catch (error) {
      context.log('warn', `An event's run will be started later: ${maskError(context, error)}`, { pipeline });
    }
  };
  await pMap(
    new Set(pipelines.map(nameKey)),
    (key) =>
      context.store.eventStarts.runOrSkip(key, () =>
        startAll(pipelines.find((each) => sameName(each, key))!),
      ),
    { concurrency: MAX_PARALLEL_CALLS },
  );
}
