/** Finds the files that an activity has selected, a page at a time. */
import { JobError } from '../../model/failure';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import { decodeText } from '../../pipelines/storage/decode-text';
import { hasDotSegment, splitPath } from '../../pipelines/storage/paths';
import { describePath } from '../../pipelines/storage/resolve';
import { matchesPath, matchesTime, type Search, type Selection } from '../../pipelines/storage/selection';
import { mapInParallel } from '../../store/parallel';
import type { FileEntry, FileProperties } from './account-files';
import type { OpenDataset } from './open-dataset';

export const PAGE_SIZE = 500;

export interface FoundPage {
  files: FileEntry[];
  /** The directories and folder markers among them. */
  folders: FileEntry[];
  /** The path of a file that was asked for by name, and does not exist. */
  missing?: string;
  /** Every path of a file list, those of its other pages too. */
  listed?: ReadonlySet<string>;
  /** Whether what is searched has been seen to exist: the folder, or with a filter its container. */
  hasSource: boolean;
  next?: string;
}

export function notFound(dataset: OpenDataset, path?: string): JobError {
  const fix = 'Check the path and its letter case, or wait for it with a Validation activity.';
  return new JobError('DataNotFound', `${describePath(dataset, path)} does not exist. ${fix}`);
}

/** An ADLS directory, or a marker, can exist with nothing in it. */
export async function findFolderMarker(
  dataset: OpenDataset,
  folder: string,
): Promise<FileProperties | undefined> {
  if (folder === '') return undefined;
  const found = await dataset.files.stat({
    container: dataset.location.container,
    path: folder.slice(0, -1),
  });
  return found?.isFolder ? found : undefined;
}

async function searchPage(dataset: OpenDataset, search: Search, cursor?: string): Promise<FoundPage> {
  const { container, prefix, isRecursive, folderPatterns, isFolder } = search;
  const depth = isRecursive || folderPatterns.length > 0 ? 'all' : 'oneLevel';
  const page = await dataset.files.list({ container, path: prefix }, depth, PAGE_SIZE, cursor);
  const entries = (page?.entries ?? []).filter(({ path, etag }) => etag && matchesPath(search, path));
  const unreachable = entries.find(({ path }) => hasDotSegment(path));
  if (unreachable)
    throw new JobError(
      'UnusableFileName',
      `${describePath(dataset, unreachable.path)} has "." or ".." as a folder, so its address leads to another file. Remove it.`,
    );
  const isEmptyFolder = isFolder && prefix !== '' && page?.entries.length === 0;
  return {
    files: entries.filter((entry) => !entry.isFolder && matchesTime(search, entry.modifiedAt!)),
    folders: entries.filter((entry) => entry.isFolder),
    hasSource: isEmptyFolder ? (await findFolderMarker(dataset, prefix)) !== undefined : page !== undefined,
    next: page?.next,
  };
}

async function statAll(dataset: OpenDataset, paths: string[]): Promise<FoundPage> {
  const { selection, files } = dataset;
  const found = await mapInParallel(paths, (path) => files.stat({ container: selection.container, path }));
  return {
    files: found.flatMap((each) =>
      each && !each.isFolder && matchesTime(selection, each.modifiedAt!) ? each : [],
    ),
    folders: [],
    missing: paths.find((_path, index) => found[index]?.isFolder !== false),
    hasSource: true,
  };
}

/** The cursor is the list's ETag and a position, since a list that changed between two pages would lose files. */
async function readListPage(
  dataset: OpenDataset,
  { list, base }: Extract<Selection, { kind: 'list' }>,
  cursor = '',
): Promise<FoundPage> {
  const owner = { ...dataset, location: { container: list.container, folder: '', file: list.path } };
  const file = await dataset.files.stat(list);
  if (!file || file.isFolder) throw notFound(owner);
  const [etag = file.etag, start = 0] = cursor ? (JSON.parse(cursor) as [string, number]) : [];
  const name = `The file list ${describePath(owner)}`;
  if (etag !== file.etag)
    throw new JobError('DataUnreadable', `${name} was written while it was read. Run the activity again.`);
  if (file.bytes > MAX_VALUE_BYTES) throw new JobError('LimitExceeded', `${name} is over 4 MB. Split it.`);
  const text = decodeText(await dataset.files.read(list, etag, 0, file.bytes), true, name);
  const lines = text.split(/[\r\n]+/).map((line) => splitPath('fileListPath', line.trim()).join('/'));
  const paths = [...new Set(lines)].filter((line) => line !== '').map((line) => base + line);
  const end = start + PAGE_SIZE;
  const next = end < paths.length ? JSON.stringify([etag, end]) : undefined;
  return { ...(await statAll(dataset, paths.slice(start, end))), listed: new Set(paths), next };
}

export function findFiles(dataset: OpenDataset, cursor?: string): Promise<FoundPage> {
  const { selection } = dataset;
  if (selection.kind === 'search') return searchPage(dataset, selection, cursor);
  return selection.kind === 'list'
    ? readListPage(dataset, selection, cursor)
    : statAll(dataset, [selection.path]);
}
