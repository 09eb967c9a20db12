import { nameKey } from '../model/names';
import type { ClusterAddress, JobHandle } from '../model/run';
import type { Instant, Window } from '../model/time';
import { digest } from './format';
import type { Records } from './records';
import type { RowQuery } from './tables';

/** An attempt that has ended although its job may exist: a submission that arrives late, or an unknown outcome. */
export interface OrphanedJob extends Pick<JobHandle, 'yarnRefusal' | 'batchId' | 'listPosition'> {
  /** The attempt's. */
  key: string;
  runId: string;
  version: string;
  pipeline: string;
  activity: string;
  iteration?: number;
  /** Of its run, or of the outermost run above that. */
  window?: Window;
  cluster: ClusterAddress;
  action: 'kill' | 'await';
  watchUntil: Instant;
}

export type StoredOrphanedJob = OrphanedJob & { row: string };

/** Releases up to 0.1.1 used the attempt's key alone as the row key. */
const OLD_ROWS = { from: 'ss-', to: 'ss.' };

function toPrefix(pipeline: string, activity: string): string {
  return digest(JSON.stringify([nameKey(pipeline), nameKey(activity)]), 16);
}

/** Rows are keyed by pipeline and activity, so that a submission reads only those that could conflict with it. */
export class OrphanedJobStore {
  private mayHaveOldRows = true;

  constructor(private readonly records: Records<Omit<OrphanedJob, 'key'>>) {}

  async add({ key, ...job }: OrphanedJob): Promise<void> {
    await this.records.write(`${toPrefix(job.pipeline, job.activity)}_${key}`, job);
  }

  remove({ row }: StoredOrphanedJob): Promise<void> {
    return this.records.remove(row);
  }

  async list(range?: Pick<RowQuery, 'from' | 'to'>): Promise<StoredOrphanedJob[]> {
    return (await this.records.all(range)).map(({ row, value }) => ({
      ...value,
      row,
      key: row.slice(row.indexOf('_') + 1),
    }));
  }

  async listForActivity(pipeline: string, activity: string): Promise<StoredOrphanedJob[]> {
    const prefix = toPrefix(pipeline, activity);
    const old = this.mayHaveOldRows ? await this.list(OLD_ROWS) : [];
    this.mayHaveOldRows = old.length > 0;
    return [
      ...old.filter((job) => toPrefix(job.pipeline, job.activity) === prefix),
      ...(await this.list({ from: prefix, to: `${prefix}~` })),
    ];
  }
}
