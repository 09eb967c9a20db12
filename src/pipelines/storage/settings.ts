/** Gives each setting of a storage activity its type. A literal comes through here when it is deployed, an expression in its run. */
import { parseDateTime } from '../../expressions';
import { JobError } from '../../model/failure';
import { isArrayOrObject, type Json } from '../../model/json';
import { sameName } from '../../model/names';
import { convertToType, parseInteger } from '../../model/parameter-value';
import { METADATA_FIELDS, type SettingName, type StorageSettings } from '../../model/storage-activity';
import { DAY_MS, SECOND_MS } from '../../model/time';
import { requireTimespan } from '../typed-values';

type Converter<T> = (value: Json, field: string) => T;

export function refuse(message: string): never {
  throw new JobError('InvalidActivity', message);
}

/** The value may be a secret, so the message does not show it. */
function expect(field: string, expected: string): never {
  return refuse(`"${field}" must be ${expected}. Correct it, or its parameter.`);
}

const text: Converter<string> = (value, field) =>
  isArrayOrObject(value)
    ? refuse(`"${field}" must be text, not an object or a list. Take one member of it, such as item().name.`)
    : String(value ?? '');

const flag: Converter<boolean> = (value, field) =>
  (convertToType(value, 'Bool') as boolean | undefined) ?? expect(field, 'true or false');

function integer(minimum: number, maximum = Number.MAX_SAFE_INTEGER): Converter<number> {
  const range = maximum < Number.MAX_SAFE_INTEGER ? `from ${minimum} to ${maximum}` : `of ${minimum} or more`;
  return (value, field) => {
    const number = Number(parseInteger(value));
    return number >= minimum && number <= maximum ? number : expect(field, `a whole number ${range}`);
  };
}

const time: Converter<number | null> = (value, field) => {
  const written = text(value, field).trim();
  if (written === '') return null;
  return parseDateTime(written) ?? expect(field, 'a date and time, such as 2024-03-01T00:00:00Z');
};

const character: Converter<string> = (value, field) =>
  text(value, field).length <= 1 ? text(value, field) : expect(field, 'one character, or empty for none');

/** A parameter's text box takes no tab or line break, so people type these as escapes. */
const delimiter: Converter<string> = (value, field) =>
  text(value, field).replace(/\\[trn]|\\u[\da-f]{4}/gi, (escape) =>
    /^\\[TRNU]/.test(escape) ? escape : (JSON.parse(`"${escape}"`) as string),
  );

const encoding: Converter<string> = (value, field) => {
  try {
    return new TextDecoder(text(value, field).trim() || 'utf-8').encoding;
  } catch {
    return expect(
      field,
      'an encoding that sparkslice reads, such as UTF-8, UTF-16, WINDOWS-1252 or SHIFT_JIS',
    );
  }
};

function choice<const T extends string>(choices: readonly T[]): Converter<T> {
  return (value, field) =>
    choices.find((each) => sameName(each, text(value, field).trim())) ??
    expect(field, `one of ${choices.join(', ')}`);
}

const CONVERTERS: { [Name in SettingName]: Converter<StorageSettings[Name]> } = {
  container: text,
  folderPath: text,
  fileName: text,
  encodingName: encoding,
  columnDelimiter: delimiter,
  rowDelimiter: delimiter,
  quoteChar: character,
  escapeChar: character,
  nullValue: text,
  treatEmptyAsNull: flag,
  firstRowAsHeader: flag,
  skipLineCount: integer(0),
  recursive: flag,
  prefix: text,
  wildcardFolderPath: text,
  wildcardFileName: text,
  fileListPath: text,
  modifiedDatetimeStart: time,
  modifiedDatetimeEnd: time,
  fieldList: (value, field) =>
    Array.isArray(value) && value.length > 0
      ? value.map((each) => choice(METADATA_FIELDS)(each, field))
      : expect(field, 'a list with at least one field, such as ["exists"]'),
  firstRowOnly: flag,
  timeout: (value, field) => requireTimespan(field, value, { ms: 90 * DAY_MS, text: '90 days' }),
  sleep: integer(1, DAY_MS / SECOND_MS),
  minimumSize: integer(0),
  childItems: flag,
  deleteFilesAfterCompletion: flag,
  copyBehavior: choice(['PreserveHierarchy', 'FlattenHierarchy']),
};

export function convertSetting<Name extends SettingName>(name: Name, value: Json): StorageSettings[Name] {
  return CONVERTERS[name](value, name);
}
