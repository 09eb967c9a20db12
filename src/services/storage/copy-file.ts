/**
 * Copies one file inside the storage service. Each call may be repeated, also at the same time: a copy starts only over
 * the ETag that was seen at its target, so a repeat finds the first copy instead of starting another.
 */
import { JobError } from '../../model/failure';
import { isSameJson } from '../../model/json';
import { DAY_MS, HOUR_MS, type Instant } from '../../model/time';
import { describePath } from '../../pipelines/storage/resolve';
import type { BlobPath } from '../../store/blobs';
import type { FileProperties } from './account-files';
import type { OpenDataset } from './open-dataset';

/** A user delegation key lasts a week at most. */
const MAX_SAS_LIFE_MS = 6 * DAY_MS;
/** Past the attempt's timeout, since the account's clock may be ahead of the app's. */
const SAS_GRACE_MS = HOUR_MS;
/** For a target that others keep writing. */
const MAX_STARTS = 3;

export interface FileCopy {
  path: string;
  target: string;
  /** The target as it was after the source was listed. Absent where there was none. */
  before?: { etag: string; copyId?: string };
}

export class FileCopier {
  /** The sink's login reads the source too, so the source's address needs no SAS. */
  private readonly sharesLogin: boolean;

  constructor(
    private readonly source: OpenDataset,
    private readonly sink: OpenDataset,
    private readonly time: { now: Instant; expiresAt?: Instant },
  ) {
    const sharesAccount = source.files.accountAddress === sink.files.accountAddress;
    const hasKeys = source.files.hasAccountKey && sink.files.hasAccountKey;
    this.sharesLogin = sharesAccount && (hasKeys || isSameJson(source.service.auth, sink.service.auth));
    if (!sharesAccount && sink.isAccountGiven && source.files.hasSas)
      throw new JobError(
        'InvalidActivity',
        `The account of dataset ${sink.name} comes from a parameter, and would be sent the SAS of ${source.service.name}. ` +
          'Write the account into its linked service, or give the source a key or an identity.',
      );
  }

  /** A copy of this source that is still going on has its present contents, so it counts as this one. */
  async prepare(path: string, target: string): Promise<FileCopy> {
    const seen = await this.statTarget({ path, target });
    const isAdopted = seen?.copy?.status === 'pending' && this.isCopyOf({ path, target }, seen);
    return {
      path,
      target,
      before: seen && { etag: seen.etag, copyId: isAdopted ? undefined : seen.copy?.id },
    };
  }

  /** With that `etag`, the target has been confirmed to hold a copy that began after the source was listed. */
  async copy(file: FileCopy, hasStarted: boolean): Promise<{ etag: string } | 'pending' | 'missing'> {
    const [from, to] = [this.toSource(file), this.toTarget(file)];
    let etag = file.before?.etag;
    for (let starts = 0; starts < MAX_STARTS; starts++) {
      if (starts > 0 || hasStarted) {
        const seen = await this.statTarget(file);
        if (seen?.copy?.status === 'pending') return 'pending';
        if (this.isCopyOf(file, seen)) return this.checkEnded(file, seen!);
        if (!(await this.source.files.stat(from))) return 'missing';
        if (seen?.hasShortLease) return 'pending';
        etag = seen?.etag;
      }
      const status = await this.sink.files.startCopy(to, await this.getSourceUrl(file), etag);
      if (status !== 'conflict') return status;
    }
    throw new JobError(
      'StorageRejected',
      `The copy to ${describePath(this.sink, file.target)} could not start. Check that nothing else is writing it or has leased it, and that its account can reach the source.`,
    );
  }

  /** Stops the copy if it is going on. One that did not succeed leaves an empty blob, which would pass for the file. */
  async abort(file: FileCopy): Promise<void> {
    let seen = await this.statTarget(file);
    if (!this.isCopyOf(file, seen)) return;
    if (seen!.copy!.status === 'pending') {
      await this.sink.files.abortCopy(this.toTarget(file), seen!.copy!.id);
      seen = await this.statTarget(file);
    }
    if (this.isCopyOf(file, seen) && ['aborted', 'failed'].includes(seen!.copy!.status))
      await this.sink.files.remove(this.toTarget(file), seen!.etag);
  }

  private checkEnded(file: FileCopy, { copy, etag }: FileProperties): { etag: string } {
    if (copy!.status === 'success') return { etag };
    throw new JobError(
      'StorageRejected',
      `The copy of ${describePath(this.source, file.path)} ended as ${copy!.status} (${copy!.description ?? 'no reason given'}). This activity has not deleted the source. If nothing else has moved or deleted it, run the activity again.`,
    );
  }

  private isCopyOf(file: FileCopy, seen: FileProperties | undefined): boolean {
    const address = this.source.files.getAddress(this.toSource(file));
    return seen?.copy?.source === address && seen.copy.id !== file.before?.copyId;
  }

  private async getSourceUrl(file: FileCopy): Promise<string> {
    const [{ files }, { now, expiresAt = Infinity }] = [this.source, this.time];
    if (this.sharesLogin) return files.getUrl(this.toSource(file));
    return files.getReadUrl(
      this.toSource(file),
      now,
      Math.min(expiresAt + SAS_GRACE_MS, now + MAX_SAS_LIFE_MS),
    );
  }

  private statTarget(file: FileCopy): Promise<FileProperties | undefined> {
    return this.sink.files.stat(this.toTarget(file));
  }

  private toSource({ path }: FileCopy): BlobPath {
    return { container: this.source.location.container, path };
  }

  private toTarget({ target }: FileCopy): BlobPath {
    return { container: this.sink.location.container, path: target };
  }
}
