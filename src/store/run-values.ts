import { LRUCache } from 'lru-cache';
import type { RunValue, StoredValue } from '../model/run-value';
import type { BlobPath, Blobs } from './blobs';
import { CONTAINERS, encodeBlob, readJsonBlob } from './format';

export type ValueInBlob = Extract<StoredValue, { blob: string }>;

/** Counted as JSON; parsed, it takes several times that. */
const MAX_CACHED_BYTES = 32 * 1024 * 1024;

function toBlobPath({ blob, isPrivate }: ValueInBlob): BlobPath {
  return { container: isPrivate ? CONTAINERS.private : CONTAINERS.runs, path: `values/${blob}.json` };
}

/** The variables, outputs and items that are too large for a run's row, or hold a secret. A blob never changes. */
export class RunValueStore {
  private readonly cache = new LRUCache<string, RunValue>({ maxSize: MAX_CACHED_BYTES });

  constructor(private readonly blobs: Blobs) {}

  findCached({ blob }: ValueInBlob): RunValue | undefined {
    return this.cache.get(blob);
  }

  /** Undefined where someone has deleted its blob. */
  async read(stored: ValueInBlob): Promise<RunValue | undefined> {
    const value = (await readJsonBlob<RunValue>(this.blobs, toBlobPath(stored)))?.value;
    if (value) this.cache.set(stored.blob, value, { size: stored.bytes });
    return value;
  }

  async write(stored: ValueInBlob, value: RunValue): Promise<void> {
    await this.blobs.write(toBlobPath(stored), encodeBlob(value));
    this.cache.set(stored.blob, value, { size: stored.bytes });
  }

  async removeAll(runId: string): Promise<void> {
    for (const container of [CONTAINERS.runs, CONTAINERS.private])
      for await (const { path } of this.blobs.list(container, `values/${runId}/`, 'all'))
        await this.blobs.remove({ container, path });
  }
}
