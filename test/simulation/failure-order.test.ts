/** The list of failures, at sizes that would take too long on Azurite. */
import { type ApiFailure, listFailures } from '../../src/api/routes/failures';
import { markSlices } from '../../src/api/routes/mark';
import type { Run } from '../../src/model/run';
import { HOUR_MS, MINUTE_MS } from '../../src/model/time';
import { MAX_FAILURE_TIMES } from '../../src/scheduling/failure-times';
import { safeKey } from '../../src/store/format';
import { activity, cluster, daily, dataset, hourly, pipeline, storage } from '../support/definitions';
import { Scenario } from './scenario';

const START = Date.parse('2026-01-01T00:00:00Z');
const FAILED_AT = Date.parse('2026-01-31T00:00:00Z');
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);
const toHour = ({ slice }: ApiFailure) => (Date.parse(slice!.start) - START) / HOUR_MS;

const define = (grid = hourly) => [
  ...[storage(), cluster(), dataset('Out', grid)],
  pipeline('P', '2026-01-01', '2026-01-20', [activity('Job', 'Out')], { isPaused: true }),
];

/** As 0.1.1 leaves a backfill that ran its newest slice first, and failed. */
async function storeFailedBackfill(count: number) {
  const system = new Scenario();
  await system.deploy(define());
  await system.perform(async ({ store }) => {
    const failed = { state: 'Failed', substate: null } as const;
    for (const hour of range(0, count)) {
      const [start, at] = [START + hour * HOUR_MS, FAILED_AT - hour * MINUTE_MS];
      const outcome = { ...failed, start, end: start + HOUR_MS, at, reason: 'It broke.', runId: null };
      await store.outcomes.add(safeKey('Out'), { ...outcome, schedule: 'Out' });
    }
    await store.changeLedger(safeKey('Out'), () => ({
      stretches: [{ ...failed, by: 'run', start: START, end: START + count * HOUR_MS }],
      claims: [],
    }));
  });
  return system;
}

async function readInPages(system: Scenario, limit: number) {
  const items: ApiFailure[] = [];
  for (let cursor: string | undefined; ;) {
    const page = await system.perform((context) => listFailures(context, { limit, cursor }));
    items.push(...page.items);
    if (page.next === null) return items;
    cursor = page.next;
  }
}

test("an earlier release's failures are listed at once, and put in order by the watchdog", async () => {
  const count = MAX_FAILURE_TIMES + 30;
  const system = await storeFailedBackfill(count);
  expect((await readInPages(system, 70)).map(toHour)).toEqual(range(0, count).reverse());

  await system.run(3 * MINUTE_MS);
  const items = await readInPages(system, 70);
  expect(items.map(toHour)).toEqual([
    ...range(0, MAX_FAILURE_TIMES),
    ...range(MAX_FAILURE_TIMES, count).reverse(),
  ]);
  expect(items[1].failedAt).toBe('2026-01-30T23:59:00Z');
  const before = system.tables.rowsRead;
  await system.perform((context) => listFailures(context, { limit: 5 }));
  expect(system.tables.rowsRead - before).toBeLessThanOrEqual(6);

  // This makes room for the times of the last 30.
  const marked = { from: START, to: START + 50 * HOUR_MS, state: 'Skipped', dryRun: false } as const;
  await system.perform((context) => markSlices(context, 'Out', marked));
  await system.run(HOUR_MS + 3 * MINUTE_MS);
  expect((await readInPages(system, 70)).map(toHour)).toEqual(range(50, count));
});

test('after its boundaries have moved, a slice is listed once, by its latest failure', async () => {
  const system = await storeFailedBackfill(48);
  await system.run(3 * MINUTE_MS);
  await system.deploy(define(daily));
  expect((await readInPages(system, 1)).map(toHour)).toEqual([0, 24]);
});

test('failed runs beyond the 1,000 that are counted are each listed once', async () => {
  const system = new Scenario();
  await system.deploy(define());
  // Three share each instant, and the later they began, the sooner they failed.
  const ids = range(0, 1010).map((at) => {
    const time = (START + Math.floor(at / 3)).toString(16).padStart(12, '0');
    return `${time.slice(0, 8)}-${time.slice(8)}-7000-8000-${String(at).padStart(12, '0')}`;
  });
  await system.perform(async ({ store }) => {
    for (const [at, runId] of ids.entries()) {
      await store.runs.create({ runId, pipeline: 'P', createdAt: START } as Run);
      await store.runs.update(runId, (run) => ({
        ...run,
        result: { status: 'Failed', endedAt: FAILED_AT - at },
      }));
    }
  });
  const listed = (await readInPages(system, 335)).map(({ runId }) => runId);
  expect(listed).toEqual([...ids.slice(10), ...ids.slice(0, 10).reverse()]);
});
