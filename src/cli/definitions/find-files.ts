import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { decodeFile, LIMITS } from '../../definitions';
import { isExportPart, isFullExportName } from '../../definitions/arm/export-parts';
import { describeBytes } from '../../definitions/limits';
import { type StrippedFile, stripNotebooks } from '../../definitions/synapse/strip-notebooks';
import { isDataFolder } from '../../local/dev/data-folder';
import { walkFiles } from '../../local/dev/walk';
import { getErrorCode } from '../../local/host/errors';
import type { SourceFile } from '../../model/factory';
import { usageError } from '../outcome';

const NARROW = 'Point at the folder of the definitions alone.';
const SAMPLE_LIMITS = { files: 200, bytes: 1024 * 1024, depth: 1 };

export class InputLimitError extends Error {
  constructor(
    readonly file: string,
    message: string,
  ) {
    super(message);
  }
}

const isJsonName = (name: string): boolean => /\.json$/i.test(name) && name !== 'local.settings.json';

export function statUserPath(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    const isMissing = ['ENOENT', 'ENOTDIR'].includes(getErrorCode(error) ?? '');
    throw usageError(
      isMissing ? `There is no file or folder ${path}.` : `${path} cannot be read (${getErrorCode(error)}).`,
    );
  }
}

/** Checks only a sample of files near the top, since a folder of job files may hold any amount of JSON data. */
export function holdsDefinitions(storageFolder: string): boolean {
  let sampled = 0;
  const entersFolder = (_path: string, _name: string, depth: number): boolean => depth <= SAMPLE_LIMITS.depth;
  for (const { path, bytes } of walkFiles(storageFolder, { takesFile: isJsonName, entersFolder })) {
    if (++sampled > SAMPLE_LIMITS.files) break;
    const text = bytes > SAMPLE_LIMITS.bytes ? '' : decodeFile(readFileSync(path));
    if (/"properties"/i.test(text) && /"(typeProperties|activities|availability)"\s*:/i.test(text))
      return true;
  }
  return false;
}

function mayHoldDefinitions(path: string, name: string): boolean {
  if (name === 'node_modules' || name === '.sparkslice' || isDataFolder(path)) return false;
  // The reader would pass over them too, but years of them could exceed the limits first.
  if (isExportPart(`${name}/`) && readdirSync(dirname(path)).some(isFullExportName)) return false;
  return name !== 'storage' || holdsDefinitions(path);
}

function candidatesIn(path: string): Iterable<{ path: string; bytes: number }> {
  const stats = statUserPath(path);
  if (stats.isFile()) return [{ path, bytes: stats.size }];
  if (!stats.isDirectory()) throw usageError(`${path} is neither a file nor a folder.`);
  return walkFiles(path, { takesFile: isJsonName, entersFolder: mayHoldDefinitions, once: true });
}

export function readSourceFile(path: string): SourceFile {
  return { path, content: decodeFile(readFileSync(path)) };
}

/** Notebooks' cells count against no limit but that of what can be read at all. */
function readWithinLimit(path: string, bytesOnDisk: number): StrippedFile & { bytes: number } {
  const refuse = (bytes: number, limit: number, fix: string): never => {
    throw new InputLimitError(
      path,
      `The file has ${describeBytes(bytes)}; the limit is ${describeBytes(limit)}. ${fix}`,
    );
  };
  if (bytesOnDisk > LIMITS.bytesPerFileWithCells) {
    if (!isFullExportName(basename(path))) refuse(bytesOnDisk, LIMITS.bytesPerFile, NARROW);
    refuse(bytesOnDisk, LIMITS.bytesPerFileWithCells, "Point at the workspace's git folder instead.");
  }
  const stripped = stripNotebooks(readSourceFile(path));
  const bytes = stripped.cuts.length > 0 ? Buffer.byteLength(stripped.file.content) : bytesOnDisk;
  return bytes > LIMITS.bytesPerFile ? refuse(bytes, LIMITS.bytesPerFile, NARROW) : { ...stripped, bytes };
}

/** The given files and the JSON files in the given folders, without duplicates. It stops at the first limit. */
export function readDefinitionFiles(paths: string[], except: string[]): StrippedFile[] {
  const seen = new Set(
    except.filter((path) => statUserPath(path).isFile()).map((path) => realpathSync(path)),
  );
  const found: StrippedFile[] = [];
  let bytesInAll = 0;
  for (const given of paths) {
    for (const { path, bytes } of candidatesIn(given)) {
      const realPath = realpathSync(path);
      if (seen.has(realPath)) continue;
      seen.add(realPath);
      const file = readWithinLimit(path, bytes);
      bytesInAll += file.bytes;
      if (bytesInAll > LIMITS.bytesInAll)
        throw new InputLimitError(
          given,
          `The JSON files have over ${describeBytes(LIMITS.bytesInAll)} in all. ${NARROW}`,
        );
      if (found.push(file) > LIMITS.files)
        throw new InputLimitError(given, `There are over ${LIMITS.files} JSON files. ${NARROW}`);
    }
  }
  return found;
}
