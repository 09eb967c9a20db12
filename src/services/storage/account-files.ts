/** The files of one storage account, through its Blob endpoint, which an ADLS Gen2 account has too. */
import { buffer } from 'node:stream/consumers';
import {
  type BlobClient,
  BlobSASPermissions,
  type BlobServiceClient,
  type ContainerListBlobHierarchySegmentResponse,
  StorageSharedKeyCredential,
  type UserDelegationKey,
} from '@azure/storage-blob';
import { JobError } from '../../model/failure';
import { type Instant, MINUTE_MS } from '../../model/time';
import type { AccountAccess } from '../../store/account';
import { connect, isFolderMarker } from '../../store/azure-blobs';
import type { BlobPath } from '../../store/blobs';
import { callWithDeadline, getStatusCode, toStorageError, unlessStatus } from '../../store/storage-error';
import { throwAsJobError } from './accounts';

export interface FileEntry {
  path: string;
  bytes: number;
  /** A level of the hierarchy, an ADLS directory, or the empty blob with which Hadoop marks a folder. */
  isFolder: boolean;
  /** A level of the hierarchy has neither. */
  etag?: string;
  modifiedAt?: Instant;
}

export interface FileProperties extends FileEntry {
  etag: string;
  contentMd5?: string;
  /** It has a lease that ends within a minute, unless that is renewed. */
  hasShortLease: boolean;
  /** Set where a copy wrote it last. `source` is the address without its query, which may hold a SAS. */
  copy?: { id: string; source: string; status: string; description?: string };
}

export interface Page {
  entries: FileEntry[];
  next?: string;
}

/** `etag` is that of the finished copy. */
export type CopyStart = { etag: string } | 'pending' | 'conflict';

/** The longest that a lease can last without lasting for ever. */
export const LEASE_SECONDS = 60;
/** The account's clock may be behind the app's. */
const CLOCK_SKEW_MS = 15 * MINUTE_MS;
/** Any other 4xx is about the blob, and waiting does not cure it. */
const LOGIN_AND_LOAD_STATUSES = [401, 403, 408, 429];

function getErrorCode(error: unknown): string {
  const { code, details } = error as { code?: string; details?: { errorCode?: string } };
  return details?.errorCode ?? code ?? '';
}

