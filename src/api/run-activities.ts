/** A run's activities and attempts as the API shows them, those of its loops' iterations included. */
import type { ActivityId } from '../model/activity-id';
import type { Json } from '../model/json';
import type { Pipeline } from '../model/pipeline';
import { type Failure, JobError } from '../model/failure';
import { type ActivityRecord, type Attempt, findCancellation, type Iteration, type Run } from '../model/run';
import { getShown, type StoredValue } from '../model/run-value';
import { toIso } from '../model/time';
import { ActivityGraph, getAttempts } from '../pipelines/activity-graph';
import { getTypeName } from '../pipelines/activity-kinds';
import { restoreIterations } from '../pipelines/iterations';
import { catchJobError } from '../pipelines/job-errors';
import { findContainerId } from '../pipelines/pipeline-index';
import { describeAttempt, describeRecord } from '../pipelines/progress';
import { joinParts } from '../pipelines/run-values';
import { listSecureValues } from '../pipelines/secure-scope';
import { Masker } from '../secrets/masker';
import type { AppContext } from '../services/app-context';
import { RunDataLoader } from '../steps/shared/run-data-loader';
import { mapInParallel } from '../store/parallel';
import { getControlInput } from './activity-input';
import { isoOrNull } from './fields';
import type { ApiActivity, ApiAttempt, ApiRun } from './objects';

export function toApiError(error: Failure | undefined): ApiRun['error'] {
  return error ? { code: error.errorCode ?? error.code, message: error.message } : null;
}

/** Iterations of one loop, whose numbers are in `[from, to)`. */
export interface IterationRange {
  loop: string;
  from: number;
  to: number;
}

/** The run with these iterations back in its record. */
export async function withIterations(
  { store }: AppContext,
  run: Run,
  ranges: IterationRange[],
): Promise<Run> {
  const found = new Map<string, Iteration>();
  await mapInParallel(ranges, async ({ loop, from, to }) => {
    const { started = 0, open = [] } = run.records?.find(({ activity }) => activity === loop)?.loop ?? {};
    // A row may be newer than the record that was read.
    const isWanted = ({ loop: name, number }: Iteration): boolean =>
      name === loop && number >= from && number < to && number <= started && !open.includes(number);
    const stored =
      from <= started && started > open.length ? await store.iterations.list(run.runId, loop, from, to) : [];
    for (const iteration of [...stored, ...(run.endedIterations ?? [])].filter(isWanted))
      found.set(`${iteration.number}/${loop}`, iteration);
  });
  return found.size === 0
    ? run
    : restoreIterations(
        run,
        [...found.values()].sort((a, b) => a.number - b.number),
      );
}

/** For each loop, its first `count` iterations and the one whose error it reports. */
export function chooseIterations({ records = [] }: Run, count: number): IterationRange[] {
  return records.flatMap(({ activity: loop, loop: progress }) => {
    const failed = progress?.failed?.iteration ?? 0;
    return [
      ...(progress && count > 0 ? [{ loop, from: 1, to: count + 1 }] : []),
      ...(failed > count ? [{ loop, from: failed, to: failed + 1 }] : []),
    ];
  });
}

function toIterationCounts({ loop, outcome }: ActivityRecord): ApiActivity['iterations'] {
  return (
    loop && {
      total: loop.items?.count ?? null,
      started: loop.started,
      ended: outcome ? loop.started : loop.started - loop.open.length,
      failed: loop.items ? (loop.failed?.count ?? 0) : null,
    }
  );
}

/** Reads one run for one reply. */
export class RunReader {
  private readonly data: RunDataLoader;
  /** Releases up to 0.1.1 knew fewer names of secrets, and stored the values of the others. */
  readonly masker: Masker;

  /** Once `bytesLeft` of outputs and variables have been read from blobs, the others are only described. */
  constructor(
    private readonly context: AppContext,
    run: Run,
    private readonly pipeline: Pipeline,
    private bytesLeft: number,
  ) {
    this.data = new RunDataLoader(context, run);
    this.masker = new Masker(listSecureValues(pipeline, run.parameters));
  }

