import * as z from 'zod';
import { RequestRefused } from '../../model/errors';
import type { Factory } from '../../model/factory';
import type { Pipeline } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import { getRunStatus, type Run, type RunStatus } from '../../model/run';
import { type Instant, toIso } from '../../model/time';
import { ActivityGraph } from '../../pipelines/activity-graph';
import { catchJobError } from '../../pipelines/job-errors';
import { maskSecretMarkers } from '../../pipelines/masked-job';
import { describeProgress } from '../../pipelines/progress';
import { maskParameters } from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import type { AppContext } from '../../services/app-context';
import { requestCancel } from '../../steps/shared/cancel';
import { loadRun } from '../../steps/shared/step-context';
import { mapInParallel } from '../../store/parallel';
import { getRunIdTime } from '../../store/run-store';
import { readAllLedgers } from '../../store/snapshots';
import { isoOrNull, oneOf, runIdParam, timeField, toEventSummary, wholeNumber } from '../fields';
import { findRun } from '../lookup';
import { type ApiRun, type Page, runStatuses } from '../objects';
import { defineRoute } from '../route';
import { chooseIterations, RunReader, toApiError, withIterations } from '../run-activities';
import * as objects from '../objects';
import { MAX_VALUE_BYTES_PER_REPLY } from './activities';

const runsQuery = z.strictObject({
  pipeline: z.string().max(600).optional(),
  status: oneOf(runStatuses).optional(),
  from: timeField.optional(),
  to: timeField.optional(),
  limit: wholeNumber(1, 1000).default(100),
  cursor: z.guid({ error: 'must be the `next` of the previous page' }).toLowerCase().optional(),
});

/** How much of a run's loops and large values is read. A list of runs has to stay quick. */
const DETAIL = {
  inList: { iterations: 0, valueBytes: 64 * 1024 },
  alone: { iterations: 100, valueBytes: MAX_VALUE_BYTES_PER_REPLY },
};

function toTrigger(factory: Factory, { slice, parent, event }: Run): ApiRun['trigger'] {
  if (event) return { type: event.triggerType, name: event.trigger, event: toEventSummary(event) };
  if (!slice)
    return parent ? { type: 'PipelineActivity', name: parent.pipeline } : { type: 'Manual', name: null };
  const trigger = Catalog.of(factory).findSchedule(slice.schedule)?.trigger;
  return { type: trigger?.type ?? 'Dataset', name: trigger?.name ?? slice.schedule };
}

async function readVariables(
  context: AppContext,
  run: Run,
  pipeline: Pipeline,
  reader: RunReader,
): Promise<ApiRun['variables']> {
  const step = pipeline.computedVariables && (await loadRun(context, run.runId));
  // A run whose parameters are wrong has no defaults, and says so in its error.
  const computed =
    step && (await catchJobError(() => step.data.use(() => step.runScope.getMasked().variables)));
  const defaults =
    !computed || computed instanceof JobError ? maskSecretMarkers(pipeline.variables) : computed;
  const set = await mapInParallel(
    run.variables ?? [],
    async ({ name, parts }) => [name, await reader.readValue(parts)] as const,
  );
  return { ...defaults, ...Object.fromEntries(set) };
}

export async function toApiRun(context: AppContext, stored: Run, detail = DETAIL.inList): Promise<ApiRun> {
  const factory = await context.store.definitions.readRunFactory(stored);
  const pipeline = Catalog.of(factory).pipeline(stored.pipeline);
  const run = await withIterations(context, stored, chooseIterations(stored, detail.iterations));
  const graph = new ActivityGraph(run, pipeline);
  const reader = new RunReader(context, run, pipeline, detail.valueBytes);
  const loops = (run.records ?? []).flatMap(({ loop }) => loop ?? []);
  return {
    runId: run.runId,
    pipeline: run.pipeline,
    schedule: run.slice?.schedule ?? null,
    start: isoOrNull(run.window?.start),
    end: isoOrNull(run.window?.end),
    status: getRunStatus(run),
    reason: describeProgress(stored, pipeline).reason,
    parameters: maskParameters(pipeline, run.parameters, reader.masker),
    variables: await readVariables(context, run, pipeline, reader),
    returnValue: run.returnValue && (await reader.readValue([run.returnValue])),
    trigger: toTrigger(factory, run),
    parentRunId: run.parent?.runId ?? null,
    parentWaits: run.parent?.waitsForChild,
    version: run.version,
    createdAt: toIso(run.createdAt),
    startedAt: isoOrNull(run.startedAt),
    endedAt: isoOrNull(run.result?.endedAt),
    error: toApiError(run.result?.error),
    resumes: run.inherited?.runId ?? null,
    rerunAs: run.rerunAs,
    dismissedAt: isoOrNull(run.dismissedAt) ?? undefined,
    activities: await mapInParallel(graph.listActivities(), (id) => reader.toActivity(run, graph, id)),
    omittedIterations: loops.reduce((sum, { started, open }) => sum + started - open.length, 0),
    attempts: await mapInParallel(run.attempts, (attempt) => reader.toAttempt(run, attempt)),
  };
}

