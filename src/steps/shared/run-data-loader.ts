import type { Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { JobError } from '../../model/failure';
import type { Iteration, Run } from '../../model/run';
import { MAX_VALUE_BYTES, type RunValue, type StoredValue } from '../../model/run-value';
import { NotLoaded, type RunData, type RunWithPipeline } from '../../pipelines/run-data';
import { MAX_INLINE_BYTES } from '../../pipelines/run-values';
import type { AppContext } from '../../services/app-context';
import { mapInParallel } from '../../store/parallel';
import type { ValueInBlob } from '../../store/run-values';

/** An output holds a response's headers beside its 4 MB. */
const MAX_STORED_BYTES = MAX_VALUE_BYTES + 64 * 1024;
/** A rerun goes through a loop in order, so it reads this many earlier iterations at a time. */
const ITERATIONS_PER_READ = 100;

/** Loads what a run keeps outside its record when the rules first ask for it, and holds it for one step. */
export class RunDataLoader implements RunData {
  private readonly loaded = new Map<string, unknown>();
  private readonly unsaved = new Map<string, { stored: ValueInBlob; value: RunValue }>();

  constructor(
    private readonly context: AppContext,
    private readonly run: Pick<Run, 'runId' | 'given'>,
  ) {}

  /** Calls `work` until it has all that it asks for. It must thus change nothing. */
  async use<T>(work: () => T): Promise<T> {
    for (;;) {
      try {
        return work();
      } catch (error) {
        if (!(error instanceof NotLoaded)) throw error;
        await error.load();
      }
    }
  }

  /** Writes the blobs to which `record` refers. */
  async flush(record: object): Promise<void> {
    if (this.unsaved.size === 0) return;
    const blobs = new Set(
      Array.from(JSON.stringify(record).matchAll(/"blob":"([^"]+)"/g), ([, blob]) => blob),
    );
    const needed = [...this.unsaved.values()].filter(({ stored }) => blobs.has(stored.blob));
    await mapInParallel(needed, ({ stored, value }) => this.context.store.runValues.write(stored, value));
    for (const { stored } of needed) this.unsaved.delete(stored.blob);
  }

  read(stored: StoredValue): RunValue {
    if ('value' in stored) return { value: stored.value, origin: stored.origin };
    const { runValues } = this.context.store;
    const value =
      this.unsaved.get(stored.blob)?.value ??
      runValues.findCached(stored) ??
      this.require(stored.blob, () => runValues.read(stored));
    if (value) return value;
    throw new JobError(
      'InternalError',
      "One of the run's values is missing from the app's storage. Start a new run.",
    );
  }

  save(value: RunValue): StoredValue {
    const { origin, secure } = value;
    const bytes = Buffer.byteLength(stringifyJson(value.value));
    if (bytes > MAX_STORED_BYTES)
      throw new JobError(
        'LimitExceeded',
        `A value has ${bytes} bytes; the limit is 4 MB. Pass large data in a file.`,
      );
    if (!secure && bytes <= MAX_INLINE_BYTES) return { value: value.value, bytes, origin };
    const blob = `${this.run.runId}/${this.context.newId()}`;
    const stored: ValueInBlob = { blob, bytes, origin, isPrivate: secure && true };
    this.unsaved.set(blob, { stored, value });
    return stored;
  }

  readGivenParameters(): Record<string, Json> | undefined {
    const { run, context } = this;
    if (run.given !== 'private') return run.given;
    const given = this.require('parameters', () => context.store.runBlobs.readParameters(run));
    if (given) return given;
    throw new JobError(
      'SecretUnavailable',
      "The run's secure parameters are no longer in the app's storage.",
    );
  }

  readEarlierRun({ inherited }: Run): RunWithPipeline | undefined {
    const { runs, definitions } = this.context.store;
    if (!inherited) return undefined;
    return this.require(`run/${inherited.runId}`, async () => {
      const run = await runs.get(inherited.runId);
      return run && { run, pipeline: await definitions.readRunPipeline(run) };
    });
  }

  readEarlierIteration(earlier: Run, loop: string, number: number): Iteration | undefined {
    const from = number - (number % ITERATIONS_PER_READ);
    const stored = this.require(`iterations/${earlier.runId}/${from}/${loop}`, () =>
      this.context.store.iterations.list(earlier.runId, loop, from, from + ITERATIONS_PER_READ),
    );
    return [...stored, ...(earlier.endedIterations ?? [])].find(
      (each) => each.loop === loop && each.number === number,
    );
  }

  private require<T>(key: string, load: () => Promise<T>): T {
    if (this.loaded.has(key)) return this.loaded.get(key) as T;
    throw new NotLoaded(async () => void this.loaded.set(key, await load()));
  }
}
