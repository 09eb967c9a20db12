/** Reads the rows of a dataset's files, and no more of each file than they take. */
import { JobError } from '../../model/failure';
import type { Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import { decodeText } from '../../pipelines/storage/decode-text';
import { parseDelimitedRows } from '../../pipelines/storage/delimited-rows';
import { parseJsonRows, type Rows } from '../../pipelines/storage/json-rows';
import { describePath } from '../../pipelines/storage/resolve';
import type { FileEntry } from './account-files';
import { findFiles, notFound } from './find-files';
import type { OpenDataset } from './open-dataset';

/** Data Factory's limit. */
const MAX_ROWS = 5000;
/** Each read takes the file's start to four times its length so far. */
const FIRST_READ_BYTES = 64 * 1024;
/** Room for 4 MB of rows in UTF-16 or with indentation. */
const MAX_READ_BYTES = 16 * 1024 * 1024;

export interface ReadResult {
  output: Json;
  warnings: string[];
}

function tooLarge(dataset: OpenDataset, path: string): JobError {
  const fix = 'Look up a smaller file, or pass its path to the job.';
  return new JobError('LimitExceeded', `The rows of ${describePath(dataset, path)} are over 4 MB. ${fix}`);
}

export async function readFileRows(dataset: OpenDataset, file: FileEntry, limit: number): Promise<Rows> {
  const { files, format, settings, location } = dataset;
  const [blob, name] = [{ container: location.container, path: file.path }, describePath(dataset, file.path)];
  let bytes = Buffer.alloc(0);
  for (let length = FIRST_READ_BYTES; length <= MAX_READ_BYTES; length *= 4) {
    const count = Math.min(length, file.bytes) - bytes.length;
    bytes = Buffer.concat([bytes, await files.read(blob, file.etag, bytes.length, count)]);
    const isWhole = length >= file.bytes;
    const start = { name, isWhole, text: decodeText(bytes, isWhole, name, settings.encodingName) };
    const found =
      format === 'json' ? parseJsonRows(start, limit) : parseDelimitedRows(start, limit, settings);
    if (isWhole || found.rows.length === limit) return found;
    if (Buffer.byteLength(stringifyJson(found.rows)) > MAX_VALUE_BYTES) break;
  }
  throw tooLarge(dataset, file.path);
}

export async function lookUpRows(dataset: OpenDataset, checkTime: () => void): Promise<ReadResult> {
  const { firstRowOnly = true } = dataset.settings;
  const limit = firstRowOnly ? 1 : MAX_ROWS;
  const [rows, warnings]: [Json[], string[]] = [[], []];
  let [bytes, hasSource] = [0, false];
  let cursor: string | undefined;
  do {
    checkTime();
    const page = await findFiles(dataset, cursor);
    if (page.missing !== undefined) throw notFound(dataset, page.missing);
    for (const file of page.files) {
      if (rows.length === limit) break;
      checkTime();
      const found = await readFileRows(dataset, file, limit - rows.length);
      bytes += Buffer.byteLength(stringifyJson(found.rows));
      if (bytes > MAX_VALUE_BYTES) throw tooLarge(dataset, file.path);
      rows.push(...found.rows);
      if (found.warning && warnings.length === 0) warnings.push(found.warning);
    }
    hasSource ||= page.hasSource;
    cursor = page.next;
  } while (cursor && rows.length < limit);
  if (!hasSource) throw notFound(dataset);
  if (rows.length === MAX_ROWS)
    warnings.push(`A Lookup gives ${MAX_ROWS} rows at most. Any after those are left out.`);
  const first: Json = rows.length > 0 ? { firstRow: rows[0]! } : {};
  return { output: firstRowOnly ? first : { count: rows.length, value: rows }, warnings };
}