const OPEN_STATUSES: (RunStatus | undefined)[] = ['Queued', 'InProgress', 'Canceling'];

/** Table storage has no index on status, so a search for open runs would otherwise read all history. */
async function oldestOpenRunAt(context: AppContext): Promise<Instant> {
  const [manualRuns, ledgers] = await Promise.all([
    context.store.openManualRuns.all(),
    readAllLedgers(context.store),
  ]);
  const open = [
    ...manualRuns.map(({ value }) => value),
    ...[...ledgers.values()].flatMap(({ claims }) => claims),
  ];
  return open.reduce((oldest, { runId }) => Math.min(oldest, getRunIdTime(runId)), Infinity);
}

export async function listRuns(
  context: AppContext,
  { cursor, limit, ...filter }: z.output<typeof runsQuery>,
): Promise<Page<ApiRun>> {
  const from = OPEN_STATUSES.includes(filter.status)
    ? Math.max(await oldestOpenRunAt(context), filter.from ?? 0)
    : filter.from;
  const runs =
    from === Infinity
      ? []
      : await context.store.runs.list({ ...filter, from, olderThanRunId: cursor, limit: limit + 1 });
  const items = await mapInParallel(runs.slice(0, limit), (run) => toApiRun(context, run));
  return { items, next: runs.length > limit ? (items.at(-1)?.runId ?? null) : null };
}

async function cancelRun(context: AppContext, id: string): Promise<ApiRun> {
  const { runId, result } = (await findRun(context, id)).record.run;
  if (result && result.status !== 'Cancelled')
    throw new RequestRefused('conflict', `The run has already ended as ${result.status}.`, 'id');
  return toApiRun(context, await requestCancel(context, runId, 'The run was cancelled.'));
}

function explainNotDismissible(run: Run): string | undefined {
  if (run.result?.status !== 'Failed')
    return `The run is ${getRunStatus(run)}, and only a Failed run can be dismissed.`;
  if (run.slice)
    return `This run belongs to a slice of ${run.slice.schedule}. Mark that slice Skipped instead.`;
  return run.parent?.waitsForChild
    ? `This run's failure is listed as that of its parent, run ${run.parent.runId}. Dismiss that instead.`
    : undefined;
}

async function dismissRun(context: AppContext, id: string): Promise<ApiRun> {
  const { run } = (await findRun(context, id)).record;
  const refusal = explainNotDismissible(run);
  if (refusal) throw new RequestRefused('conflict', refusal, 'id');
  return toApiRun(context, await context.store.runs.dismiss(run.runId, context.now()));
}

export const runRoutes = {
  listRuns: defineRoute(
    'listRuns',
    {
      summary: 'The runs created in [from, to), newest first',
      query: runsQuery,
      reply: objects.listOf(objects.run),
    },
    (context, { query }) => listRuns(context, query),
  ),
  getRun: defineRoute(
    'getRun',
    { summary: 'A run with its attempts', params: runIdParam, reply: objects.run },
    async (context, { params }) =>
      toApiRun(context, (await findRun(context, params.id)).record.run, DETAIL.alone),
  ),
  cancelRun: defineRoute(
    'cancelRun',
    { summary: 'Stop a run and its job', params: runIdParam, status: 202, reply: objects.run },
    (context, { params }) => cancelRun(context, params.id),
  ),
  dismissRun: defineRoute(
    'dismissRun',
    { summary: 'Take a failed run off the list of failures', params: runIdParam, reply: objects.run },
    (context, { params }) => dismissRun(context, params.id),
  ),
};
