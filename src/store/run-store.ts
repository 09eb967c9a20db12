import { LRUCache } from 'lru-cache';
import { pMapIterable } from 'p-map';
import { getRunStatus, type Run, type RunStatus } from '../model/run';
import { type Instant, toIso } from '../model/time';
import type { Blobs } from './blobs';
import { CONTAINERS, safeKey } from './format';
import { mapInParallel, MAX_PARALLEL_CALLS } from './parallel';
import { Records, type StoredRecord } from './records';
import type { Cell, Tables } from './tables';

const RUN_ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

const TABLE = 'SparksliceRuns';
/** Few runs end so, and without an index a search for them would read all the others. */
const INDEXED_STATUSES: (RunStatus | undefined)[] = ['Failed', 'Cancelled'];
const INDEX_PAGE_SIZE = 200;
/** A new index gets a new row here, so that the older runs are gone through again. */
const PROGRESS_ROW = 'unresolved';

export function isRunId(text: string): boolean {
  return RUN_ID.test(text);
}

/** A run id is a version 7 UUID, which begins with its time. */
export function getRunIdTime(runId: string): Instant {
  return parseInt(runId.replace('-', '').slice(0, 12), 16);
}

/** With each digit inverted, the newest sorts first. */
function toRowKey(hex: string): string {
  return hex.replaceAll('-', '').replace(/./g, (digit) => (15 - parseInt(digit, 16)).toString(16));
}

/** Sorts after every run of this instant or later, and before every earlier one. */
function rowKeyAfter(instant: Instant): string {
  return `${toRowKey(Math.max(instant, 0).toString(16).padStart(12, '0'))}g`;
}

export interface RunFilter {
  pipeline?: string;
  status?: RunStatus;
  /** Created in `[from, to)`. */
  from?: Instant;
  to?: Instant;
  olderThanRunId?: string;
  limit: number;
}

type IndexEntry = Pick<Run, 'runId' | 'pipeline'>;

export type UnresolvedRun = IndexEntry & { failedAt?: Instant };

function isUnresolved({ result, slice, parent, rerunAs, dismissedAt }: Run): boolean {
  return result?.status === 'Failed' && !slice && !parent?.waitsForChild && !rerunAs && !dismissedAt;
}

export class RunStore {
  private readonly records: Records<Run>;
  /** The failed runs that no slice or parent stands for, until they are rerun or dismissed. */
  private readonly unresolved: Records<UnresolvedRun>;
  /** How far the runs from before there was an index have been added to it. */
  private readonly indexProgress: Records<{ olderThanRunId?: string; isComplete: boolean }>;
  private isIndexComplete = false;
  /** Saves the next step a read, if it runs in this process. */
  private readonly justWritten = new LRUCache<string, StoredRecord<Run>>({ max: 500 });

  constructor(
    private readonly tables: Tables,
    private readonly blobs: Blobs,
  ) {
    this.records = new Records<Run>(tables, {
      table: TABLE,
      partition: 'run',
      columns: (run) => ({
        runId: run.runId,
        pipeline: run.pipeline,
        pipelineKey: safeKey(run.pipeline),
        status: getRunStatus(run),
        createdAt: toIso(run.createdAt),
      }),
      overflow: { blobs, container: CONTAINERS.runs, folder: ({ runId }) => `${runId}/record` },
    });
    this.unresolved = new Records(tables, { table: TABLE, partition: 'indexUnresolved' });
    this.indexProgress = new Records(tables, { table: TABLE, partition: 'indexProgress' });
  }

  /**
   * With the ETag that the previous step left, this may be that step's copy. It may be stale, as any read may be by
   * the time it is used, and then the write that is based on it fails and reads again.
   */
  async read(runId: string, etag?: string): Promise<StoredRecord<Run> | undefined> {
    const written = etag === undefined ? undefined : this.justWritten.get(runId);
    if (written) this.justWritten.delete(runId);
    if (written && written.etag === etag) return written;
    return isRunId(runId) ? this.records.read(toRowKey(runId)) : undefined;
  }

  async get(runId: string): Promise<Run | undefined> {
    return (await this.read(runId))?.value;
  }

  /** Gives its ETag, or undefined where it exists already. */
  async create(run: Run): Promise<string | undefined> {
    const created = await this.records.write(toRowKey(run.runId), run);
    if (created) this.justWritten.set(run.runId, created);
    return created?.etag;
  }

