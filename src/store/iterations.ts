import type { Iteration } from '../model/run';
import type { Blobs } from './blobs';
import { CONTAINERS, safeKey } from './format';
import { mapInParallel } from './parallel';
import { Records } from './records';
import type { Tables } from './tables';

const TABLE = 'SparksliceIterations';

function toRowKey(loop: string, number: number): string {
  return `${safeKey(loop)}_${String(number).padStart(9, '0')}`;
}

/** A row for each iteration of a loop that has ended, in a partition for each run. A row never changes. */
export class IterationStore {
  constructor(
    private readonly tables: Tables,
    private readonly blobs: Blobs,
  ) {}

  /** It may exist already. */
  async add(runId: string, iteration: Iteration): Promise<void> {
    await this.ofRun(runId).write(toRowKey(iteration.loop, iteration.number), iteration);
  }

  /** Those whose number is in `[from, to)`. */
  async list(runId: string, loop: string, from: number, to: number): Promise<Iteration[]> {
    const records = this.ofRun(runId);
    if (to === from + 1) return [(await records.get(toRowKey(loop, from))) ?? []].flat();
    return (await records.all({ from: toRowKey(loop, from), to: toRowKey(loop, to) })).map(
      ({ value }) => value,
    );
  }

  async removeAll(runId: string): Promise<void> {
    const partition = { table: TABLE, partition: runId };
    await mapInParallel(this.tables.query(partition), ({ row }) => this.tables.remove({ ...partition, row }));
  }

  private ofRun(runId: string): Records<Iteration> {
    // Its blobs are among those that are removed with the attempts'.
    const overflow = {
      blobs: this.blobs,
      container: CONTAINERS.runs,
      folder: () => `${runId}/ss-iterations`,
    };
    return new Records(this.tables, { table: TABLE, partition: runId, overflow });
  }
}
