import type { BlobPath, Blobs } from './blobs';
import { decodeCells, digest, encodeBlob, encodeCells, readJsonBlob, type Versioned } from './format';
import { StorageError } from './storage-error';
import type { Cell, Row, RowKey, RowQuery, Tables } from './tables';

/** Each conflict means that another writer got through, so this is about the most writers at once. */
const MAX_CONFLICTS = 200;

export interface RecordLayout<T> {
  table: string;
  partition: string;
  /** Columns beside the record itself, for queries and for people who browse the table. */
  columns?: (value: T) => Record<string, Cell>;
  /** Where a record that is too large for a row is kept. The row then holds the blob's path. */
  overflow?: { blobs: Blobs; container: string; folder: (value: T) => string };
}

export interface StoredRecord<T> extends Versioned<T> {
  overflowBlob?: BlobPath;
}

export interface ListedRecord<T> extends Versioned<T> {
  row: string;
}

/** The records of one partition, each a JSON value in a row. */
export class Records<T> {
  constructor(
    private readonly tables: Tables,
    private readonly layout: RecordLayout<T>,
  ) {}

  async read(row: string): Promise<StoredRecord<T> | undefined> {
    const found = await this.tables.get(this.key(row));
    return found && this.decode(found);
  }

  async get(row: string): Promise<T | undefined> {
    return (await this.read(row))?.value;
  }

  /** Replaces the version with this ETag, or creates the record. Undefined on a conflict. */
  async write(row: string, value: T, etag?: string): Promise<StoredRecord<T> | undefined> {
    const encoded = encodeCells(value);
    const overflowBlob = encoded ? undefined : await this.writeOverflow(value, etag);
    const cells = {
      ...this.layout.columns?.(value),
      ...(encoded ?? encodeCells({ overflowBlob })),
      ...(overflowBlob && { inBlob: 1 }),
    };
    const written = await this.tables.put(this.key(row), cells, etag);
    return written === null ? undefined : { value, etag: written, overflowBlob };
  }

  /**
   * Applies `change` to the latest value until the write goes through. It may be given its own result, so it
   * must be safe to repeat; giving back the same value, or undefined, writes nothing. `known` saves a read.
   */
  async update(
    row: string,
    change: (value: T | undefined) => T | undefined | Promise<T | undefined>,
    known?: StoredRecord<T>,
  ): Promise<StoredRecord<T> | undefined> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const current = (conflicts === 0 && known) || (await this.read(row));
      const changed = await change(current?.value);
      if (changed === undefined || changed === current?.value) return current;
      const written = await this.write(row, changed, current?.etag);
      if (!written) continue;
      if (current?.overflowBlob) await this.layout.overflow?.blobs.remove(current.overflowBlob);
      return written;
    }
    throw new StorageError(`Writing table ${this.layout.table} failed (too many other writers)`);
  }

  remove(row: string): Promise<void> {
    return this.tables.remove(this.key(row));
  }

  async *list(query: Omit<RowQuery, 'table' | 'partition'> = {}): AsyncIterable<ListedRecord<T>> {
    const { table, partition } = this.layout;
    for await (const found of this.tables.query({ ...query, table, partition })) {
      const record = await this.decode(found);
      if (record) yield { row: found.row, value: record.value, etag: record.etag };
    }
  }

  async all(query?: Omit<RowQuery, 'table' | 'partition'>): Promise<ListedRecord<T>[]> {
    const records = [];
    for await (const record of this.list(query)) records.push(record);
    return records;
  }

  private key(row: string): RowKey {
    return { table: this.layout.table, partition: this.layout.partition, row };
  }

  /** Each version gets a blob of its own, so a writer that loses its race changes nothing. */
  private async writeOverflow(value: T, etag = ''): Promise<BlobPath> {
    const { table, overflow } = this.layout;
    if (!overflow) throw new Error(`A record does not fit a table row of ${table}.`);
    const text = encodeBlob(value);
    const blob = {
      container: overflow.container,
      path: `${overflow.folder(value)}/${digest(etag + text, 32)}.json`,
    };
    await overflow.blobs.write(blob, text);
    return blob;
  }

  private async decode({ row, cells, etag }: Row): Promise<StoredRecord<T> | undefined> {
    const { table, overflow } = this.layout;
    const what = `Row ${row} of table ${table}`;
    if (!cells.inBlob || !overflow) return { value: decodeCells<T>(cells, what), etag };
    const { overflowBlob } = decodeCells<{ overflowBlob: BlobPath }>(cells, what);
    const stored = await readJsonBlob<T>(overflow.blobs, overflowBlob);
    if (stored) return { value: stored.value, etag, overflowBlob };
    // A writer has replaced the row since, and deleted the old blob.
    const latest = await this.tables.get(this.key(row));
    if (latest?.etag === etag)
      throw new Error(`${what} refers to blob ${overflowBlob.path}, which is missing.`);
    return latest && this.decode(latest);
  }
}
