/** Which files of a dataset an activity takes. */
import type { SettingName, StorageSettings } from '../../model/storage-activity';
import type { Instant } from '../../model/time';
import { checkContainer, getParentFolder, isBlank, type Location, splitPath, toFolder } from './paths';
import { refuse } from './settings';
import { getFixedStart, hasWildcard, matchesWildcard } from './wildcards';

interface Common {
  container: string;
  /** A copy keeps each file's path below this folder. */
  base: string;
  modifiedFrom?: Instant;
  modifiedBefore?: Instant;
}

/** The files that a listing finds. */
export interface Search extends Common {
  kind: 'search';
  prefix: string;
  /** One for each level below `base`. */
  folderPatterns: string[];
  filePattern?: string;
  isRecursive: boolean;
  /** It is the dataset's folder, with neither a prefix nor a wildcard. */
  isFolder: boolean;
}

export type Selection =
  | Search
  | (Common & { kind: 'file'; path: string })
  | (Common & { kind: 'list'; list: { container: string; path: string } });

const FILTERS = ['prefix', 'wildcardFolderPath', 'wildcardFileName', 'fileListPath'] as const;

function listFilters(settings: Partial<StorageSettings>): SettingName[] {
  return FILTERS.filter((name) => !isBlank(settings[name]));
}

function toSearch({ folder, file }: Location, settings: Partial<StorageSettings>): Omit<Search, 'container'> {
  const { prefix = '', wildcardFolderPath, wildcardFileName, recursive: isRecursive = true } = settings;
  const search = { kind: 'search', isRecursive, isFolder: listFilters(settings).length === 0 } as const;
  if (!isBlank(prefix)) {
    const start = toFolder(splitPath('prefix', getParentFolder(prefix)));
    return { ...search, base: start, prefix: start + prefix.split('/').at(-1), folderPatterns: [] };
  }
  const levels = splitPath('wildcardFolderPath', wildcardFolderPath);
  const fixed = levels.some(hasWildcard) ? levels.findIndex(hasWildcard) : levels.length;
  const base = isBlank(wildcardFolderPath) ? folder : toFolder(levels.slice(0, fixed).map(getFixedStart));
  const folderPatterns = levels.slice(fixed);
  const ownName = file?.slice(folder.length).replace(/[*?^]/g, '^$&');
  const filePattern = isBlank(wildcardFileName) ? ownName : wildcardFileName;
  if (filePattern?.includes('/'))
    refuse('"wildcardFileName" holds a slash, so no file can match it. Put folders in "wildcardFolderPath".');
  const start = folderPatterns[0] ?? (isRecursive ? undefined : filePattern);
  return { ...search, base, prefix: base + getFixedStart(start ?? ''), folderPatterns, filePattern };
}

export function toSelection(location: Location, settings: Partial<StorageSettings>): Selection {
  const { container, folder, file } = location;
  const [first, ...others] = listFilters(settings);
  const rival = others.find((name) => first === 'prefix' || name === 'fileListPath');
  if (rival) refuse(`"${first}" and "${rival}" are two ways to choose the files. Remove one.`);
  const common = {
    container,
    modifiedFrom: settings.modifiedDatetimeStart ?? undefined,
    modifiedBefore: settings.modifiedDatetimeEnd ?? undefined,
  };
  if (first === 'fileListPath') {
    const [name, ...path] = splitPath(first, settings.fileListPath);
    if (path.length === 0)
      refuse('"fileListPath" must name a container and a file, such as lists/today.txt.');
    const list = { container: checkContainer(first, name), path: path.join('/') };
    return { ...common, kind: 'list', base: folder, list };
  }
  if (!first && file !== undefined)
    return { ...common, kind: 'file', base: getParentFolder(file), path: file };
  return { ...common, ...toSearch(location, settings) };
}

export function matchesPath(search: Search, path: string): boolean {
  const { base, prefix, folderPatterns, filePattern, isRecursive } = search;
  const folders = path.slice(base.length).split('/');
  const name = folders.pop()!;
  return (
    path.startsWith(prefix) &&
    (isRecursive ? folders.length >= folderPatterns.length : folders.length === folderPatterns.length) &&
    folderPatterns.every((pattern, level) => matchesWildcard(pattern, folders[level]!)) &&
    (filePattern === undefined || matchesWildcard(filePattern, name))
  );
}

export function hasTimeFilter({ modifiedFrom, modifiedBefore }: Selection): boolean {
  return (modifiedFrom ?? modifiedBefore) !== undefined;
}

export function matchesTime(selection: Selection, modifiedAt: Instant): boolean {
  const { modifiedFrom = -Infinity, modifiedBefore = Infinity } = selection;
  return modifiedAt >= modifiedFrom && modifiedAt < modifiedBefore;
}
