/** The datasets, settings and progress of the activities that work on Blob storage and ADLS Gen2. */
import type { LinkedServiceRef } from './linked-service';
import type { StoredValue } from './run-value';
import type { Template } from './template';

export const METADATA_FIELDS = [
  'exists',
  'itemName',
  'itemType',
  'lastModified',
  'size',
  'contentMD5',
  'columnCount',
  'structure',
  'childItems',
] as const;
export type MetadataField = (typeof METADATA_FIELDS)[number];

/** Each setting that may be an expression, by Data Factory's name, with the type of its value. */
export interface StorageSettings {
  // Where a dataset is.
  container: string;
  folderPath: string;
  fileName: string;
  // How its files are written.
  encodingName: string;
  columnDelimiter: string;
  rowDelimiter: string;
  quoteChar: string;
  escapeChar: string;
  nullValue: string;
  treatEmptyAsNull: boolean;
  firstRowAsHeader: boolean;
  skipLineCount: number;
  // Which of its files an activity takes.
  recursive: boolean;
  prefix: string;
  wildcardFolderPath: string;
  wildcardFileName: string;
  fileListPath: string;
  /** Null where it is blank. */
  modifiedDatetimeStart: number | null;
  modifiedDatetimeEnd: number | null;
  // What the activity does with them.
  fieldList: MetadataField[];
  firstRowOnly: boolean;
  /** In milliseconds. */
  timeout: number;
  /** In seconds. */
  sleep: number;
  minimumSize: number;
  childItems: boolean;
  deleteFilesAfterCompletion: boolean;
  copyBehavior: 'PreserveHierarchy' | 'FlattenHierarchy';
}

export type SettingName = keyof StorageSettings;
export type SettingTemplates = Partial<Record<SettingName, Template>>;

/** A v2 dataset as one activity uses it. */
export interface DatasetUse {
  name: string;
  /** `binary` stands for every format whose contents are not read. */
  format: 'binary' | 'json' | 'delimitedText';
  /** What `dataset()` gives: the activity's values, and the defaults of the rest. */
  parameters: Record<string, Template>;
  /** These two may read `dataset()`. */
  storage: LinkedServiceRef;
  /** The dataset's own settings, and those that the activity has for it. */
  settings: SettingTemplates;
}

/** How far a Copy or a Delete has come. It lists all its files, and then takes them a batch at a time. */
export interface StorageProgress {
  /** Counts the changes, so that of two executions which did the same work only one stores it. */
  revision: number;
  /** Where the listing goes on. It holds a file's name, which may be a secret. */
  cursor?: StoredValue;
  isListed?: true;
  /** The source folder has been seen to exist. */
  hasSource?: true;
  /** The batch that is next. Each names the one that was listed before it, so the record does not grow. */
  batch?: StoredValue;
  /** The storage service is still copying the files of that batch. */
  hasPendingCopies?: true;
  filesListed: number;
  filesDone: number;
  bytesDone: number;
  /** Gone before their turn. */
  filesMissing: number;
  /** Not deleted, because they were written again after they were listed. */
  filesKept: number;
}
