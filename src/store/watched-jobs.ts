import type { WatchedJob } from '../model/orchestration';
import type { ClusterAddress } from '../model/run';
import type { Instant } from '../model/time';
import { digest, safeKey } from './format';
import { stringifyJson } from '../model/json-text';
import type { Records } from './records';

/** A job that its cluster's watcher polls. A live job's row is removed only by its run, or before that is woken. */
export interface WatchedJobRecord {
  runId: string;
  version: string;
  job: WatchedJob;
  /** When the run was last woken to look at the job. The run clears it if the job is to be watched further. */
  wokenAt?: Instant;
  timesWoken?: number;
}

export interface StoredWatchedJob extends WatchedJobRecord {
  etag: string;
}

/** The on-demand clusters of one linked service share a key, so that their watchers do not pile up. */
export function toClusterKey({ linkedService, parameters }: ClusterAddress): string {
  return safeKey(linkedService) + (parameters ? `-${digest(stringifyJson(parameters), 10)}` : '');
}

type JobName = { runId: string; job: Pick<WatchedJob, 'cluster' | 'key'> };

/** The rows of a cluster, and of a run on it, are adjacent. */
function toRowKey({ runId, job }: JobName): string {
  return `${toClusterKey(job.cluster)}_${runId}_${job.key}`;
}

export class WatchedJobStore {
  constructor(private readonly records: Records<WatchedJobRecord>) {}

  listAll(): Promise<StoredWatchedJob[]> {
    return this.list('');
  }

  listForCluster(clusterKey: string): Promise<StoredWatchedJob[]> {
    return this.list(`${clusterKey}_`);
  }

  listForRun(clusterKey: string, runId: string): Promise<StoredWatchedJob[]> {
    return this.list(`${clusterKey}_${runId}_`);
  }

  /** Replaces the version with this ETag, or creates the row. False on a conflict. */
  async write(record: WatchedJobRecord, etag?: string): Promise<boolean> {
    return (await this.records.write(toRowKey(record), record, etag)) !== undefined;
  }

  remove(name: JobName): Promise<void> {
    return this.records.remove(toRowKey(name));
  }

  private async list(prefix: string): Promise<StoredWatchedJob[]> {
    const rows = await this.records.all({ from: prefix, to: `${prefix}~` });
    return rows.map(({ value, etag }) => ({ ...value, etag }));
  }
}