  async update(
    runId: string,
    change: (run: Run) => Run | Promise<Run>,
    known?: StoredRecord<Run>,
  ): Promise<StoredRecord<Run>> {
    // The index is written first, so it may list a run that then ends otherwise, but it never lacks one.
    const changeAndIndex = async (before?: Run): Promise<Run | undefined> => {
      const run = before && (await change(before));
      if (run && !before.result) await this.addToIndex(run);
      return run;
    };
    const updated = await this.records.update(toRowKey(runId), changeAndIndex, known);
    if (!updated) throw new Error(`Run ${runId} has no record.`);
    if (updated !== known) this.justWritten.set(runId, updated);
    return updated;
  }

  async remove(run: Run): Promise<void> {
    const status = getRunStatus(run);
    if (INDEXED_STATUSES.includes(status)) await this.index(status).remove(toRowKey(run.runId));
    // Also once it is resolved, since a crash at that moment can have left its entry.
    if (status === 'Failed' && !run.slice) await this.unresolved.remove(toRowKey(run.runId));
    const overflowBlob = (await this.read(run.runId))?.overflowBlob;
    await this.records.remove(toRowKey(run.runId));
    if (overflowBlob) await this.blobs.remove(overflowBlob);
  }

  /** Newest first. */
  async list({ pipeline, status, from, to, olderThanRunId, limit }: RunFilter): Promise<Run[]> {
    const starts = [
      to === undefined ? '' : rowKeyAfter(to),
      olderThanRunId ? `${toRowKey(olderThanRunId)}g` : '',
    ];
    const query = {
      from: starts.sort().at(-1) || undefined,
      to: from === undefined ? undefined : rowKeyAfter(from),
      equals: { ...(pipeline && { pipelineKey: safeKey(pipeline) }), ...(status && { status }) },
      pageSize: limit,
    };
    const found =
      status && INDEXED_STATUSES.includes(status) && (await this.hasCompleteIndex())
        ? pMapIterable(
            this.index(status).list(query),
            async ({ value }) => ({ value: await this.get(value.runId) }),
            { concurrency: Math.min(limit, MAX_PARALLEL_CALLS) },
          )
        : this.records.list(query);
    const runs: Run[] = [];
    for await (const { value: run } of found) {
      if (run && (!status || getRunStatus(run) === status) && runs.push(run) === limit) break;
    }
    return runs;
  }

  /** The failed runs that no slice or parent stands for and that are neither rerun nor dismissed, the last created first. */
  async listUnresolved(limit: number, createdBefore?: Instant): Promise<UnresolvedRun[]> {
    const from = createdBefore === undefined ? undefined : rowKeyAfter(createdBefore);
    const runs: UnresolvedRun[] = [];
    for await (const { value } of this.unresolved.list({ from })) if (runs.push(value) === limit) break;
    return runs;
  }

  async noteRerun(runId: string, rerunAs: string): Promise<void> {
    await this.update(runId, (run) => ({ ...run, rerunAs }));
    await this.unresolved.remove(toRowKey(runId));
  }

  async dismiss(runId: string, at: Instant): Promise<Run> {
    const { value } = await this.update(runId, (run) =>
      run.dismissedAt ? run : { ...run, dismissedAt: at },
    );
    await this.unresolved.remove(toRowKey(runId));
    return value;
  }

  /** Adds one page of the runs from before there was an index. True once there are no more. */
  async indexOlderRuns(): Promise<boolean> {
    if (this.isIndexComplete) return true;
    const progress = await this.indexProgress.read(PROGRESS_ROW);
    if (progress?.value.isComplete) return (this.isIndexComplete = true);
    const runs = await this.list({ olderThanRunId: progress?.value.olderThanRunId, limit: INDEX_PAGE_SIZE });
    await mapInParallel(runs, (run) => this.addToIndex(run));
    const isComplete = runs.length < INDEX_PAGE_SIZE;
    await this.indexProgress.write(
      PROGRESS_ROW,
      { olderThanRunId: runs.at(-1)?.runId, isComplete },
      progress?.etag,
    );
    return isComplete;
  }

  private async hasCompleteIndex(): Promise<boolean> {
    return (this.isIndexComplete ||= (await this.indexProgress.get(PROGRESS_ROW))?.isComplete === true);
  }

  private async addToIndex(run: Run): Promise<void> {
    const status = getRunStatus(run);
    const { runId, pipeline } = run;
    if (INDEXED_STATUSES.includes(status))
      await this.index(status).write(toRowKey(runId), { runId, pipeline });
    if (isUnresolved(run))
      await this.unresolved.write(toRowKey(runId), { runId, pipeline, failedAt: run.result?.endedAt });
  }

  private index(status: RunStatus): Records<IndexEntry> {
    const columns = ({ pipeline }: IndexEntry): Record<string, Cell> => ({
      pipelineKey: safeKey(pipeline),
      status,
    });
    return new Records(this.tables, { table: TABLE, partition: `index${status}`, columns });
  }
}
