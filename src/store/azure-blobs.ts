import type { Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import {
  BlobServiceClient,
  type BlockBlobClient,
  type ContainerListBlobHierarchySegmentResponse,
} from '@azure/storage-blob';
import { v4 as randomId } from 'uuid';
import type { AccountAccess } from './account';
import type { BlobEntry, BlobPath, Blobs, StoredText } from './blobs';
import { getStatusCode, storageCall, StorageError, unlessStatus } from './storage-error';

const BLOCK_BYTES = 4 * 1024 * 1024;
const CLIENT_OPTIONS = { retryOptions: { maxTries: 3, retryDelayInMs: 250 } };
const PLAIN_TEXT = { blobHTTPHeaders: { blobContentType: 'text/plain; charset=utf-8' } };

export function isFolderMarker(path: string, metadata: Record<string, string> = {}): boolean {
  const marked = Object.entries(metadata).some(
    ([key, value]) => /^(hdi|asv)_isfolder$/i.test(key) && String(value).toLowerCase() === 'true',
  );
  return marked || path.endsWith('/');
}

function toEntry(path: string, bytes: number | undefined, metadata?: Record<string, string>): BlobEntry {
  return { path: path.replace(/\/$/, ''), bytes: bytes ?? 0, isFolder: isFolderMarker(path, metadata) };
}

export function connect(access: AccountAccess): BlobServiceClient {
  try {
    return access.kind === 'connectionString'
      ? BlobServiceClient.fromConnectionString(access.connectionString, CLIENT_OPTIONS)
      : new BlobServiceClient(access.blobUrl, access.credential, CLIENT_OPTIONS);
  } catch {
    throw new StorageError('The storage connection string or address is not well formed', 'credentials');
  }
}

export class AzureBlobs implements Blobs {
  private readonly service: BlobServiceClient;

  /** A write creates its container only in an account that is the app's own. */
  constructor(
    access: AccountAccess,
    private readonly createsContainers: boolean = false,
  ) {
    this.service = connect(access);
  }

  read(blob: BlobPath, known?: StoredText): Promise<StoredText | undefined> {
    return storageCall(`Reading from container ${blob.container}`, async (abortSignal) => {
      try {
        const conditions = { ifNoneMatch: known?.etag };
        const reply = await this.client(blob).download(0, undefined, { abortSignal, conditions });
        return { text: await readText(reply.readableStreamBody!), etag: reply.etag! };
      } catch (error) {
        if (getStatusCode(error) === 304) return known;
        if (getStatusCode(error) === 404) return undefined;
        throw error;
      }
    });
  }

  write(
    blob: BlobPath,
    content: string | Uint8Array,
    condition?: { etag: string | undefined },
  ): Promise<boolean> {
    const body = Buffer.from(content);
    const headers = typeof content === 'string' ? PLAIN_TEXT : {};
    const conditions =
      condition && (condition.etag === undefined ? { ifNoneMatch: '*' } : { ifMatch: condition.etag });
    return this.writing(blob, async (abortSignal) => {
      const upload = this.client(blob).upload(body, body.length, { ...headers, abortSignal, conditions });
      return (await unlessStatus(condition ? [409, 412] : [], null, upload)) !== null;
    });
  }

  async upload(blob: BlobPath, text: AsyncIterable<string>): Promise<void> {
    const blockIds: string[] = [];
    let pieces: Buffer[] = [];
    let bytes = 0;
    const stage = async (): Promise<void> => {
      const [block, id] = [Buffer.concat(pieces), btoa(randomId())];
      [pieces, bytes] = [[], 0];
      blockIds.push(id);
      await this.writing(blob, (abortSignal) =>
        this.client(blob).stageBlock(id, block, block.length, { abortSignal }),
      );
    };
    for await (const piece of text) {
      pieces.push(Buffer.from(piece));
      bytes += pieces.at(-1)!.length;
      if (bytes >= BLOCK_BYTES) await stage();
    }
    if (blockIds.length === 0) return void (await this.write(blob, Buffer.concat(pieces).toString()));
    if (bytes > 0) await stage();
    await this.writing(blob, (abortSignal) =>
      this.client(blob).commitBlockList(blockIds, { ...PLAIN_TEXT, abortSignal }),
    );
  }

  async download(blob: BlobPath): Promise<AsyncIterable<string> | undefined> {
    const reply = await storageCall(`Reading from container ${blob.container}`, (abortSignal) =>
      unlessStatus([404], undefined, this.client(blob).download(0, undefined, { abortSignal })),
    );
    return (reply?.readableStreamBody as Readable | undefined)?.setEncoding('utf8');
  }

  async remove(blob: BlobPath): Promise<void> {
    await storageCall(`Deleting from container ${blob.container}`, (abortSignal) =>
      unlessStatus([404], undefined, this.client(blob).delete({ abortSignal })),
    );
  }

  async stat(blob: BlobPath): Promise<BlobEntry | undefined> {
    const properties = await storageCall(`Reading from container ${blob.container}`, (abortSignal) =>
      unlessStatus([404], undefined, this.client(blob).getProperties({ abortSignal })),
    );
    return properties && toEntry(blob.path, properties.contentLength, properties.metadata);
  }

  async *list(container: string, prefix: string, depth: 'all' | 'oneLevel'): AsyncIterable<BlobEntry> {
    const client = this.service.getContainerClient(container);
    let continuationToken: string | undefined;
    do {
      const page = await storageCall(`Listing container ${container}`, async (abortSignal) => {
        const options = { prefix: prefix || undefined, includeMetadata: true, abortSignal };
        const listing =
          depth === 'all' ? client.listBlobsFlat(options) : client.listBlobsByHierarchy('/', options);
        const next = await unlessStatus(
          [404],
          undefined,
          listing.byPage({ continuationToken, maxPageSize: 1000 }).next(),
        );
        return next?.value as ContainerListBlobHierarchySegmentResponse | undefined;
      });
      for (const { name } of page?.segment.blobPrefixes ?? []) yield toEntry(name, 0);
      for (const item of page?.segment.blobItems ?? []) {
        yield toEntry(item.name, item.properties.contentLength, item.metadata);
      }
      continuationToken = page?.continuationToken;
    } while (continuationToken);
  }

  /** Asks by listing, which a container's SAS token allows and reading its properties does not. */
  async hasContainer(container: string): Promise<boolean> {
    const page = await storageCall(`Listing container ${container}`, (abortSignal) => {
      const listing = this.service.getContainerClient(container).listBlobsFlat({ abortSignal });
      return unlessStatus([404], undefined, listing.byPage({ maxPageSize: 1 }).next());
    });
    return page !== undefined;
  }

  async createContainer(container: string): Promise<void> {
    await storageCall(`Creating container ${container}`, (abortSignal) =>
      this.service.getContainerClient(container).createIfNotExists({ abortSignal }),
    );
  }

  private client({ container, path }: BlobPath): BlockBlobClient {
    return this.service.getContainerClient(container).getBlockBlobClient(path);
  }

  private writing<T>({ container }: BlobPath, write: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    return storageCall(`Writing to container ${container}`, async (abortSignal) => {
      try {
        return await write(abortSignal);
      } catch (error) {
        if (!this.createsContainers || getStatusCode(error) !== 404) throw error;
        await this.createContainer(container);
        return write(abortSignal);
      }
    });
  }
}
