/** What the API replies with. Times are ISO 8601 in UTC. */
import * as z from 'zod';
import { EVENT_TRIGGER_TYPES } from '../model/event';

const time = z.iso.datetime();
const json = z.unknown();

export const sliceStates = ['Waiting', 'InProgress', 'Ready', 'Failed', 'Skipped'] as const;
export const runStatuses = ['Queued', 'InProgress', 'Succeeded', 'Failed', 'Canceling', 'Cancelled'] as const;

export const activityStatuses = [...runStatuses, 'Skipped', 'Inactive'] as const;

export function listOf<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ items: z.ZodArray<T>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({
    items: z.array(item),
    next: z.string().nullable().describe('The `cursor` of the next page.'),
  });
}

export const diagnostic = z.object({
  severity: z.enum(['error', 'warning']),
  file: z.string(),
  line: z.int(),
  column: z.int(),
  path: z.string(),
  message: z.string(),
});

const overdueSlices = z.object({
  schedule: z.string(),
  slices: z.int(),
  held: z.string().optional().describe('Why they do not start yet: paused or stopped.'),
});

export const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string().describe('What is wrong, then the fix.'),
  field: z.string().optional(),
  diagnostics: z.array(diagnostic).optional(),
  overdue: z.array(overdueSlices).optional(),
});

export const sourceFile = z.object(
  {
    path: z.string({ error: "must be the file's name, of 1 to 1024 characters" }).min(1).max(1024),
    content: z.string({ error: "must be the file's text, as one JSON string" }),
  },
  { error: 'must be a file, as {"path": "a.json", "content": "<the text of the file>"}' },
);

export const error = z.object({
  code: z.string(),
  message: z.string().describe('Leads with the root cause.'),
});

export const sliceRef = z.object({ schedule: z.string(), start: time, end: time });

export const slice = sliceRef.extend({
  dueAt: time,
  state: z.enum(sliceStates),
  substate: z.string().nullable(),
  reason: z.string(),
  runId: z.string().nullable(),
  waitsFor: z.array(sliceRef).optional().describe('For each input that is not Ready, its first such slice.'),
  durationSeconds: z.number().optional().describe('How long its latest run took.'),
  retryAt: time.optional().describe('In substate Retry, when its next run is.'),
});

export const attempt = z.object({
  activity: z.string(),
  iteration: z.int().optional().describe('Inside a loop, from 1.'),
  kind: z.enum(['job', 'webCall', 'childRun', 'storageCall']).describe('Only a job has logs.'),
  number: z.int(),
  key: z.string().describe("The Livy batch's name and the YARN application's tag."),
  status: z.enum(runStatuses),
  reason: z.string(),
  cluster: z.string().nullable().describe("The on-demand cluster's name, or else the linked service's."),
  sparkPool: z.string().optional().describe('In a Synapse workspace.'),
  notebookRunId: z.string().optional(),
  batchId: z.int().nullable(),
  applicationId: z.string().nullable(),
  childRunId: z.string().optional(),
  startedAt: time,
  endedAt: time.nullable(),
  error: error.nullable(),
  logLocation: z.string().nullable(),
  links: z.object({ yarn: z.string().optional(), stdout: z.string(), stderr: z.string(), livy: z.string() }),
  request: json.describe(
    "What it sends, such as the Livy body, masked; null except for an activity's latest attempt.",
  ),
  warnings: z.array(z.string()),
});

export const activity = z.object({
  name: z.string(),
  type: z.string().describe('As in Data Factory, such as ForEach.'),
  container: z.string().nullable().describe('The loop or branch that it is directly in.'),
  iteration: z.int().nullable().describe('Inside a loop, from 1.'),
  status: z.enum(activityStatuses),
  reason: z.string().nullable().describe('What it is doing, until it has ended.'),
  startedAt: time.nullable(),
  endedAt: time.nullable(),
  input: json
    .optional()
    .describe('Of a control activity, masked. Any other has the `request` of its attempts.'),
  output: json.describe('Masked. Past the size of one reply, a text that gives its size.'),
  error: error.nullable(),
  iterations: z
    .object({ total: z.int().nullable(), started: z.int(), ended: z.int(), failed: z.int().nullable() })
    .optional()
    .describe('Of a loop. An Until has no `total` and no `failed`.'),
  branch: z
    .int()
    .optional()
    .describe('Of an IfCondition or a Switch: which of its `branches` in the graph it took.'),
  childRunId: z.string().optional(),
  takenFromRunId: z.string().optional().describe('In a rerun, the run in which it had already succeeded.'),
});

