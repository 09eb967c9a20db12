import type { SliceOutcome } from '../model/ledger';
import { type Instant, LAST_INSTANT, toIso, type Window } from '../model/time';
import { Records } from './records';
import type { Tables } from './tables';

function sortable(instant: Instant): string {
  return new Date(Math.min(instant, LAST_INSTANT)).toISOString();
}

/** A row for each time that a run, or a failed check, left a slice Ready or Failed. Rows are never changed. */
export class OutcomeStore {
  constructor(private readonly tables: Tables) {}

  async add(ledger: string, outcome: SliceOutcome): Promise<void> {
    await this.records(ledger).write(
      `${sortable(outcome.start)}_${outcome.runId ?? sortable(outcome.at)}`,
      outcome,
    );
  }

  /** Those whose window starts in the range, by start and then oldest first. */
  async list(ledger: string, range: Window, state?: SliceOutcome['state']): Promise<SliceOutcome[]> {
    const rows = await this.records(ledger).all({
      from: sortable(range.start),
      to: sortable(range.end),
      equals: state && { state },
    });
    return rows.map(({ value }) => value).sort((a, b) => a.start - b.start || a.at - b.at);
  }

  private records(ledger: string): Records<SliceOutcome> {
    return new Records<SliceOutcome>(this.tables, {
      table: 'SparksliceSlices',
      partition: ledger,
      columns: ({ schedule, start, state }) => ({ schedule, start: toIso(start), state }),
    });
  }
}
