/** What a Copy or a Delete reports of its progress. */
import type { Json } from '../../model/json';
import type { StorageProgress } from '../../model/storage-activity';
import { type Instant, SECOND_MS, toIso } from '../../model/time';
import type { ResolvedDataset } from './resolve';

export const NO_PROGRESS: StorageProgress = {
  revision: 0,
  filesListed: 0,
  filesDone: 0,
  bytesDone: 0,
  filesMissing: 0,
  filesKept: 0,
};

function countFiles(count: number): string {
  return count === 1 ? '1 file' : `${count} files`;
}

export function describeStorageProgress(progress: StorageProgress, done: 'copied' | 'deleted'): string {
  const { isListed, filesListed, filesDone, hasPendingCopies } = progress;
  if (!isListed) return `It is listing its files, and has found ${filesListed}.`;
  const rest = hasPendingCopies ? ', and waits for the storage service' : '';
  return `It has ${done} ${filesDone} of ${countFiles(filesListed)}${rest}.`;
}

export function listStorageWarnings({ filesKept, filesMissing }: StorageProgress): string[] {
  return [
    filesKept > 0 ? `It did not delete ${countFiles(filesKept)}, written again while it ran.` : [],
    filesMissing > 0 ? `It skipped ${countFiles(filesMissing)}, deleted while it ran.` : [],
  ].flat();
}

export function toDeleteOutput(
  { name, settings }: ResolvedDataset,
  { filesDone, filesKept }: StorageProgress,
): Json {
  return {
    datasetName: name,
    filesDeleted: filesDone,
    filesSkipped: filesKept,
    recursive: settings.recursive ?? false,
    isWildcardUsed: Boolean(settings.wildcardFileName || settings.wildcardFolderPath),
    logPath: '',
  };
}

export function toCopyOutput(
  datasets: ResolvedDataset[],
  { filesDone, bytesDone, filesMissing }: StorageProgress,
  status: string,
  { start, end }: { start: Instant; end: Instant },
): Json {
  const duration = Math.max(Math.round((end - start) / SECOND_MS), 1);
  const [source, sink] = datasets.map(({ service }) => ({
    type: service.scheme === 'abfss' ? 'AzureBlobFS' : 'AzureBlobStorage',
  }));
  return {
    dataRead: bytesDone,
    dataWritten: bytesDone,
    filesRead: filesDone,
    filesWritten: filesDone,
    filesSkipped: filesMissing,
    copyDuration: duration,
    // In kilobytes a second.
    throughput: Math.round(bytesDone / duration) / 1000,
    errors: [],
    executionDetails: [{ source: source!, sink: sink!, status, start: toIso(start), duration }],
  };
}
