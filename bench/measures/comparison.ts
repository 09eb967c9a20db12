/** The measures on the real clock, against the simulator on loopback. */
import { MissingTool } from '../checks';
import type { Contender } from '../contender';
import {
  type Findings,
  formatNumber,
  milliseconds,
  NOT_MEASURED,
  type Table,
  type TargetResult,
} from '../report';
import { median, percentile } from '../statistics';
import { type Backfill, runBackfill, runDependants, runDueSlices, runRush, type Rush } from '../workloads';
import type { Context, Measure } from './measure';

interface Both<T> {
  ours: T;
  theirs?: T;
}

/** One after the other, since they would compete for the machine. */
async function onBoth<T>(context: Context, run: (contender: Contender) => Promise<T>): Promise<Both<T>> {
  const ours = await run(context.sparkslice);
  const airflow = await context.airflow();
  return { ours, theirs: airflow && (await run(airflow).catch((error) => context.omit('Airflow', error))) };
}

function compare<T>(
  measure: string,
  { ours, theirs }: Both<T>,
  getValue: (result: T) => number,
  { unit, atLeast = 0, atMost = Infinity }: { unit: string; atLeast?: number; atMost?: number },
): TargetResult {
  const show = (result: T): string => `${formatNumber(getValue(result))} ${unit}`;
  const ratio = theirs && getValue(ours) / getValue(theirs);
  return {
    measure,
    result: show(ours),
    airflow: theirs ? show(theirs) : NOT_MEASURED,
    ratio: ratio === undefined ? NOT_MEASURED : `${formatNumber(ratio)}×`,
    target: atLeast ? `At least ${atLeast}×` : `At most ${atMost}×`,
    met: ratio === undefined ? undefined : ratio >= atLeast && ratio <= atMost,
  };
}

function profileTable(title: string, columns: Record<string, Backfill | undefined>): Table {
  const given = Object.entries(columns).filter(
    (entry): entry is [string, Backfill] => entry[1] !== undefined,
  );
  const row = (name: string, cell: (result: Backfill) => string): string[] => [
    name,
    ...given.map(([, result]) => cell(result)),
  ];
  const cpu = (name: string, part: string): string[] =>
    row(`CPU time of ${name}`, ({ cpuSeconds, slices }) =>
      milliseconds(((cpuSeconds[part] ?? 0) * 1000) / slices),
    );
  const kinds = [...new Set(given.flatMap(([, { calls }]) => Object.keys(calls)))].sort();
  return {
    title,
    header: ['For each slice', ...given.map(([name]) => name)],
    rows: [
      row('Elapsed time', ({ perSecond }) => milliseconds(1000 / perSecond)),
      cpu('the scheduler (for sparkslice, the host)', 'scheduler'),
      cpu('Azurite or PostgreSQL', 'storage'),
      cpu('the simulator and the harness', 'simulator'),
      ...kinds.map((kind) =>
        row(`\`${kind}\``, ({ calls, slices }) =>
          calls[kind] ? formatNumber(calls[kind] / slices) : NOT_MEASURED,
        ),
      ),
    ],
  };
}

/** So that one disturbance of the machine does not decide sparkslice's figure. */
const SHORT_BACKFILLS = 3;

/** The run with the median rate, and the highest memory of them all. */
async function typicalBackfill(
  contender: Contender,
  slices: number,
): Promise<Backfill & { rates: number[] }> {
  const runs: Backfill[] = [];
  while (runs.length < SHORT_BACKFILLS) runs.push(await runBackfill(contender, slices));
  runs.sort((a, b) => a.perSecond - b.perSecond);
  const peak = (field: 'pssMb' | 'rssMb'): number => Math.max(...runs.map((run) => run[field]));
  const rates = runs.map(({ perSecond }) => perSecond);
  return { ...runs[Math.floor(runs.length / 2)]!, pssMb: peak('pssMb'), rssMb: peak('rssMb'), rates };
}

const ourSmallBackfill = (context: Context): ReturnType<typeof typicalBackfill> =>
  context.shared('backfill', () => typicalBackfill(context.sparkslice, smallBackfillSize(context)));

const smallBackfillSize = (context: Context): number => context.scaled(300, 20);

