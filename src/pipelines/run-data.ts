/** What a run keeps outside its record. The rules do no I/O, so they throw `NotLoaded` and are then called again. */
import type { Json } from '../model/json';
import type { Pipeline } from '../model/pipeline';
import type { Iteration, Run } from '../model/run';
import type { RunValue, StoredValue } from '../model/run-value';

export class NotLoaded extends Error {
  constructor(readonly load: () => Promise<void>) {
    super('Something that the run keeps outside its record has not been loaded yet.');
  }
}

export interface RunWithPipeline {
  run: Run;
  pipeline: Pipeline;
}

export interface RunData {
  read(stored: StoredValue): RunValue;
  /** Its blob, if it needs one, is written before the record that refers to it. Throws where it is too large. */
  save(value: RunValue): StoredValue;
  /** The parameters that a person gave. */
  readGivenParameters(): Record<string, Json> | undefined;
  /** The run that a rerun resumes, unless that has been removed. */
  readEarlierRun(rerun: Run): RunWithPipeline | undefined;
  readEarlierIteration(earlier: Run, loop: string, number: number): Iteration | undefined;
}