/** The service spells an address with other escapes than the client does. */
function toPlainAddress(url: string): string {
  const [address = ''] = url.split('?');
  return address.replace(/(%[\da-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll('%', ''), 'hex').toString(),
  );
}

/** A listing gives an ETag without the quotes that a header has. */
function quoteEtag(etag: string): string {
  return etag.startsWith('"') ? etag : `"${etag}"`;
}

/** A missing container reads as missing files. Failures are `JobError`s. */
export class AccountFiles {
  private readonly service: BlobServiceClient;
  private delegationKey?: Promise<UserDelegationKey>;

  /** `describe` names a path in messages. */
  constructor(
    private readonly access: AccountAccess,
    private readonly describe: (blob: BlobPath) => string,
  ) {
    this.service = connect(access);
  }

  /** Without any SAS. */
  getAddress(blob: BlobPath): string {
    return toPlainAddress(this.client(blob).url);
  }

  get accountAddress(): string {
    return toPlainAddress(this.service.url).replace(/\/$/, '');
  }

  get hasAccountKey(): boolean {
    return this.service.credential instanceof StorageSharedKeyCredential;
  }

  /** Its address holds the linked service's own SAS. */
  get hasSas(): boolean {
    return new URL(this.service.url).searchParams.has('sig');
  }

  async stat(blob: BlobPath): Promise<FileProperties | undefined> {
    const found = await this.call('Reading', blob, (abortSignal) =>
      unlessStatus([404], undefined, this.client(blob).getProperties({ abortSignal })),
    );
    if (!found) return undefined;
    const {
      copyId: id,
      copySource = '',
      copyStatus: status = '',
      copyStatusDescription: description,
    } = found;
    return {
      path: blob.path,
      bytes: found.contentLength ?? 0,
      isFolder: isFolderMarker(blob.path, found.metadata),
      etag: quoteEtag(found.etag!),
      modifiedAt: found.lastModified?.getTime(),
      contentMd5: found.contentMD5 && Buffer.from(found.contentMD5).toString('base64'),
      hasShortLease: found.leaseDuration === 'fixed',
      copy: id ? { id, source: toPlainAddress(copySource), status, description } : undefined,
    };
  }

  /** One page of what starts with the path. Undefined where there is no such container. */
  async list(
    start: BlobPath,
    depth: 'all' | 'oneLevel',
    maxPageSize: number,
    continuationToken?: string,
  ): Promise<Page | undefined> {
    const client = this.service.getContainerClient(start.container);
    const result = await this.call('Listing', start, (abortSignal) => {
      const options = { prefix: start.path || undefined, includeMetadata: true, abortSignal };
      const listing =
        depth === 'all' ? client.listBlobsFlat(options) : client.listBlobsByHierarchy('/', options);
      return unlessStatus([404], undefined, listing.byPage({ continuationToken, maxPageSize }).next());
    });
    const page = result?.value as ContainerListBlobHierarchySegmentResponse | undefined;
    if (!page) return undefined;
    const { blobPrefixes = [], blobItems } = page.segment;
    const levels = blobPrefixes.map(({ name }) => ({ path: name, bytes: 0, isFolder: true }));
    const blobs = blobItems.map(({ name, properties, metadata }) => ({
      path: name,
      bytes: properties.contentLength ?? 0,
      isFolder: isFolderMarker(name, metadata),
      etag: quoteEtag(properties.etag),
      modifiedAt: properties.lastModified.getTime(),
    }));
    return { entries: [...levels, ...blobs], next: page.continuationToken || undefined };
  }

  /** A part of the file as it was at that ETag. If it has been written since, the error is transient. */
  read(blob: BlobPath, etag: string | undefined, offset: number, count: number): Promise<Buffer> {
    if (count === 0) return Promise.resolve(Buffer.alloc(0));
    return this.call('Reading', blob, async (abortSignal) => {
      const download = this.client(blob).download(offset, count, {
        abortSignal,
        conditions: { ifMatch: etag },
      });
      const reply = await unlessStatus([404, 412], undefined, download);
      if (reply) return buffer(reply.readableStreamBody!);
      throw new JobError('StorageUnavailable', `${this.describe(blob)} was written while it was read.`, true);
    });
  }

  /** `kept` where it no longer has that ETag, or is a directory that is not empty. It gives up at `deadline`. */
  remove(blob: BlobPath, etag?: string, deadline?: AbortSignal): Promise<'deleted' | 'missing' | 'kept'> {
    return this.call('Deleting', blob, async (own) => {
      const abortSignal = deadline ? AbortSignal.any([own, deadline]) : own;
      try {
        await this.client(blob).delete({ abortSignal, conditions: { ifMatch: etag } });
        return 'deleted';
      } catch (error) {
        if (getStatusCode(error) === 404) return 'missing';
        if (/^Directory(Is)?NotEmpty$/.test(getErrorCode(error))) return 'kept';
        if (getErrorCode(error) === 'LeaseIdMissing') await this.throwIfLeaseEnds(blob, abortSignal);
        if (getErrorCode(error) !== 'ConditionNotMet') throw error;
        // A blob that is gone fails the condition too.
        return (await this.client(blob).exists({ abortSignal })) ? 'kept' : 'missing';
      }
    });
  }

  /** Keeps writers off the file for `LEASE_SECONDS`. False where it has changed or gone, or has another lease. */
  lease(blob: BlobPath, etag: string, leaseId: string): Promise<boolean> {
    return this.call('Leasing', blob, (abortSignal) => {
      const options = { abortSignal, conditions: { ifMatch: etag } };
      const leasing = this.client(blob).getBlobLeaseClient(leaseId).acquireLease(LEASE_SECONDS, options);
      return unlessStatus(
        [404, 409, 412],
        false,
        leasing.then(() => true),
      );
    });
  }

  /** A failure does not matter, since the lease ends by itself. */
  async release(blob: BlobPath, leaseId: string): Promise<void> {
    const client = this.client(blob).getBlobLeaseClient(leaseId);
    await callWithDeadline((abortSignal) => client.releaseLease({ abortSignal })).catch(() => undefined);
  }

  /** An address at which another account can read the file until then. It is a secret. */
  async getReadUrl(blob: BlobPath, now: Instant, until: Instant): Promise<string> {
    const [startsOn, expiresOn] = [new Date(now - CLOCK_SKEW_MS), new Date(until)];
    const options = { permissions: BlobSASPermissions.parse('r'), expiresOn };
    if (this.hasAccountKey) return this.client(blob).generateSasUrl(options);
    if (this.access.kind !== 'url' || !this.access.credential) return this.getUrl(blob);
    this.delegationKey ??= this.call('Getting a user delegation key for', blob, (abortSignal) =>
      this.service.getUserDelegationKey(startsOn, expiresOn, { abortSignal }),
    );
    return this.client(blob).generateUserDelegationSasUrl(options, await this.delegationKey);
  }

  /** With the linked service's SAS, if it has one. */
  getUrl(blob: BlobPath): string {
    return this.client(blob).url;
  }

  /**
   * Has the service copy over that ETag, or where there is no file. It creates the container if need be. `conflict`
   * means that the target has changed or is leased, or that the source is missing.
   */
  startCopy(blob: BlobPath, sourceUrl: string, etag: string | undefined): Promise<CopyStart> {
    const conditions = etag === undefined ? { ifNoneMatch: '*' } : { ifMatch: etag };
    return this.call('Copying to', blob, async (abortSignal) => {
      const start = async (): Promise<CopyStart> => {
        const poller = await this.client(blob).beginCopyFromURL(sourceUrl, { abortSignal, conditions });
        return poller.isDone() ? { etag: quoteEtag((await poller.pollUntilDone()).etag!) } : 'pending';
      };
      try {
        return await start().catch(async (error: unknown) => {
          if (getErrorCode(error) !== 'ContainerNotFound') throw error;
          await this.service.getContainerClient(blob.container).createIfNotExists({ abortSignal });
          return start();
        });
      } catch (error) {
        const isTaken =
          /^(ConditionNotMet|TargetConditionNotMet|BlobAlreadyExists|PendingCopyOperation|LeaseIdMissing)$/;
        if (getStatusCode(error) === 404 || isTaken.test(getErrorCode(error))) return 'conflict';
        throw error;
      }
    });
  }

  /** It may have ended already. */
  async abortCopy(blob: BlobPath, copyId: string): Promise<void> {
    await this.call('Stopping the copy to', blob, (abortSignal) =>
      unlessStatus([404, 409], undefined, this.client(blob).abortCopyFromURL(copyId, { abortSignal })),
    );
  }

  /** A move leases its target for a moment, which is no reason for the next activity on that file to fail. */
  private async throwIfLeaseEnds(blob: BlobPath, abortSignal: AbortSignal): Promise<void> {
    const found = await unlessStatus([404], undefined, this.client(blob).getProperties({ abortSignal }));
    if (found?.leaseDuration !== 'infinite')
      throw new JobError('StorageUnavailable', `${this.describe(blob)} is leased by another writer.`, true);
  }

  private client({ container, path }: BlobPath): BlobClient {
    return this.service.getContainerClient(container).getBlobClient(path);
  }

  private async call<T>(verb: string, blob: BlobPath, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const what = `${verb} ${this.describe(blob)}`;
    try {
      return await callWithDeadline(work);
    } catch (error) {
      if (error instanceof JobError) throw error;
      const [status = 0, failure] = [getStatusCode(error), toStorageError(what, error)];
      if (status < 400 || status >= 500 || LOGIN_AND_LOAD_STATUSES.includes(status))
        return throwAsJobError(failure);
      throw new JobError(
        'StorageRejected',
        `${failure.message}. Check the path, and the blob's lease, tier, snapshots and immutability policy.`,
      );
    }
  }
}