export const backfill: Measure = async (context) => {
  const slices = smallBackfillSize(context);
  const ours = await ourSmallBackfill(context);
  const both = await onBoth(context, async (contender): Promise<Backfill> =>
    contender === context.sparkslice ? ours : runBackfill(contender, slices),
  );
  const rate = compare(
    `Backfill of ${formatNumber(slices)} instant jobs, concurrency 10`,
    both,
    ({ perSecond }) => perSecond,
    { unit: 'a second', atLeast: 2.5 },
  );
  const memory = compare('Peak memory (PSS) in that backfill', both, ({ pssMb }) => pssMb, {
    unit: 'MB',
  });
  return {
    verdicts: [
      {
        ...rate,
        result: `${rate.result} (${formatNumber(ours.rates[0]!)} to ${formatNumber(ours.rates.at(-1)!)})`,
      },
      {
        ...memory,
        target: NOT_MEASURED,
        met: undefined,
        result: `${memory.result} (RSS ${formatNumber(both.ours.rssMb)} MB)`,
      },
    ],
    tables: [profileTable('What bounds the backfill', { sparkslice: both.ours, Airflow: both.theirs })],
    data: both,
  };
};

export const growth: Measure = async (context) => {
  if (context.hostOptions.host === 'func')
    throw new MissingTool(
      "Azurite scans all of Durable's History table for each query, so this would measure Azurite. Use --host builtin.",
    );
  const small = await ourSmallBackfill(context);
  return compareSizes('Backfill', small, await runBackfill(context.sparkslice, small.slices * 10), 1.3);
};

function compareSizes(name: string, small: Backfill, large: Backfill, memoryLimit: number): Findings {
  const within = (
    what: string,
    unit: string,
    limit: number,
    getValue: (result: Backfill) => number,
  ): TargetResult => ({
    measure: `${name} of ${formatNumber(large.slices)} against ${formatNumber(small.slices)}: ${what}`,
    result: `${formatNumber(getValue(large) / getValue(small))}× (${formatNumber(getValue(large))} against ${formatNumber(getValue(small))} ${unit})`,
    target: `At most ${limit}×`,
    met: getValue(large) <= limit * getValue(small),
  });
  const columns = Object.fromEntries(
    [small, large].map((each) => [`${formatNumber(each.slices)} slices`, each]),
  );
  return {
    verdicts: [
      within('time per slice', 'ms', 1.3, ({ perSecond }) => 1000 / perSecond),
      within('peak memory', 'MB', memoryLimit, ({ pssMb }) => pssMb),
    ],
    tables: [profileTable(`${name}, small and large`, columns)],
    data: { small, large },
  };
}

const rushSize = (context: Context): number => context.scaled(300, 10);
const ourRush = (context: Context): Promise<Rush> =>
  context.shared('rush', () => runRush(context.sparkslice, rushSize(context)));

export const rush: Measure = async (context) => {
  const both = await onBoth(context, (contender) =>
    contender === context.sparkslice ? ourRush(context) : runRush(contender, rushSize(context)),
  );
  const name = `${formatNumber(rushSize(context))} schedules due in the same second`;
  const first = compare(`${name}: the first POST`, both, ({ firstPostMs }) => firstPostMs / 1000, {
    unit: 's',
  });
  return {
    verdicts: [
      { ...first, target: NOT_MEASURED, met: undefined },
      compare(`${name}: the last POST`, both, ({ lastPostMs }) => lastPostMs / 1000, {
        unit: 's',
        atMost: 0.1,
      }),
    ],
    tables: [profileTable('What bounds the rush', { sparkslice: both.ours, Airflow: both.theirs })],
    data: both,
  };
};

export const largeRush: Measure = async (context) => {
  const small = await ourRush(context);
  return compareSizes('Rush', small, await runRush(context.sparkslice, small.slices * 10), 2);
};

export const due: Measure = async (context) => {
  const samples = context.scaled(40, 3);
  const both = await onBoth(context, (contender) => runDueSlices(contender, samples));
  const target = { unit: 'ms', atMost: 0.5 };
  return {
    verdicts: [
      compare(`Slice due → POST to Livy, median of ${samples}`, both, median, target),
      compare(
        `Slice due → POST to Livy, p95 of ${samples}`,
        both,
        (delays) => percentile(delays, 95),
        target,
      ),
    ],
    data: both,
  };
};

export const dependant: Measure = async (context) => {
  const samples = context.scaled(45, 3);
  const both = await onBoth(context, (contender) => runDependants(contender, samples));
  const measure = `Upstream job ends → dependant's POST, median of ${samples}`;
  const afterPoll = compare(
    'Of that, after the poll that sees the end',
    both,
    ({ afterPollMs }) => median(afterPollMs),
    { unit: 'ms' },
  );
  return {
    verdicts: [
      compare(measure, both, ({ afterEndMs }) => median(afterEndMs), { unit: 'ms', atMost: 0.6 }),
      { ...afterPoll, target: NOT_MEASURED, met: undefined },
    ],
    data: both,
  };
};