export const eventSummary = z.object({
  id: z.string(),
  eventType: z.string(),
  subject: z.string(),
  topic: z.string().nullable(),
  eventTime: time.nullable(),
});

export const run = z.object({
  runId: z.string(),
  pipeline: z.string(),
  schedule: z.string().nullable(),
  start: time.nullable(),
  end: time.nullable(),
  status: z.enum(runStatuses),
  reason: z.string(),
  parameters: z.record(z.string(), json),
  variables: z.record(z.string(), json).describe('Their present values, masked.'),
  returnValue: json.optional(),
  trigger: z.object({
    type: z.enum([
      'Manual',
      'PipelineActivity',
      'ScheduleTrigger',
      'TumblingWindowTrigger',
      'Dataset',
      ...EVENT_TRIGGER_TYPES,
    ]),
    name: z.string().nullable().describe('Of the trigger, the v1 dataset or the parent pipeline.'),
    event: eventSummary.optional().describe('The event that started it, or the run that it repeats.'),
  }),
  parentRunId: z.string().nullable(),
  parentWaits: z
    .boolean()
    .optional()
    .describe('For a child run: its parent waits for it, and takes over its failure.'),
  version: z.string(),
  createdAt: time,
  startedAt: time.nullable(),
  endedAt: time.nullable(),
  error: error.nullable(),
  resumes: z.string().nullable().describe('The run whose succeeded activities this one does not repeat.'),
  rerunAs: z.string().optional().describe('The latest run that repeats this one.'),
  dismissedAt: time.optional().describe('When it was taken off the list of failures without a rerun.'),
  activities: z.array(activity).describe('Each is followed by those inside it.'),
  omittedIterations: z
    .int()
    .describe('Left out of `activities` and `attempts`. `runs/{id}/activities` has them all.'),
  attempts: z.array(attempt),
});

export const sliceWithRuns = slice.extend({
  dependsOn: z.array(sliceRef),
  runs: z.array(run).describe('Newest first.'),
});

export const historyStep = z.object({
  name: z.string(),
  activity: z.string().nullable(),
  iteration: z.int().optional(),
  attempt: z.int().optional(),
  status: z.enum(['Completed', 'Failed', 'Running']),
  startedAt: time,
  endedAt: time.nullable(),
  result: z.string().nullable(),
  error: z.string().nullable(),
});

export const schedule = z.object({
  name: z.string(),
  kind: z.enum(['produced', 'external', 'marked']),
  trigger: z.string().nullable(),
  pipelines: z.array(z.string()),
  every: z.string().describe('Such as "1 day".'),
  on: z
    .string()
    .optional()
    .describe('The days and times that a trigger names: "on Monday to Friday at 06:30".'),
  inputs: z.array(z.string()),
  sharesSlicesWith: z.string().nullable().describe("Set for an activity's further outputs."),
  held: z.string().nullable().describe('Why nothing starts: paused, stopped or not runnable.'),
  stopped: z.boolean().describe('Its trigger is stopped.'),
  counts: z.record(z.enum(sliceStates), z.int()),
  start: time.nullable().describe('Of the slices that are counted.'),
  end: time.nullable(),
  nextDueAt: time.nullable(),
});

export const pipeline = z.object({
  name: z.string(),
  description: z.string().nullable(),
  paused: z.boolean(),
  notRunnable: z.string().nullable(),
  needsWindow: z.boolean().describe('A manual run must give `start`.'),
  parameters: z.array(
    z.object({ name: z.string(), type: z.string(), required: z.boolean(), defaultValue: json }),
  ),
  activities: z.array(z.object({ name: z.string(), dependsOn: z.array(z.string()) })),
  schedules: z.array(z.string()),
});

