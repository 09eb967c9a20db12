/** Where a Copy puts each file. */
import { createHash } from 'node:crypto';
import { getBaseName } from './paths';
import { describePath, type ResolvedDataset } from './resolve';
import { matchesPath } from './selection';
import { refuse } from './settings';

export interface CopyRoute {
  source: ResolvedDataset;
  sink: ResolvedDataset;
  /** Both are in one container of one account. */
  sharesContainer: boolean;
  /** The same for a retry and for a rerun from the failed activities, so that those overwrite the generated names. */
  seed: string;
}

export function getTarget({ source, sink, seed }: CopyRoute, path: string): string {
  const { folder, file } = sink.location;
  if (file !== undefined) return file;
  if (sink.settings.copyBehavior !== 'FlattenHierarchy' || source.selection.kind === 'file')
    return folder + path.slice(source.selection.base.length);
  const id = createHash('sha256').update(`${seed}/${path}`).digest('hex').slice(0, 32);
  return `${folder}data_${id}${/(?<=.)\.[^.]+$/.exec(getBaseName(path))?.[0] ?? ''}`;
}

/** With `in/` copied to `in/archive/`, the files in the archive are earlier copies, and no source. */
export function isInSink({ source, sink, sharesContainer }: CopyRoute, path: string): boolean {
  const { kind, base } = source.selection;
  const { folder, file } = sink.location;
  const isBelow = file === undefined && folder.length > base.length;
  return sharesContainer && kind === 'search' && isBelow && path.startsWith(folder);
}

/**
 * A move would then delete the only copy, or overwrite a file that it has yet to take. `listed` is all of a file list.
 */
export function checkTarget(route: CopyRoute, path: string, listed: ReadonlySet<string> | undefined): void {
  const { source, sharesContainer } = route;
  if (!sharesContainer) return;
  const target = getTarget(route, path);
  const fix = "Change the sink dataset's path.";
  if (target === path) refuse(`${describePath(source, path)} would be copied onto itself. ${fix}`);
  const isMatch = source.selection.kind === 'search' && matchesPath(source.selection, target);
  // A sink that names a file takes one source only, so a second one is refused anyway.
  const mayBeFound = isMatch && route.sink.location.file === undefined && !isInSink(route, target);
  if (mayBeFound || listed?.has(target))
    refuse(`The copy of ${describePath(source, path)} would itself be among the files to copy. ${fix}`);
}
