/** A Delete or a move must never take more files than its author meant, whatever its expressions give. */
import type { SettingName, StorageSettings } from '../../model/storage-activity';
import { isBlank, type Location } from './paths';
import type { Selection } from './selection';
import { refuse } from './settings';

export interface SelectedFiles {
  settings: Partial<StorageSettings>;
  /** The settings that come from expressions. */
  computed: SettingName[];
  location: Location;
  selection: Selection;
}

const FIX = 'Correct the expression, or its parameter.';

/** No file name means a folder, no folder the whole container, and no filter every file. */
function widensSelection(name: SettingName, { settings, selection, location }: SelectedFiles): boolean {
  const text = String(settings[name] ?? '');
  if (isBlank(text.replace(/[/\\]/g, ''))) return true;
  if (selection.kind === 'file' || location.folder !== '') return false;
  // What is left names the container alone. With a slash after it, a folder was meant to follow.
  const endsInSlash = /[/\\]\s*$/.test(text);
  if (name === 'container') return endsInSlash;
  const isReplaced = !isBlank(settings.prefix) || !isBlank(settings.wildcardFolderPath);
  const isNarrowed = isReplaced && selection.kind === 'search' && selection.prefix !== '';
  return name === 'folderPath' && (endsInSlash || !isNarrowed);
}

/** A path may have an empty part within a name, such as an optional suffix. In a filter, that too matches more. */
function hasEmptyPart(name: SettingName, pieces: string[]): boolean {
  const isFilter = /^(prefix|wildcard)/.test(name);
  const isWholeName = (index: number): boolean =>
    /(^|[/\\])\s*$/.test(pieces.slice(0, index).join('')) &&
    /^\s*([/\\]|$)/.test(pieces.slice(index + 1).join(''));
  return (
    pieces.length > 1 &&
    pieces.some((piece, index) => (isFilter && piece === '') || (isBlank(piece) && isWholeName(index)))
  );
}

/** `listJoins` gives the pieces of each text that was joined to make the setting. */
export function checkRemoval(files: SelectedFiles, listJoins: (name: SettingName) => string[][]): void {
  const choices = files.computed.filter((name) =>
    /^(container|folder|file|prefix|wildcard|modified)/.test(name),
  );
  for (const name of choices) {
    if (widensSelection(name, files))
      refuse(`The expression in "${name}" leaves it empty, which would delete more than it names. ${FIX}`);
    if (/[^/\\][/\\]{2}/.test(String(files.settings[name])))
      refuse(
        `The expression in "${name}" gives two slashes in a row, as if a folder's name were missing. ${FIX}`,
      );
    if (listJoins(name).some((pieces) => hasEmptyPart(name, pieces)))
      refuse(
        `The expression in "${name}" leaves a part of it empty, which would delete other files than it names. ${FIX}`,
      );
  }
}

/** A prefix or a wildcard folder starts at the container, so it could lead a Delete out of its dataset. */
export function confineToDataset({ selection, location, settings }: SelectedFiles): Selection {
  const { folder, file } = location;
  const isPlaceholder = ['*', settings.wildcardFileName].includes(settings.fileName);
  if (file !== undefined && selection.kind !== 'file' && !isPlaceholder)
    refuse(
      'The dataset names one file, and "storeSettings" chooses others. A Delete stays within its dataset, so remove "fileName" or the filter.',
    );
  if (selection.kind !== 'search' || selection.prefix.startsWith(folder)) return selection;
  if (folder.startsWith(selection.prefix)) return { ...selection, prefix: folder };
  const field = isBlank(settings.prefix) ? 'wildcardFolderPath' : 'prefix';
  return refuse(
    `"${field}" starts at the container, and leads outside the dataset's folder. A Delete stays within its dataset, so begin it with that folder.`,
  );
}
