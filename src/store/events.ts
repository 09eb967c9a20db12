import type { EventRecord } from '../model/event';
import type { Json } from '../model/json';
import type { Instant } from '../model/time';
import type { BlobPath, Blobs } from './blobs';
import { CONTAINERS, digest, encodeBlob, readJsonBlob, safeKey } from './format';
import { type ListedRecord, Records } from './records';
import type { Tables } from './tables';

const TABLE = 'SparksliceEvents';
const LAST_TIME = 2 ** 48 - 1;
/** In row keys, `_` ends a part, and this is the character after it. */
const AFTER_SEPARATOR = '`';

/** An event that has not yet started one of its pipelines. */
export interface WaitingEvent {
  key: string;
  trigger: string;
  pipeline: string;
  receivedAt: Instant;
}

function toHex(time: number): string {
  return time.toString(16).padStart(12, '0');
}

function bodyBlob(key: string): BlobPath {
  return { container: CONTAINERS.private, path: `events/${key}.json` };
}

function toWaitingRow({ pipeline, trigger, receivedAt, key }: WaitingEvent): string {
  return `${safeKey(pipeline)}_${safeKey(trigger)}_${toHex(receivedAt)}_${key}`;
}

/** The events that have matched a trigger, and the sources from which events come. */
export class EventStore {
  /** By a key that follows from the trigger and the event, so a second delivery finds the first. */
  readonly records: Records<EventRecord>;
  /** A queue for each pipeline and trigger, oldest first. */
  private readonly waiting: Records<WaitingEvent>;
  private readonly sources: Records<{ topic: string }>;

  constructor(
    private readonly tables: Tables,
    private readonly blobs: Blobs,
  ) {
    this.records = new Records(tables, { table: TABLE, partition: 'event' });
    this.waiting = new Records(tables, { table: 'SparksliceState', partition: 'waitingEvent' });
    this.sources = new Records(tables, { table: 'SparksliceState', partition: 'eventSource' });
  }

  /** The first delivery's body stays. */
  async saveBody(key: string, body: Record<string, Json>): Promise<void> {
    await this.blobs.write(bodyBlob(key), encodeBlob(body), { etag: undefined });
  }

  /** Undefined where someone has deleted its blob. */
  async readBody(key: string, { body }: EventRecord): Promise<Record<string, Json> | undefined> {
    return body ?? (await readJsonBlob<Record<string, Json>>(this.blobs, bodyBlob(key)))?.value;
  }

  async addToIndex(key: string, { trigger, receivedAt }: EventRecord): Promise<void> {
    await this.index(trigger).write(`${toHex(LAST_TIME - receivedAt)}_${key}`, { key });
  }

  /** A trigger's events, newest first, from the index row `from` or from the time `before`. */
  listIndex(
    trigger: string,
    { from, before, pageSize }: { from?: string; before?: Instant; pageSize: number },
  ): AsyncIterable<ListedRecord<{ key: string }>> {
    return this.index(trigger).list({
      from: before === undefined ? from : toHex(LAST_TIME - before),
      pageSize,
    });
  }

  /** The index row goes last, since it is what leads to the rest. */
  async remove(trigger: string, { row, value: { key } }: ListedRecord<{ key: string }>): Promise<void> {
    await this.blobs.remove(bodyBlob(key));
    await this.records.remove(key);
    await this.index(trigger).remove(row);
  }

  async addWaiting(event: WaitingEvent): Promise<void> {
    await this.waiting.write(toWaitingRow(event), event);
  }

  removeWaiting(event: WaitingEvent): Promise<void> {
    return this.waiting.remove(toWaitingRow(event));
  }

  async isWaiting(event: WaitingEvent): Promise<boolean> {
    return (await this.waiting.get(toWaitingRow(event))) !== undefined;
  }

  /** The oldest `limit` events of each queue, of one pipeline or of all. The rest of a long queue is not read. */
  async listQueues(limit: number, pipeline?: string): Promise<WaitingEvent[][]> {
    const prefix = pipeline === undefined ? undefined : safeKey(pipeline);
    const range = {
      from: prefix && `${prefix}_`,
      to: prefix && prefix + AFTER_SEPARATOR,
      pageSize: limit + 1,
    };
    const queues = new Map<string, WaitingEvent[]>();
    nextQueue: for (;;) {
      for await (const { row, value } of this.waiting.list(range)) {
        const name = row.split('_', 2).join('_');
        const queue = queues.get(name) ?? [];
        if (queue.length === limit) {
          range.from = name + AFTER_SEPARATOR;
          continue nextQueue;
        }
        queues.set(name, [...queue, value]);
      }
      return [...queues.values()];
    }
  }

  async listSources(): Promise<string[]> {
    return (await this.sources.all()).map(({ value }) => value.topic);
  }

  async addSource(topic: string): Promise<void> {
    await this.sources.write(digest(topic.toLowerCase(), 32), { topic });
  }

  removeSource(topic: string): Promise<void> {
    return this.sources.remove(digest(topic.toLowerCase(), 32));
  }

  private index(trigger: string): Records<{ key: string }> {
    return new Records(this.tables, { table: TABLE, partition: `trigger_${safeKey(trigger)}` });
  }
}
