/** The two halves of a Copy or a Delete: listing a batch of files, and working through one. */
import { JobError } from '../../model/failure';
import type { Instant } from '../../model/time';
import { checkTarget, type CopyRoute, getTarget, isInSink } from '../../pipelines/storage/copy-targets';
import { hasTimeFilter } from '../../pipelines/storage/selection';
import { refuse } from '../../pipelines/storage/settings';
import { mapInParallel } from '../../store/parallel';
import { type FileCopy, FileCopier } from './copy-file';
import { findFiles, findFolderMarker, notFound } from './find-files';
import { finishMove } from './finish-move';
import type { OpenDataset } from './open-dataset';

/** Stored with the run. */
export interface BatchItem extends Partial<FileCopy> {
  path: string;
  /** As it was listed. A folder has neither. */
  etag?: string;
  bytes?: number;
}

export type ItemResult = 'done' | 'kept' | 'missing' | 'pending';

export interface ListedBatch {
  items: BatchItem[];
  hasSource: boolean;
  next?: string;
  warning?: string;
}

export interface Transfer {
  readonly verb: 'copied' | 'deleted';
  /** It changes nothing, so whatever is wrong with the files is found before the first is touched. */
  list(cursor: string | undefined, filesListed: number): Promise<ListedBatch>;
  /** Safe to repeat. */
  take(item: BatchItem, hasStarted: boolean): Promise<ItemResult>;
  /** Stops what the storage service may still be doing with these. */
  stop(items: BatchItem[]): Promise<void>;
}

export function createDelete(source: OpenDataset): Transfer {
  const { selection, files } = source;
  const takesFolders =
    selection.kind === 'search' && selection.isFolder && selection.isRecursive && !hasTimeFilter(selection);
  return {
    verb: 'deleted',
    async list(cursor) {
      const page = await findFiles(source, cursor);
      const own = takesFolders && !cursor ? await findFolderMarker(source, selection.base) : undefined;
      const folders = takesFolders ? [own ?? [], page.folders].flat() : [];
      const items = [
        ...page.files.map(({ path, etag, bytes }) => ({ path, etag, bytes })),
        ...folders.map(({ path }) => ({ path })),
      ];
      return { items, hasSource: true, next: page.next };
    },
    async take({ path, etag }) {
      // One that is missing was deleted by an earlier execution of this step, or would have been.
      return (await files.remove({ container: selection.container, path }, etag)) === 'kept'
        ? 'kept'
        : 'done';
    },
    stop: () => Promise.resolve(),
  };
}

export function createCopy(
  source: OpenDataset,
  sink: OpenDataset,
  seed: string,
  time: { now: Instant; expiresAt?: Instant },
): Transfer {
  const { container } = source.location;
  const sharesContainer =
    container === sink.location.container && source.files.accountAddress === sink.files.accountAddress;
  const route: CopyRoute = { source, sink, sharesContainer, seed };
  const copier = new FileCopier(source, sink, time);
  return {
    verb: 'copied',
    async list(cursor, filesListed) {
      const page = await findFiles(source, cursor);
      if (page.missing !== undefined) throw notFound(source, page.missing);
      const files = page.files.filter(({ path }) => !isInSink(route, path));
      if (sink.location.file !== undefined && filesListed + files.length > 1)
        refuse(
          `Dataset ${sink.name} names one file, but several are to be copied. Remove its "fileName", or choose one file.`,
        );
      for (const { path } of files) checkTarget(route, path, page.listed);
      const items = await mapInParallel(files, async ({ path, etag, bytes }) => ({
        ...(await copier.prepare(path, getTarget(route, path))),
        etag,
        bytes,
      }));
      const warning = "The sink's folder is inside the source's, and the files in it are not copied.";
      return { ...page, items, warning: files.length < page.files.length ? warning : undefined };
    },
    async take(item, hasStarted) {
      const file = item as FileCopy;
      const copied = await copier.copy(file, hasStarted);
      if (copied === 'missing' && source.selection.kind !== 'search') throw notFound(source, item.path);
      if (typeof copied === 'string') return copied;
      if (!source.settings.deleteFilesAfterCompletion) return 'done';
      return finishMove(
        { files: source.files, blob: { container, path: file.path }, etag: item.etag! },
        {
          files: sink.files,
          blob: { container: sink.location.container, path: file.target },
          etag: copied.etag,
        },
      );
    },
    stop: async (items) => void (await mapInParallel(items, (item) => copier.abort(item as FileCopy))),
  };
}

export interface BatchResult {
  /** For each item. Undefined for one that was not reached, or that failed. */
  results: (ItemResult | undefined)[];
  error?: JobError;
}

/** After an error, or once `mayStart` is false, it begins no further item and waits for those that have begun. */
export async function takeBatch(
  transfer: Transfer,
  items: BatchItem[],
  hasStarted: boolean,
  mayStart: () => boolean,
): Promise<BatchResult> {
  const results = new Map<BatchItem, ItemResult>();
  let error: JobError | undefined;
  const take = async (item: BatchItem): Promise<void> => {
    try {
      if (!error && mayStart()) results.set(item, await transfer.take(item, hasStarted));
    } catch (thrown) {
      if (!(thrown instanceof JobError)) throw thrown;
      error ??= thrown;
    }
  };
  // ADLS deletes only an empty directory, so the files go first and then the deepest folders.
  const getDepth = ({ path, etag }: BatchItem): number =>
    etag ? Number.MAX_SAFE_INTEGER : path.split('/').length;
  for (const [, level] of [...Map.groupBy(items, getDepth)].sort(([a], [b]) => b - a))
    await mapInParallel(level, take);
  return { results: items.map((item) => results.get(item)), error };
}
