/**
 * Finds a batch by its key. A pool lists every batch that it has ever had, oldest first, with no filter and no count.
 * So the end of the list is noted before a submission, and a search reads on from there.
 */
import type { ListPosition } from '../../model/run';
import { HOUR_MS } from '../../model/time';
import { type BatchClient, PAGE_SIZE } from './batch-client';
import type { Session } from './session';

/** The tag that holds an attempt's key. */
export const KEY_TAG = 'sparkslice-key';

/** No request is on its way for this long, so a search of a busy pool can stop at later batches. */
const LATEST_ARRIVAL_MS = 2 * HOUR_MS;

export function hasKey({ name, tags }: Session, key: string): boolean {
  return name === key || tags?.[KEY_TAG] === key;
}

/** The last batch of the list. `guess` is where that was before; from there the steps double, and then halve. */
export async function findLastBatch(client: BatchClient, guess: number): Promise<Omit<ListPosition, 'at'>> {
  let last: { index: number; id?: number } = { index: -1 };
  let firstEmpty = Infinity;
  for (let [from, step] = [guess, 1]; firstEmpty - last.index > 1; step = Math.max(2 * step, PAGE_SIZE)) {
    const page = await client.listPage(from, 'brief');
    if (page.length === 0) firstEmpty = from;
    else last = { index: from + page.length - 1, id: page.at(-1)!.id };
    if (page.length > 0 && page.length < PAGE_SIZE) break;
    from = firstEmpty === Infinity ? last.index + step : Math.floor((last.index + firstEmpty) / 2);
  }
  return { index: Math.max(last.index, 0), batchId: last.id };
}

/** NaN where it is not reported, so that no comparison with it holds. */
function getSubmittedAt({ schedulerInfo }: Session): number {
  return Date.parse(schedulerInfo?.submittedAt ?? '');
}

/** Both the id and the time must say so: the order of ids is inferred, and the workspace has a clock of its own. */
function isOlder(batch: Session | undefined, { batchId = -1, at }: ListPosition): boolean {
  return batch !== undefined && batch.id <= batchId && !(getSubmittedAt(batch) > at);
}

/** The batches with this key, oldest first. Throws unless it has read every page that could hold one. */
export async function findBatches(client: BatchClient, key: string, noted: ListPosition): Promise<Session[]> {
  let from = noted.index;
  let page = await client.listPage(from, 'detailed');
  // Old batches may have been purged, which moves the later ones forward.
  for (let step = PAGE_SIZE; from > 0 && !isOlder(page[0], noted); step *= 2) {
    from = Math.max(from - step, 0);
    page = await client.listPage(from, 'detailed');
  }
  const found = new Map<number, Session>();
  for (;;) {
    for (const batch of page) if (hasKey(batch, key)) found.set(batch.id, batch);
    const last = page.at(-1);
    const isPast =
      last && last.id > (noted.batchId ?? -1) && getSubmittedAt(last) > noted.at + LATEST_ARRIVAL_MS;
    if (page.length < PAGE_SIZE || isPast) return [...found.values()];
    from += PAGE_SIZE;
    page = await client.listPage(from, 'detailed');
  }
}
