/** Does for local storage what Event Grid does in Azure: it posts an event for each write, until that is acknowledged. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BlobServiceClient } from '@azure/storage-blob';
import * as z from 'zod';
import type { BlobWrite } from '../../local/blob-writes';
import type { StartedStack } from '../../local/dev/stack';
import { readRecord, writeRecord } from '../../local/record-file';
import { BLOB_CREATED, BLOB_DELETED, BLOB_SUBJECT_PREFIX, findStorageAccount } from '../../model/event';
import { SECOND_MS } from '../../model/time';
import type { Client } from '../remote/client';

const WRITES_PER_DELIVERY = 100;
/** A job writes many blobs in a row, and they can share a delivery. */
const DELAY_MS = 100;
const RETRY_MS = SECOND_MS;

const FILE_NAME = 'undelivered-events.json';

type RaisedWrite = BlobWrite & { id: string; time: string };

const savedWrites = z.array(z.custom<RaisedWrite>());

export class BlobEvents {
  /** How many writes there have been. */
  raised = 0;
  private readonly queue: RaisedWrite[] = [];
  private file?: string;

  get undelivered(): number {
    return this.queue.length;
  }

  readonly add = (write: BlobWrite): void => {
    this.raised++;
    this.queue.push({ ...write, id: randomUUID(), time: new Date().toISOString() });
  };

  /** Keeps what is undelivered for the next start. */
  save(): void {
    if (this.file !== undefined) writeRecord(this.file, this.queue);
  }

  /** Ends once the signal aborts. While the host is down, events stay in the queue. */
  async run(client: Client, { data, endpoints }: StartedStack, signal: AbortSignal): Promise<void> {
    this.file = data.getPath(FILE_NAME);
    const saved = readRecord(this.file, savedWrites) ?? [];
    this.queue.unshift(...saved);
    this.raised += saved.length;
    const { BlobServiceClient } = await import('@azure/storage-blob');
    const storage = BlobServiceClient.fromConnectionString(endpoints.storageConnectionString);
    while (!signal.aborted) {
      const waitMs = await this.deliver(client, storage).then(
        () => DELAY_MS,
        () => RETRY_MS,
      );
      await sleep(waitMs, undefined, { signal }).catch(() => undefined);
    }
  }

  private async deliver(client: Client, storage: BlobServiceClient): Promise<void> {
    while (this.queue.length > 0) {
      const writes = this.queue.slice(0, WRITES_PER_DELIVERY);
      const { items } = await client.list('listEventTriggers');
      const scopes = items.filter(({ subscription }) => subscription === 'Local').map(({ scope }) => scope);
      // Triggers may spell one account's id in several ways, and each of its events is raised once.
      for (const topic of new Map(
        scopes.map((scope) => [findStorageAccount(scope) ?? scope, scope]),
      ).values()) {
        const events = await Promise.all(writes.map((write) => toEvent(storage, write, topic)));
        await client.call('receiveEvents', { body: Buffer.from(JSON.stringify(events)) });
      }
      this.queue.splice(0, writes.length);
    }
  }
}

/** In Event Grid's schema. */
async function toEvent(storage: BlobServiceClient, write: RaisedWrite, topic: string): Promise<object> {
  const { id, time, api, container, path, eTag } = write;
  const blob = storage.getContainerClient(container).getBlobClient(path);
  const isCreated = api !== 'DeleteBlob';
  // A blob that is gone again has no size to give.
  const readSize = async (): Promise<number | undefined> =>
    write.size ?? (await blob.getProperties().catch(() => undefined))?.contentLength;
  return {
    id,
    topic,
    subject: `${BLOB_SUBJECT_PREFIX}/${container}/blobs/${path}`,
    eventType: isCreated ? BLOB_CREATED : BLOB_DELETED,
    eventTime: time,
    data: { api, url: blob.url, eTag, contentLength: isCreated ? await readSize() : undefined },
    dataVersion: '',
    metadataVersion: '1',
  };
}