  /** Masked. */
  async readValue(parts: StoredValue[]): Promise<Json> {
    const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
    if (parts.some((part) => 'blob' in part)) {
      if (bytes > this.bytesLeft) return `(a value of ${bytes} bytes)`;
      this.bytesLeft -= bytes;
    }
    const value = await catchJobError(() => this.data.use(() => getShown(joinParts(parts, this.data))));
    return value instanceof JobError ? `(${value.message})` : value;
  }

  getStatus(graph: ActivityGraph, id: ActivityId): ApiActivity['status'] {
    const state = graph.getState(id);
    if (state.kind === 'ended') return state.isInactive ? 'Inactive' : state.status;
    return state.kind === 'attempting' || state.kind === 'running' ? 'InProgress' : 'Queued';
  }

  /** `run` holds the activity's iteration, if it has one. */
  async toActivity(run: Run, graph: ActivityGraph, id: ActivityId): Promise<ApiActivity> {
    const [activity, state, record] = [graph.getActivity(id), graph.getState(id), graph.findRecord(id)];
    const attempts = getAttempts(run, id);
    const last = attempts.at(-1);
    const hasEnded = state.kind === 'ended';
    const stored = hasEnded ? graph.getOutput(id) : undefined;
    const output = stored ? await this.readValue([stored]) : null;
    return {
      name: id.activity,
      type: getTypeName(activity),
      container: findContainerId(this.pipeline, id)?.activity ?? null,
      iteration: id.iteration ?? null,
      status: this.getStatus(graph, id),
      reason: hasEnded ? null : record ? describeRecord(record) : last ? describeAttempt(last) : null,
      startedAt: isoOrNull((record ?? attempts[0])?.startedAt),
      endedAt: isoOrNull(hasEnded ? (record ?? last)?.outcome?.endedAt : undefined),
      input: record && getControlInput(activity, record, output),
      output,
      error: toApiError(hasEnded ? state.error : undefined),
      iterations: record && toIterationCounts(record),
      branch: record?.branch,
      childRunId: last?.childRunId,
      takenFromRunId: record?.takenFrom?.runId,
    };
  }

  async toAttempt(run: Run, attempt: Attempt): Promise<ApiAttempt> {
    const { activity, iteration, number, key, outcome } = attempt;
    const query = { activity, ...(iteration && { iteration: String(iteration) }), attempt: String(number) };
    const logs = (stream: string): string =>
      `/api/runs/${run.runId}/logs?${new URLSearchParams({ ...query, stream }).toString()}`;
    const isStopping = findCancellation(run, attempt) ?? attempt.stopping;
    const details = await this.context.store.runBlobs.readDetails(run.runId, attempt);
    return {
      activity,
      iteration,
      kind: attempt.kind ?? 'job',
      number,
      key,
      status: outcome?.status ?? (isStopping ? 'Canceling' : attempt.claim ? 'InProgress' : 'Queued'),
      reason: describeAttempt(attempt),
      cluster: attempt.cluster?.instance ?? attempt.cluster?.linkedService ?? null,
      sparkPool: attempt.cluster?.pool,
      notebookRunId: attempt.notebookRunId,
      batchId: attempt.batchId ?? null,
      applicationId: attempt.applicationId ?? null,
      childRunId: attempt.childRunId,
      startedAt: toIso(attempt.startedAt),
      endedAt: isoOrNull(outcome?.endedAt),
      error: toApiError(outcome?.error),
      logLocation: attempt.logLocation ?? null,
      links: {
        yarn: attempt.applicationUrl,
        stdout: logs('stdout'),
        stderr: logs('stderr'),
        livy: logs('livy'),
      },
      request: this.masker.json(details?.request ?? null),
      warnings: attempt.warnings ?? [],
    };
  }
}