export const appStatus = z.object({
  version: z.string().nullable(),
  idle: z.boolean().describe('Nothing is running, due to start, or waiting to be tried again.'),
  running: z.int().describe('Slices that are InProgress, and runs without a slice that have not ended.'),
  failedSlices: z.int(),
  failures: z.int().describe('The slices, runs and events that `GET failures` counts.'),
  undeliveredAlerts: z
    .array(
      z.object({ schedule: z.string(), type: z.string(), since: time, tries: z.int(), error: z.string() }),
    )
    .optional()
    .describe('Alerts that the webhook has not taken, and that are still being tried.'),
});

export const definitions = z.object({
  version: z.string().nullable(),
  deployedAt: time.nullable(),
  files: z.array(sourceFile),
  secretRevisions: z
    .record(z.string(), z.int())
    .optional()
    .describe('How often each secret has been changed, by the id in its marker.'),
});

export const deployResult = z.object({
  version: z.string(),
  diagnostics: z.array(diagnostic),
  overdue: z
    .array(overdueSlices)
    .describe('The overdue slices that it starts, or that start once they are no longer `held`.'),
});

export const plannedSlice = z.object({
  schedule: z.string().nullable(),
  pipeline: z.string(),
  start: time.nullable(),
  end: time.nullable(),
  dueAt: time.nullable(),
  dependsOn: z.array(sliceRef),
  activities: z.array(
    z.object({
      name: z.string(),
      request: json,
      error: z.string().optional(),
      warnings: z.array(z.string()).optional(),
      type: z.string().optional().describe('Absent in a pipeline that has only Spark activities.'),
      iteration: z.int().optional().describe('From 1, in a loop whose iterations are known.'),
      pipeline: z.string().optional().describe('Set for an activity of a child pipeline.'),
      calledBy: z
        .array(z.string())
        .optional()
        .describe('The ExecutePipeline activities that lead to that child, outermost first.'),
      condition: z
        .string()
        .optional()
        .describe('Absent where it runs whenever the jobs and calls before it succeed.'),
      note: z
        .string()
        .optional()
        .describe('What only a real run knows, what is left out, or how a Fail activity fails.'),
    }),
  ),
});

export const plan = z.object({
  diagnostics: z.array(diagnostic),
  slices: z.array(plannedSlice),
  note: z.string().optional().describe('With `names`: what is shown in the place of slices in the range.'),
});

export const affectedSlices = listOf(sliceRef).extend({
  count: z.int().describe('Of all affected slices; `items` holds at most 10,000.'),
  running: z
    .array(sliceRef)
    .describe('For a rerun, those left alone because they are running; for a cancel, those being stopped.'),
  waiting: z
    .array(sliceRef)
    .optional()
    .describe('For a rerun, those in the range that are due and were already waiting.'),
  queued: z
    .array(sliceRef)
    .optional()
    .describe('For a rerun, those of `items` that are running on the old input, and run again afterwards.'),
  released: z
    .array(sliceRef)
    .optional()
    .describe(
      'For a rerun or a mark, the due slices that wait for nothing else, and so start once `items` are Ready.',
    ),
  dryRun: z.boolean(),
  preview: z
    .string()
    .optional()
    .describe('Stands for these slices. Send it as `ifPreview` to confirm a dry run.'),
});

export const runCreated = z.object({ runId: z.string() });

export type Problem = z.infer<typeof problem>;
export type SliceRef = z.infer<typeof sliceRef>;
export type ApiSlice = z.infer<typeof slice>;
export type ApiSliceWithRuns = z.infer<typeof sliceWithRuns>;
export type ApiAttempt = z.infer<typeof attempt>;
export type ApiActivity = z.infer<typeof activity>;
export type ApiRun = z.infer<typeof run>;
export type HistoryStep = z.infer<typeof historyStep>;
export type ApiSchedule = z.infer<typeof schedule>;
export type ApiPipeline = z.infer<typeof pipeline>;
export type AppStatus = z.infer<typeof appStatus>;
export type DeployResult = z.infer<typeof deployResult>;
export type PlannedSlice = z.infer<typeof plannedSlice>;
export type AffectedSlices = z.infer<typeof affectedSlices>;
export interface Page<T> {
  items: T[];
  next: string | null;
}
