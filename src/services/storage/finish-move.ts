/**
 * Deletes the source of a move. A copy empties its target when it starts, and fails when its source goes. So the
 * confirmed target is leased for the length of the delete: another run's copy then either started before, and the
 * source stays, or starts after, and finds no source. The source is not leased, so no upload to it is refused.
 */
import { hash } from 'node:crypto';
import { SECOND_MS } from '../../model/time';
import type { BlobPath } from '../../store/blobs';
import { type AccountFiles, LEASE_SECONDS } from './account-files';

/** A delete that has been sent by then has the other half of the lease to arrive. */
const DELETE_WITHIN_MS = (LEASE_SECONDS * SECOND_MS) / 2;

export interface FileVersion {
  files: AccountFiles;
  blob: BlobPath;
  etag: string;
}

/** Whoever does the same delete shares the lease, so a step that is repeated after a crash need not wait for it. */
function toLeaseId(source: FileVersion, target: FileVersion): string {
  return hash('sha256', source.etag + target.etag).replace(
    /^(.{8})(.{4})(.{4})(.{4})(.{12}).*/,
    '$1-$2-$3-$4-$5',
  );
}

/** `pending` where the target is no longer the confirmed copy, or cannot be leased yet. */
export async function finishMove(
  source: FileVersion,
  target: FileVersion,
): Promise<'done' | 'kept' | 'pending'> {
  const [leaseId, deadline] = [toLeaseId(source, target), AbortSignal.timeout(DELETE_WITHIN_MS)];
  if (!(await target.files.lease(target.blob, target.etag, leaseId))) return 'pending';
  // A source that still has the listed ETag has had it all through the copy.
  const result = await source.files.remove(source.blob, source.etag, deadline);
  // After an error the delete may still arrive, so the lease is then left to run out.
  await target.files.release(target.blob, leaseId);
  return result === 'kept' ? 'kept' : 'done';
}
