import type { BatchClient } from '../../../src/services/synapse/batch-client';
import { findBatches, findLastBatch } from '../../../src/services/synapse/batch-list';
import { Random } from '../../simulation/random';

const NOW = Date.parse('2026-02-01T00:00:00Z');

function createPool(count: number) {
  const batches: any[] = [];
  const add = (name: string, at: number) =>
    batches.push({
      id: (batches.at(-1)?.id ?? 0) + 3,
      name,
      schedulerInfo: { submittedAt: new Date(at).toISOString() },
    });
  for (let at = count; at > 0; at--) add('old', NOW - at * 1000);
  const listPage = jest.fn(async (from: number) => batches.slice(from, from + 20));
  return { batches, add, listPage, client: { listPage } as unknown as BatchClient };
}

test('the last batch is found from any guess, in a number of reads that grows with the logarithm', async () => {
  for (const count of [0, 1, 19, 20, 21, 40, 221, 640, 50_000])
    for (const guess of [0, count - 1, count, count + 7, 3 * count].filter((each) => each >= 0)) {
      const { client, batches, listPage } = createPool(count);
      expect(await findLastBatch(client, guess)).toEqual({
        index: Math.max(count - 1, 0),
        batchId: batches.at(-1)?.id,
      });
      expect(listPage.mock.calls.length).toBeLessThanOrEqual(guess === count - 1 ? 1 : 28);
    }
});

test("a batch is found whatever was purged, whatever came after it, and whatever the workspace's clock says", async () => {
  for (let seed = 1; seed <= 300; seed++) {
    const random = new Random(seed);
    const { client, batches, add } = createPool(random.pick([0, 5, 20, 300]));
    const [purged, skewMs] = [random.between(0, batches.length), random.pick([0, -600_000, 600_000])];
    const noted = { ...(await findLastBatch(client, 0)), at: NOW + skewMs };
    for (const name of ['other', 'key', 'other'])
      for (let left = name === 'key' ? 1 : random.between(0, 45); left > 0; left--) add(name, NOW + 1000);
    batches.splice(0, purged);
    expect([seed, await findBatches(client, 'key', noted)]).toEqual([
      seed,
      [batches.find(({ name }) => name === 'key')],
    ]);
  }
});

test('a search reads neither the old batches nor those of the days after', async () => {
  const { client, add, listPage } = createPool(5000);
  const noted = { ...(await findLastBatch(client, 0)), at: NOW };
  for (let hour = 1; hour <= 1000; hour++) add('other', NOW + hour * 3_600_000);
  listPage.mockClear();
  expect(await findBatches(client, 'key', noted)).toEqual([]);
  expect(listPage).toHaveBeenCalledTimes(1);
});
