import { lstatSync, mkdirSync, readFileSync, rmSync, type Stats, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isStripped, stripNotebooks } from '../../definitions/synapse/strip-notebooks';
import { getErrorCode } from '../../local/host/errors';
import { withExportPaths } from '../../model/export-paths';
import type { SourceFile } from '../../model/factory';
import { CliError, usageError } from '../outcome';
import { plural } from '../terminal/text';
import { readSourceFile } from './find-files';

const FILES_NAMED = 3;

export function nameSome(paths: string[]): string {
  const more = paths.length - FILES_NAMED;
  return paths.slice(0, FILES_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Undefined where the file does not exist. A link on the way could lead out of the folder, and is refused. */
function findExisting(folder: string, path: string): Stats | undefined {
  const names = path.split('/');
  let stats: Stats | undefined;
  for (let depth = 1; depth <= names.length; depth++) {
    const step = join(folder, ...names.slice(0, depth));
    stats = lstatSync(step, { throwIfNoEntry: false });
    if (!stats) return undefined;
    const wanted = depth < names.length ? 'folder' : 'file';
    if (wanted === 'folder' ? stats.isDirectory() : stats.isFile()) continue;
    const what = stats.isSymbolicLink() ? 'a link' : `not a ${wanted}`;
    throw usageError(`${step} is ${what}, so nothing was written. Name another folder.`);
  }
  return stats;
}

/** A deployment has no cells, so writing it over the notebook that it came from would destroy them. */
function wouldLoseCells(target: string, content: string): boolean {
  const existing = readSourceFile(target);
  // Cells are not found in a file that is damaged, as by a merge conflict.
  return stripNotebooks(existing).cuts.length > 0 || (isStripped(content) && !isStripped(existing.content));
}

/** Gives the paths of the files that it left as they are, since they have a notebook's cells. */
function write(folder: string, files: SourceFile[], mayOverwrite: boolean): string[] {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw usageError(`${folder} is a file. Name a folder.`);
  const changed = files
    .map(({ path, content }) => ({
      target: join(folder, path),
      content,
      existing: findExisting(folder, path),
    }))
    .filter(({ target, content, existing }) => !existing || readFileSync(target, 'utf8') !== content);
  const kept = new Set(
    changed.filter(({ target, content, existing }) => existing && wouldLoseCells(target, content)),
  );
  const pending = changed.filter((file) => !kept.has(file));
  const taken = pending.filter(({ existing }) => existing).map(({ target }) => target);
  if (taken.length > 0 && !mayOverwrite) {
    throw usageError(
      `Nothing was written, since ${plural(taken.length, 'file')} would be overwritten: ${nameSome(taken)}. ` +
        'Name another folder, or add --force.',
    );
  }
  for (const { target, content, existing } of pending) {
    mkdirSync(dirname(target), { recursive: true });
    // Written in place, a hard link would change a file elsewhere.
    if (existing) rmSync(target);
    writeFileSync(target, content, { flag: 'wx', mode: existing?.mode });
  }
  return [...kept].map(({ target }) => target);
}

/** Writes deployed files below a folder, having checked them all. Gives their paths. */
export function writeDefinitions(
  folder: string,
  deployed: SourceFile[],
  mayOverwrite = false,
): { written: string[]; kept: string[] } {
  const files = withExportPaths(deployed);
  try {
    const kept = write(folder, files, mayOverwrite);
    return {
      written: files.map(({ path }) => join(folder, path)).filter((path) => !kept.includes(path)),
      kept,
    };
  } catch (error) {
    if (error instanceof CliError) throw error;
    throw new CliError('Failed', `The files could not be written to ${folder} (${getErrorCode(error)}).`);
  }
}
