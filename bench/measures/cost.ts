/** The monthly bill and the limits of storage, derived from counts on the real engine. */
import { readFileSync } from 'node:fs';
import {
  type Bill,
  countOperations,
  HOURS_PER_MONTH,
  type Load,
  LOG_LINE_BYTES,
  monthlyBill,
  PRICES,
  SECONDS_PER_HOUR,
} from '../cost-model';
import { HOURLY_SCHEDULES, type Usage } from '../long-jobs';
import { inRepository } from '../paths';
import { formatNumber, type Table, type TargetResult } from '../report';
import { countExecutions, highestBy, sampleSlices } from '../slice-counts';
import { countIn, minus, sum, type Counts, sumMatching } from '../statistics';
import { sharedLongJobs } from './long';
import type { Measure } from './measure';

/** Azure Storage's scale targets, each for a second. */
const LIMITS = { account: 20_000, partition: 2000, queue: 2000 };
/** Assumed: Durable's four partitions, each on an instance that replays 50 episodes a second. */
const EPISODES_PER_SECOND = 200;

function readInstanceGb(): number {
  const match = /instanceMemoryMB: (\d+)/.exec(readFileSync(inRepository('infra/app.bicep'), 'utf8'));
  if (!match) throw new Error('infra/app.bicep sets no instanceMemoryMB.');
  return Number(match[1]) / 1024;
}

/** An hour that begins as `busy`, and goes on as `rest`. */
function toHour(busy: Usage, rest: Usage): Omit<Load, 'logLines'> {
  const times = (SECONDS_PER_HOUR - busy.seconds) / rest.seconds;
  const counts = { ...busy.counts };
  for (const [kind, count] of Object.entries(rest.counts)) countIn(counts, kind, count * times);
  return { counts, activeSeconds: busy.activeSeconds + rest.activeSeconds * times };
}

const toDollars = (value: number): string => `$${value.toFixed(2)}`;
const getTotal = ({ dollars }: Bill): number => sum(Object.values(dollars));

function billTable(bills: Record<string, Bill>): Table {
  const row = (name: string, cell: (bill: Bill) => string): string[] => [
    name,
    ...Object.values(bills).map(cell),
  ];
  return {
    title: 'A month of hourly schedules with 10-minute jobs (derived, not billed)',
    header: ['Schedules', ...Object.keys(bills)],
    rows: [
      row('Number of executions', ({ executions }) => formatNumber(executions)),
      row('Executions', ({ dollars }) => toDollars(dollars.executions)),
      row('Active instance time', ({ dollars }) => toDollars(dollars.activeTime)),
      row('Storage requests', ({ dollars }) => toDollars(dollars.storage)),
      row('Application Insights', ({ dollars }) => toDollars(dollars.telemetry)),
      row('**Total**', (bill) => toDollars(getTotal(bill))),
    ],
  };
}

function assumptionTable(instanceGb: number): Table {
  return {
    title: 'Prices and assumptions',
    header: ['Item', 'Value'],
    rows: [
      [
        'Active time, Flex on demand',
        `$${PRICES.gbSecond} a GB-second, after ${formatNumber(PRICES.freeGbSeconds)} free`,
      ],
      [
        'Executions',
        `${toDollars(PRICES.millionExecutions)} a million, after ${formatNumber(PRICES.freeExecutions)} free`,
      ],
      [
        '10,000 storage operations',
        `Queue $${PRICES.queue}, table $${PRICES.table}, blob write or list $${PRICES.blobWrite}, blob read $${PRICES.blobRead}`,
      ],
      ['Instances', `${instanceGb} GB: one for the Durable functions, and one for the watchdog`],
      [
        'Application Insights',
        `${toDollars(PRICES.logGb)} a GB, after ${PRICES.freeLogGb} free; ${formatNumber(LOG_LINE_BYTES)} bytes a line`,
      ],
      ['A month', `${HOURS_PER_MONTH} hours`],
    ],
  };
}

/** `hour` is what the hourly schedules add to an app with one. */
function limitTable(hour: Counts): Table {
  const row = (name: string, perSecond: number, inHour: number): string[] => {
    const each = inHour / HOURLY_SCHEDULES;
    const schedules = Number(((perSecond * SECONDS_PER_HOUR) / each).toPrecision(2));
    return [name, formatNumber(perSecond), formatNumber(each), formatNumber(schedules)];
  };
  const episodes = sumMatching(hour, /^executions (run|scheduler?|watch|clusterWatcher)$/);
  const { queue, ...others } = countOperations(hour);
  // The watchdog reads every ledger at each tick, and a scan counts each row.
  const ledgerRows = HOURLY_SCHEDULES * 30;
  return {
    title: 'Where one storage account becomes the limit',
    header: ['Resource', 'Limit a second', 'Used by a schedule in an hour', 'Hourly schedules at the limit'],
    rows: [
      row("Episodes on Durable's partitions", EPISODES_PER_SECOND, episodes),
      row("Durable's queues, as if they were one", LIMITS.queue, queue),
      row(
        "The app's tables, as if one partition",
        LIMITS.partition,
        sumMatching(hour, /^appStorageCalls table/) + ledgerRows,
      ),
      row('The storage account', LIMITS.account, queue + sum(Object.values(others)) + ledgerRows),
    ],
  };
}

export const cost: Measure = async (context) => {
  const { alone, together, spread } = await sharedLongJobs(context);
  // host.json leaves only the app's own lines, which the engine's host does not print.
  const linesPerSlice = highestBy(await context.shared('slices', sampleSlices), countExecutions).counts[
    'log line'
  ]!;
  const instanceGb = readInstanceGb();
  const hours = {
    alone: toHour(alone, alone.idle),
    together: toHour(together, together.idle),
    spread: toHour(spread, spread),
  };
  const bill = (hour: Omit<Load, 'logLines'>, slices: number): Bill =>
    monthlyBill(
      { ...hour, logLines: slices * linesPerSlice + hour.counts['executions watchdog']! },
      instanceGb,
    );
  const bills = [
    bill(hours.alone, 1),
    bill(hours.together, HOURLY_SCHEDULES),
    bill(hours.spread, HOURLY_SCHEDULES),
  ] as const;
  const under = (how: string, total: number, limit: number): TargetResult => ({
    measure: `A month of ${HOURLY_SCHEDULES} hourly schedules, ${how}`,
    result: toDollars(total),
    target: `Under $${limit}`,
    met: total < limit,
  });
  return {
    verdicts: [
      under('due together', getTotal(bills[1]), 30),
      under('spread over the hour', getTotal(bills[2]), 75),
    ],
    tables: [
      billTable({
        One: bills[0],
        [`${HOURLY_SCHEDULES} together`]: bills[1],
        [`${HOURLY_SCHEDULES} spread`]: bills[2],
      }),
      assumptionTable(instanceGb),
      limitTable(minus(hours.together.counts, hours.alone.counts)),
    ],
    data: { hours, linesPerSlice, bills },
  };
};
