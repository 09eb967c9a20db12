import * as z from 'zod';
import { BLOB_CREATED, BLOB_DELETED } from '../../model/event';
import { HOUR_MS } from '../../model/time';
import { MAX_CONCURRENCY, sparkProperties } from './common';
import {
  readSeparately,
  choice,
  dateTimeText,
  flag,
  ignored,
  unchecked,
  integer,
  list,
  raw,
  reference,
  text,
  timespan,
  userMap,
} from './fields';

export const WEEK_DAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
const DEFAULT_RETRY_INTERVAL_SECONDS = 30;
const retryIntervalSeconds = integer(0, 86_400).default(DEFAULT_RETRY_INTERVAL_SECONDS);

export const activityPolicy = z.object({
  timeout: timespan('v2').default(12 * HOUR_MS),
  retry: integer(0, 1000).default(0),
  retryIntervalInSeconds: retryIntervalSeconds,
  secureInput: flag.default(false),
  secureOutput: unchecked,
  retryUnknownOutcome: flag.default(false),
  alertAfter: ignored('the deadline of a v2 pipeline belongs in the "typeProperties" of its trigger'),
});

/** What every type of activity has. */
export const activityNode = z.looseObject({
  name: text("the activity's name"),
  type: text('HDInsightSpark'),
  state: choice('Active', 'Inactive').default('Active'),
  onInactiveMarkAs: choice('Succeeded', 'Failed', 'Skipped').default('Succeeded'),
  dependsOn: list(
    z.object({
      activity: text('the name of an activity in this pipeline'),
      dependencyConditions: list(choice('Succeeded', 'Failed', 'Skipped', 'Completed')),
    }),
  ),
});

/** Each activity in it has the shape of its own type. */
export const activityList = readSeparately(z.array(activityNode));

export const activity = z.object({
  ...activityNode.shape,
  description: unchecked,
  userProperties: unchecked,
  linkedServiceName: reference('an HDInsight linked service').optional(),
  typeProperties: readSeparately(sparkProperties),
  policy: readSeparately(activityPolicy),
  inputs: ignored('a v2 activity is ordered by "dependsOn", not by datasets'),
  outputs: ignored('a v2 activity is ordered by "dependsOn", not by datasets'),
  scheduler: ignored('a v2 pipeline is scheduled by a trigger'),
});

export const pipeline = z.object({
  description: unchecked,
  activities: activityList,
  parameters: userMap.optional(),
  variables: userMap.optional(),
  concurrency: integer(1, 10_000).optional(),
  annotations: unchecked,
  folder: unchecked,
  runDimensions: unchecked,
  policy: unchecked,
  lastPublishTime: unchecked,
  start: ignored('a v2 pipeline is scheduled by a trigger'),
  end: ignored('a v2 pipeline is scheduled by a trigger'),
  isPaused: ignored('stop the trigger of a v2 pipeline, or pause the pipeline once it is deployed'),
});

export const binding = z.object({
  pipelineReference: reference('a pipeline'),
  parameters: userMap.optional(),
});

const trigger = {
  type: unchecked,
  runtimeState: choice('Started', 'Stopped', 'Disabled').default('Stopped'),
  description: unchecked,
  annotations: unchecked,
};

export const tumblingWindow = z.object({
  frequency: choice('Minute', 'Hour', 'Month'),
  interval: integer(1, 100_000),
  startTime: dateTimeText,
  endTime: dateTimeText.optional(),
  delay: timespan('v2').default(0),
  alertAfter: timespan('v2').optional(),
  maxConcurrency: integer(1, MAX_CONCURRENCY).default(1),
  retryPolicy: z
    .object({ count: integer(0, 1000).default(0), intervalInSeconds: retryIntervalSeconds })
    .optional(),
  dependsOn: list(
    z.object({
      type: choice(
        'TumblingWindowTriggerDependencyReference',
        'SelfDependencyTumblingWindowTriggerReference',
      ),
      referenceTrigger: reference('a tumbling window trigger').optional(),
      offset: timespan('v2', 'signed').default(0),
      size: timespan('v2').optional(),
    }),
  ),
});

export const tumblingWindowTrigger = z.object({
  ...trigger,
  pipeline: readSeparately(binding),
  typeProperties: readSeparately(tumblingWindow),
});

export const recurrence = z.object({
  frequency: choice('Minute', 'Hour', 'Day', 'Week', 'Month', 'Year'),
  interval: integer(1, 1000).default(1),
  startTime: dateTimeText,
  endTime: dateTimeText.optional(),
  timeZone: text().default('UTC'),
  schedule: z
    .object({
      minutes: list(integer(0, 59)),
      hours: list(integer(0, 23)),
      weekDays: list(choice(...WEEK_DAYS)),
      monthDays: list(integer(-31, 31)),
      monthlyOccurrences: list(
        z.object({ day: choice(...WEEK_DAYS), occurrence: integer(-5, 5).optional() }),
      ),
    })
    .prefault({}),
});

export const scheduleTrigger = z.object({
  ...trigger,
  pipelines: readSeparately(z.array(binding)),
  typeProperties: z.object({ recurrence: readSeparately(recurrence), alertAfter: timespan('v2').optional() }),
});

const eventScope = raw('a resource id', { type: 'string' }).optional();

export const blobEvents = z.object({
  scope: eventScope,
  events: list(choice(BLOB_CREATED, BLOB_DELETED)),
  blobPathBeginsWith: text('the start of a path, such as /container/blobs/folder/').optional(),
  blobPathEndsWith: text('the end of a path, such as .csv').optional(),
  ignoreEmptyBlobs: flag.default(true),
});

export const customEvents = z.object({
  scope: eventScope,
  events: list(text('a type of event')),
  subjectBeginsWith: text().optional(),
  subjectEndsWith: text().optional(),
});

const eventTrigger = { ...trigger, pipelines: readSeparately(z.array(binding)) };

export const blobEventsTrigger = z.object({ ...eventTrigger, typeProperties: readSeparately(blobEvents) });

export const customEventsTrigger = z.object({
  ...eventTrigger,
  typeProperties: readSeparately(customEvents),
});

export const TRIGGER_SHAPES: Record<string, z.ZodObject> = {
  TumblingWindowTrigger: tumblingWindowTrigger,
  ScheduleTrigger: scheduleTrigger,
  BlobEventsTrigger: blobEventsTrigger,
  CustomEventsTrigger: customEventsTrigger,
};
