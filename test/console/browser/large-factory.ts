/** A factory of a realistic size: 28 schedules with long names, about 200 runs, and failures of each kind. */
import type { JobScript } from '../../../src/local/simulator/types';
import { emptyStorage, HOUR, MINUTE, TestApp } from '../../support/app';
import { useAzurite } from '../../support/azurite';
import { declare, execute, forEach, ifCondition, setVariable, wait } from '../../support/control-flow';
import { activity, cluster, dataset, hourly, pipeline, storage } from '../../support/definitions';
import * as v2 from '../../support/v2-definitions';

const [START, NOW, END] = ['2026-02-02T00:00:00Z', '2026-02-02T08:00:30Z', '2026-03-01T00:00:00Z'];
const REGIONS = [
  ...['AustraliaEast', 'BrazilSouth', 'CanadaCentral', 'CentralIndia', 'FranceCentral', 'JapanEast'],
  ...['NorthEurope', 'SouthAfrica', 'SwedenCentral', 'WestEurope', 'WestUS'],
];
const TABLES = ['customers', 'orders', 'refunds', 'stores'];

/** These names differ only at their end. */
export const cleanedIn = (region: string): string => `RetailPointOfSaleTransactionsCleanedHourly${region}`;
export const totalsIn = (region: string): string => `RetailRevenueByStoreAndProductHourly${region}`;

/** Every region has one failed slice. The last in the alphabet has the newest, and an old one too. */
const FAILING = new Set([
  ...REGIONS.map((region, at) => `Clean${region}@2026-02-02T0${region === 'WestUS' ? 7 : at % 6}:00`),
  'CleanWestUS@2026-02-02T00:00',
  'Split@2026-02-02T03:00',
]);
export const FAILED_SLICES = FAILING.size;

function failWith(file: string, source: string, error: string): JobScript {
  const stdout = [
    'Read 184,220 rows from 12 files',
    'Traceback (most recent call last):',
    `  File "/mnt/job/${file}", line 41, in <module>`,
    '    check(rows)',
    `  File "/mnt/job/${file}", line 18, in check`,
    `    ${source}`,
    `${error}\n`,
  ].join('\n');
  return { outcome: 'fail', stdout, runMs: 40_000 };
}

function runJob({ args: [word = ''] = [] }: { args?: string[] }): JobScript {
  if (FAILING.has(word))
    return failWith('clean.py', 'raise ValueError(f"price {price}")', 'ValueError: price -4.99');
  if (word === 'refunds') return failWith('load.py', 'amount = row["amount_eur"]', "KeyError: 'amount_eur'");
  if (word === 'CheckStock') return failWith('stock.py', 'assert counted', 'AssertionError: no stock count');
  return { runMs: word === 'SumJapanEast@2026-02-02T07:00' ? 10 * HOUR : 20_000, stdout: `ran ${word}\n` };
}

function defineRegion(region: string): object[] {
  return [
    dataset(cleanedIn(region)),
    dataset(totalsIn(region)),
    pipeline(`IngestRetailPointOfSaleTransactions${region}`, START, END, [
      activity(`Clean${region}`, cleanedIn(region)),
      activity(`Sum${region}`, totalsIn(region), { inputs: [cleanedIn(region)] }),
    ]),
  ];
}

const after = (name: string, condition = 'Succeeded') => ({ after: { [name]: condition } });

const datasets = [
  ...REGIONS.flatMap(defineRegion),
  ...['AcceptedOrders', 'RejectedOrders', 'OrdersInWarehouse', 'UnusedArchive'].map((name) => dataset(name)),
  dataset('SupplierPrices', hourly, { external: true }),
  pipeline('SplitOrders', START, END, [
    activity('Split', 'AcceptedOrders', {
      outputs: [{ name: 'AcceptedOrders' }, { name: 'RejectedOrders' }],
    }),
    {
      name: 'CopyToWarehouse',
      type: 'Copy',
      inputs: [{ name: 'AcceptedOrders' }],
      outputs: [{ name: 'OrdersInWarehouse' }],
    },
  ]),
];

