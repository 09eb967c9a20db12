/** What the API replies with about event triggers. */
import * as z from 'zod';
import { EVENT_TRIGGER_TYPES } from '../model/event';
import { error, eventSummary, runStatuses } from './objects';

export const eventTrigger = z.object({
  name: z.string(),
  type: z.enum(EVENT_TRIGGER_TYPES),
  stopped: z.boolean(),
  scope: z.string().describe('The resource id of its storage account or topic.'),
  eventTypes: z.array(z.string()),
  beginsWith: z.string().nullable(),
  endsWith: z.string().nullable(),
  pipelines: z.array(z.string()),
  subscription: z
    .enum(['Seen', 'Missing', 'Local'])
    .describe('Whether Event Grid has called for its scope. `Local` means that `dev` raises its events.'),
  waiting: z
    .int()
    .describe('Events that have not yet started a pipeline, counted up to 1,000 for each pipeline.'),
  held: z
    .string()
    .nullable()
    .describe('Why events start nothing: it is stopped, or a pipeline is paused or cannot run.'),
  lastEventAt: z.iso.datetime().nullable(),
});

export const receivedEvent = eventSummary.extend({
  trigger: z.string(),
  receivedAt: z.iso.datetime(),
  data: z.unknown().describe('Masked.'),
  ignored: z.string().nullable().describe('Why it starts nothing, where its trigger was stopped.'),
  runs: z
    .array(
      z.object({
        pipeline: z.string(),
        runId: z.string().nullable().describe('Null where `reason` is given.'),
        status: z
          .enum(['Waiting', 'Skipped', ...runStatuses])
          .nullable()
          .describe('Null where the run is no longer kept.'),
        reason: z.string().nullable().describe('Why it has no run.'),
        error: error.nullable(),
      }),
    )
    .describe('One for each pipeline that it starts.'),
});

export type ApiEventTrigger = z.infer<typeof eventTrigger>;
export type ApiEvent = z.infer<typeof receivedEvent>;
