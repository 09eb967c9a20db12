/** What GetMetadata and Validation find at a dataset's path. */
import { JobError } from '../../model/failure';
import { type Json, toObject } from '../../model/json';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import type { MetadataField } from '../../model/storage-activity';
import { toIso } from '../../model/time';
import { getBaseName } from '../../pipelines/storage/paths';
import { describePath } from '../../pipelines/storage/resolve';
import { hasTimeFilter, matchesTime } from '../../pipelines/storage/selection';
import { refuse } from '../../pipelines/storage/settings';
import type { FileEntry, FileProperties } from './account-files';
import { findFolderMarker, notFound } from './find-files';
import { readFileRows, type ReadResult } from './lookup';
import type { OpenDataset } from './open-dataset';

const CHILDREN_PER_PAGE = 5000;
const FILE_FIELDS: MetadataField[] = ['size', 'contentMD5', 'columnCount', 'structure'];

type Item = Partial<FileProperties> & Pick<FileEntry, 'path' | 'isFolder'> & { hasChildren?: boolean };

async function findFolder(dataset: OpenDataset, folder: string): Promise<Item | undefined> {
  const start = { container: dataset.location.container, path: folder };
  let exists = false;
  let hasChildren: boolean;
  let cursor: string | undefined;
  // A page may be empty and still have a next one. The folder's own marker may be its first entry.
  do {
    const page = await dataset.files.list(start, 'oneLevel', 2, cursor);
    if (!page) return undefined;
    exists ||= folder === '' || page.entries.length > 0;
    hasChildren = page.entries.some(({ path }) => path !== folder);
    cursor = page.next;
  } while (cursor && !hasChildren);
  const marker = await findFolderMarker(dataset, folder);
  if (!exists && !marker) return undefined;
  return { path: folder, isFolder: true, hasChildren, modifiedAt: marker?.modifiedAt };
}

async function findItem(dataset: OpenDataset): Promise<Item | undefined> {
  const { container, folder, file } = dataset.location;
  if (file === undefined) return findFolder(dataset, folder);
  const found = await dataset.files.stat({ container, path: file });
  return found?.isFolder ? findFolder(dataset, `${file}/`) : found;
}

function getItemName({ location }: OpenDataset, { path }: Item): string {
  return getBaseName(path) || location.container;
}

async function listChildren(dataset: OpenDataset, folder: string, checkTime: () => void): Promise<Json> {
  const { files, selection } = dataset;
  const start = { container: selection.container, path: folder };
  // By name and type, since a folder may be listed both as a marker and as a level.
  const children = new Map<string, { name: string; type: string }>();
  let bytes = 0;
  let cursor: string | undefined;
  do {
    checkTime();
    const page = await files.list(start, 'oneLevel', CHILDREN_PER_PAGE, cursor);
    for (const { path, isFolder, modifiedAt } of page?.entries ?? []) {
      const isChosen = isFolder ? !hasTimeFilter(selection) : matchesTime(selection, modifiedAt!);
      const child = { name: getBaseName(path), type: isFolder ? 'Folder' : 'File' };
      const key = JSON.stringify(child);
      if (path === folder || !isChosen || children.has(key)) continue;
      children.set(key, child);
      bytes += Buffer.byteLength(key) + 1;
    }
    if (bytes > MAX_VALUE_BYTES)
      throw new JobError(
        'LimitExceeded',
        `The childItems of ${describePath(dataset)} are over 4 MB. Use smaller folders, or "modifiedDatetimeStart".`,
      );
    cursor = page?.next;
  } while (cursor);
  return [...children.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function getMetadata(dataset: OpenDataset, checkTime: () => void): Promise<ReadResult> {
  const fields = dataset.settings.fieldList ?? [];
  checkTime();
  const item = await findItem(dataset);
  if (!item && fields.includes('exists')) return { output: { exists: false }, warnings: [] };
  if (!item) throw notFound(dataset);
  const misfit = fields.find((field) =>
    item.isFolder ? FILE_FIELDS.includes(field) : field === 'childItems',
  );
  if (misfit)
    refuse(
      `${describePath(dataset)} is a ${item.isFolder ? 'folder' : 'file'}, which has no ${misfit}. Remove that from "fieldList", or correct the dataset's "fileName".`,
    );
  const needsColumns = fields.includes('structure') || fields.includes('columnCount');
  if (needsColumns && dataset.format !== 'delimitedText')
    refuse(`Only a DelimitedText dataset has a structure and a columnCount. Remove them from "fieldList".`);
  const { columns = [] } = needsColumns ? await readFileRows(dataset, item as FileEntry, 1) : {};
  const values: Record<MetadataField, Json | undefined> = {
    exists: true,
    itemName: getItemName(dataset, item),
    itemType: item.isFolder ? 'Folder' : 'File',
    lastModified: item.modifiedAt && toIso(item.modifiedAt),
    size: item.bytes,
    contentMD5: item.contentMd5,
    columnCount: columns.length,
    structure: columns.map((name) => ({ name, type: 'String' })),
    childItems: fields.includes('childItems') ? await listChildren(dataset, item.path, checkTime) : undefined,
  };
  return { output: toObject(fields.map((field) => [field, values[field] ?? null])), warnings: [] };
}

/** `problem` is one sentence on why the data is not ready. */
export async function validateDataset(dataset: OpenDataset): Promise<{ problem?: string; output: Json }> {
  const { minimumSize = 0, childItems } = dataset.settings;
  const [item, name] = [await findItem(dataset), describePath(dataset)];
  if (!item) return { problem: `${name} does not exist.`, output: { exists: false } };
  const { isFolder, hasChildren, bytes = 0 } = item;
  const output = { exists: true, itemName: getItemName(dataset, item), ...(!isFolder && { size: bytes }) };
  if (!isFolder && bytes < minimumSize)
    return {
      problem: `${name} has ${bytes} bytes, which is under the minimumSize of ${minimumSize}.`,
      output,
    };
  if (isFolder && childItems !== undefined && childItems !== hasChildren)
    return { problem: `${name} is ${hasChildren ? 'not ' : ''}empty.`, output };
  return { output };
}
