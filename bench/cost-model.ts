/** From an hour's counts to a monthly bill on Flex Consumption with Azure Storage. docs/performance.md explains it. */
import { DURABLE_EXECUTIONS } from './long-jobs';
import { sum, type Counts, sumMatching } from './statistics';

export const HOURS_PER_MONTH = 730;
export const SECONDS_PER_HOUR = 3600;

/** US list prices in dollars. Those of storage are for 10,000 operations, locally redundant. */
export const PRICES = {
  gbSecond: 0.000026,
  millionExecutions: 0.4,
  freeGbSeconds: 100_000,
  freeExecutions: 250_000,
  queue: 0.004,
  table: 0.00036,
  blobWrite: 0.06,
  blobRead: 0.005,
  logGb: 2.3,
  freeLogGb: 5,
};

/** A row of `traces`, with the columns that the host adds. */
export const LOG_LINE_BYTES = 1000;

/** What the app does in an hour. */
export interface Load {
  counts: Counts;
  activeSeconds: number;
  logLines: number;
}

type Operations = Record<'queue' | 'table' | 'blobWrite' | 'blobRead', number>;

/** The app's own requests and Durable's. Listing a job folder is priced as a write. */
export function countOperations(counts: Counts): Operations {
  const total = (kinds: string): number => sumMatching(counts, new RegExp(`StorageCalls ${kinds}`));
  const blobWrite = total('blob PUT') + (counts['executions checkJobFolder'] ?? 0);
  return { queue: total('queue'), table: total('table'), blobWrite, blobRead: total('blob') - blobWrite };
}

export interface Bill {
  executions: number;
  dollars: { executions: number; activeTime: number; storage: number; telemetry: number };
}

export function monthlyBill({ counts, activeSeconds, logLines }: Load, instanceGb: number): Bill {
  const [durable, ticks] = [sumMatching(counts, DURABLE_EXECUTIONS), counts['executions watchdog'] ?? 0];
  const executions = (durable + ticks) * HOURS_PER_MONTH;
  // The watchdog has an instance of its own, for a second at each tick.
  const gbSeconds = (activeSeconds + ticks) * HOURS_PER_MONTH * instanceGb;
  const operations = Object.entries(countOperations(counts)) as [keyof Operations, number][];
  const logGb = (logLines * HOURS_PER_MONTH * LOG_LINE_BYTES) / 1e9;
  const dollars = {
    executions: (Math.max(0, executions - PRICES.freeExecutions) / 1e6) * PRICES.millionExecutions,
    activeTime: Math.max(0, gbSeconds - PRICES.freeGbSeconds) * PRICES.gbSecond,
    storage: (sum(operations.map(([kind, count]) => count * PRICES[kind])) * HOURS_PER_MONTH) / 10_000,
    telemetry: Math.max(0, logGb - PRICES.freeLogGb) * PRICES.logGb,
  };
  return { executions, dollars };
}
