import { isWaiting } from '../model/event';
import { startEventRuns } from '../steps/events/start-runs';
import type { Duty } from './duty';

const EVENTS_PER_PAGE = 200;

/** Starts the runs of events that were acknowledged before a crash, or that their delivery had no time for. */
export const startWaitingEvents: Duty = {
  name: 'waitingEvents',
  subject: 'the waiting events',
  async run(turn) {
    const { context, current } = turn;
    if (!current.deployment.eventTriggers) return;
    const pipelines = (await context.store.events.listQueues(1)).flat().map(({ pipeline }) => pipeline);
    await startEventRuns(context, pipelines, context.now() + turn.timeLeftMs);
  },
};

/** An event is kept as long as runs are. That is a day at least, and Event Grid repeats none for longer. */
export const removeOldEvents: Duty = {
  name: 'eventRetention',
  subject: 'old events',
  async run(turn) {
    const { store, settings } = turn.context;
    const { eventTriggers } = turn.current.deployment;
    if (!eventTriggers || settings.runRetentionMs === undefined || !turn.isHourlyPassDue) return;
    const query = { before: turn.tick.startedAt - settings.runRetentionMs, pageSize: EVENTS_PER_PAGE };
    for (const { name } of eventTriggers) {
      for await (const entry of store.events.listIndex(name, query)) {
        const starts = (await store.events.records.get(entry.value.key))?.starts ?? [];
        const runs = await Promise.all(starts.map(({ runId }) => store.runs.get(runId ?? '')));
        if (!starts.some(isWaiting) && !runs.some(Boolean)) await store.events.remove(name, entry);
        // Progress stays as it is, so the next tick goes on with what is left.
        if (turn.timeLeftMs <= 0) return;
      }
    }
    await turn.saveProgress({ doneAt: turn.tick.startedAt });
  },
};
