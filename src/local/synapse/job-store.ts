import { randomUUID } from 'node:crypto';
import { Journal } from '../simulator/journal';
import type { WorkspaceBatch, WorkspaceNotebookRun } from './types';

interface Tracking {
  /** Its YARN tag, which finds it whatever Livy forgets. */
  key: string;
  livyId: number | null;
  log: string[] | null;
  /** Why it failed, where Livy's log cannot say. */
  failure: string | null;
  /** Somebody else's, from `addOldBatches`. */
  isOld?: true;
}

export type Batch = WorkspaceBatch & Tracking & { kind: 'batch' };
export type NotebookRun = WorkspaceNotebookRun &
  Tracking & {
    kind: 'notebook';
    /** When the job was first seen to have ended with its output still unreadable. */
    awaitsOutputSince?: number;
  };
export type Job = Batch | NotebookRun;
type CommonFields = Omit<Batch, 'kind' | 'request'>;

interface Pool {
  jobs: Map<number, Job>;
  /** Oldest first. */
  batches: Batch[];
  lastId: number;
}

/** Every job that the workspace has had. Like the real one, it forgets none. */
export class JobStore {
  /** Oldest first. */
  readonly all: Job[] = [];
  readonly live = new Set<Job>();
  private readonly pools = new Map<string, Pool>();
  private readonly runs = new Map<string, NotebookRun>();
  private readonly journal: Journal | undefined;

  constructor(stateFile: string | undefined) {
    this.journal = stateFile === undefined ? undefined : new Journal(stateFile);
    for (const job of this.journal?.read<Job>('job/') ?? []) this.index(job);
  }

  /** The fields of the pool's next job. Ids have gaps, so that none can serve as a position. */
  prepare(pool: string, createdAt: number): CommonFields {
    const { lastId } = this.getPool(pool);
    return {
      key: `synapse-${randomUUID()}`,
      id: lastId + (lastId % 3 === 0 ? 4 : 1),
      pool,
      state: 'not_started',
      result: 'Uncertain',
      appId: null,
      livyId: null,
      log: null,
      failure: null,
      createdAt,
      launchedAt: null,
      runningAt: null,
      cancelRequestedAt: null,
      endedAt: null,
    };
  }

  add<T extends Job>(job: T): T {
    this.index(job);
    this.save(job);
    return job;
  }

  update<T extends Job>(job: T, changes: Partial<T>): void {
    const before = JSON.stringify(job);
    Object.assign(job, changes);
    if (job.endedAt !== null) this.live.delete(job);
    if (JSON.stringify(job) !== before) this.save(job);
  }

  find(pool: string, id: number): Job | undefined {
    return this.getPool(pool).jobs.get(id);
  }

  /** The latest, where an id was used twice. */
  findRun(runId: string): NotebookRun | undefined {
    return this.runs.get(runId);
  }

  listBatches(pool: string): readonly Batch[] {
    return this.getPool(pool).batches;
  }

  private getPool(name: string): Pool {
    const pool = this.pools.get(name.toLowerCase()) ?? { jobs: new Map(), batches: [], lastId: 0 };
    this.pools.set(name.toLowerCase(), pool);
    return pool;
  }

  private index(job: Job): void {
    const pool = this.getPool(job.pool);
    pool.jobs.set(job.id, job);
    pool.lastId = job.id;
    if (job.kind === 'batch') pool.batches.push(job);
    else this.runs.set(job.runId, job);
    this.all.push(job);
    if (job.endedAt === null) this.live.add(job);
  }

  private save(job: Job): void {
    this.journal?.write(`job/${job.key}`, job);
  }
}
