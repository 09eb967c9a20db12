/** What the comparison asks of a scheduler. Each job's first argument is `<name>@<slice>`. */
import type { Scope } from './scope';
import type { Counts } from './statistics';

/** How many slices of a backfill run at once, for both schedulers. */
export const CONCURRENCY = 10;
/** Backfills are of hourly slices from here. */
export const BACKFILL_START = Date.UTC(2024, 0, 1);

/** A schedule with one slice, whose jobs run one after the other. */
export interface TimedChain {
  /** A whole second. */
  dueAt: number;
  jobs: string[];
}

export interface Scheduler {
  /** The roots of the scheduler's process trees. */
  pids: number[];
  /** Azurite or PostgreSQL. */
  storagePid: number;
  /** How far ahead this many schedules must be due, for the scheduler to have loaded them and be idle by then. */
  getLeadMs(schedules: number): number;
  /** Throws once one of its processes has ended. */
  checkAlive(): void;
  /** Begins a backfill of the job `Job`. */
  backfill(slices: number): Promise<void>;
  /** Adds these schedules, and resolves once the scheduler has loaded them. */
  schedule(chains: TimedChain[]): Promise<void>;
  /** How many jobs it has recorded as having succeeded. */
  succeeded(): Promise<number>;
  /** Its calls to storage and its executions so far, by kind, as far as they are counted. */
  calls?(): Promise<Counts>;
  /** Kills it, and resolves once it has been started again. */
  crash?(): Promise<void>;
}

export interface StartOptions {
  clusterUrl: string;
  /** Names a CPU profile. */
  label: string;
  pollEachSecond?: boolean;
}

export interface Contender {
  name: string;
  start(scope: Scope, options: StartOptions): Promise<Scheduler>;
}
