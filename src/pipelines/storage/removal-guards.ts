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
  const isEmpty = isBlank(text.replace(/[/\\]/g, ''));
  const isRoot = selection.kind === 'search' ? selection.prefix === '' : location.folder === '';
  const isReplaced = !isBlank(settings.prefix) || !isBlank(settings.wildcardFolderPath);
  switch (name) {
    case 'container':
      return isEmpty || (selection.kind !== 'file' && isRoot && /[/\\]/.test(text));
    case 'folderPath':
      return selection.kind !== 'file' && (isReplaced ? isRoot : isEmpty || location.folder === '');
    case 'fileName':
      return isEmpty && selection.kind === 'search' && isBlank(settings.wildcardFileName ?? settings.prefix);
    default:
      return isEmpty;
  }
}

export function checkRemoval(files: SelectedFiles): void {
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