/** `NightlyWarehouseLoad` fails in two places, one of them inside a loop of its child. */
const controlFlow = [
  v2.pipeline(
    'NightlyWarehouseLoad',
    [
      v2.spark('StageExtracts'),
      execute('LoadAllTables', 'LoadWarehouseTables', {}, after('StageExtracts')),
      v2.spark('CheckStock', { ...after('StageExtracts'), policy: { retry: 1, retryIntervalInSeconds: 30 } }),
      v2.spark('PublishReports', { after: { LoadAllTables: 'Succeeded', CheckStock: 'Succeeded' } }),
      v2.spark('RollBack', after('LoadAllTables', 'Failed')),
    ],
    { description: 'Loads the warehouse from the extracts of the day.' },
  ),
  v2.pipeline(
    'LoadWarehouseTables',
    [
      setVariable('NameBatch', 'batch', 'nightly'),
      forEach(
        'EachTable',
        '@pipeline().parameters.tables',
        [
          v2.spark('LoadTable', { args: ['@item()'] }),
          ifCondition('IsLarge', "@equals(item(), 'orders')", [v2.spark('Compact')], [], after('LoadTable')),
        ],
        after('NameBatch'),
      ),
      v2.spark('UpdateStatistics', after('EachTable')),
      wait('LetLocksExpire', 30, after('EachTable', 'Failed')),
    ],
    {
      parameters: { tables: { type: 'Array', defaultValue: TABLES } },
      variables: declare({ batch: 'String' }),
    },
  ),
  v2.pipeline('RefreshCustomerSegments', [
    v2.spark('Score'),
    v2.step('MergeSegments', 'ExecuteDataFlow', {}, after('Score')),
  ]),
  v2.pipeline('ExportLedger', [v2.spark('Export')]),
  v2.scheduled('EveryWeekdayMorning', ['NightlyWarehouseLoad'], {
    frequency: 'Week',
    interval: 1,
    startTime: '2026-02-02T09:00:00Z',
    timeZone: 'UTC',
    schedule: {
      weekDays: ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday'],
      hours: [6],
      minutes: [30],
    },
  }),
  v2.tumbling('HourlyLedgerExport', 'ExportLedger', { startTime: START }, {}, 'Stopped'),
];

export const largeFactory = [storage(), cluster(), ...datasets, ...controlFlow];

export interface LargeFactory {
  app: TestApp;
  /** A failed manual run of `NightlyWarehouseLoad`. */
  nightlyRunId: string;
  /** What the webhook has received. */
  alerts: any[];
}

/** Runs it once for all the tests of a file, since that takes a while. One job is left running. */
export function useLargeFactory(): LargeFactory {
  const azurite = useAzurite();
  const factory = { alerts: [] as any[] } as LargeFactory;
  beforeAll(async () => {
    await emptyStorage(azurite);
    const app = (factory.app = new TestApp(azurite, {
      now: NOW,
      cluster: { job: runJob },
      settings: {
        SPARKSLICE_ALERT_WEBHOOK_URL: 'https://alerts.test/hook',
        SPARKSLICE_PUBLIC_URL: 'https://app.test',
      },
      fetch: async (_url, init) => {
        factory.alerts.push(JSON.parse(String(init?.body)));
        return new Response();
      },
    }));
    await Promise.all([app.start(), app.putBlob('jobs/app/main.py', 'print(1)')]);
    await app.deploy(largeFactory, { backfill: 'all' });
    factory.nightlyRunId = (await app.post('pipelines/NightlyWarehouseLoad/runs', {})).runId;
    await app.advance(14 * MINUTE);
  }, 5 * MINUTE);
  afterAll(async () => {
    await factory.app?.host.whenIdle();
    await factory.app?.host.stop();
  });
  return factory;
}
