/** The rules for single settings of a Synapse activity. Validation applies them to literals, and a run to all. */
import { JobPathError, parseRootPath, type RootPath } from '../model/job-path';
import { isNumber, type Json } from '../model/json';
import { convertToType, parseInteger } from '../model/parameter-value';
import type { SynapseNotebookActivity } from '../model/pipeline';
import { literal, type Template } from '../model/template';

export interface SettingRule<T> {
  /** Completes "must be" and "must give". */
  expected: string;
  /** Undefined for a value that is not as expected. */
  convert(value: Json): T | undefined;
}

export const MAX_EXECUTORS = 10_000;
export const DEFAULT_EXECUTORS = 2;
const SMALL = { cores: 4, memory: '28g' };

const NODE_SIZES = new Map([
  ['small', SMALL],
  ['medium', { cores: 8, memory: '56g' }],
  ['large', { cores: 16, memory: '112g' }],
  ['xlarge', { cores: 32, memory: '224g' }],
  ['xxlarge', { cores: 64, memory: '400g' }],
]);

/** Where an artifact gives only the cores or only the memory, the other is that of the same size. */
export function completeNodeSize(cores: number | undefined, memory: string | undefined): typeof SMALL {
  const size = NODE_SIZES.values().find((each) => each.cores === cores || each.memory === memory) ?? SMALL;
  return { cores: cores ?? size.cores, memory: memory ?? size.memory };
}

export const TEXT: SettingRule<string> = {
  expected: 'text',
  convert: (value) => (typeof value === 'string' || isNumber(value) ? String(value).trim() : undefined),
};

/** It becomes a part of the address that the request goes to. */
export const POOL_NAME: SettingRule<string> = {
  expected: 'the name of a Spark pool: a letter or digit, then up to 63 letters, digits, _ or -',
  convert: (value) => /^[a-z\d][\w-]{0,63}$/i.exec(TEXT.convert(value) ?? '')?.[0],
};

export const NODE_SIZE: SettingRule<typeof SMALL> = {
  expected: 'Small, Medium, Large, XLarge or XXLarge',
  convert: (value) => NODE_SIZES.get(TEXT.convert(value)?.toLowerCase() ?? ''),
};

export const EXECUTOR_COUNT: SettingRule<number> = {
  expected: `a whole number from 1 to ${MAX_EXECUTORS}`,
  convert: (value) => {
    const count = Number(parseInteger(value));
    return count >= 1 && count <= MAX_EXECUTORS ? count : undefined;
  },
};

export const FLAG: SettingRule<Json> = {
  expected: 'true or false',
  convert: (value) => convertToType(value, 'Bool'),
};

export type NotebookParameterType = NonNullable<SynapseNotebookActivity['parameters'][string]['type']>;

/** `name` is the type's spelling in a request. */
export const PARAMETER_TYPES: Record<NotebookParameterType, SettingRule<Json> & { name: string }> = {
  string: { name: 'String', expected: 'text', convert: (value) => convertToType(value, 'String') },
  int: {
    name: 'Int',
    expected: 'a whole number, since its type is int',
    convert: (value) => convertToType(value, 'Int'),
  },
  float: {
    name: 'Float',
    expected: 'a number, since its type is float',
    convert: (value) => convertToType(value, 'Float'),
  },
  bool: { ...FLAG, name: 'Bool', expected: 'true or false, since its type is bool' },
};

export function inferParameterType(value: Json): NotebookParameterType {
  if (typeof value === 'boolean') return 'bool';
  if (!isNumber(value)) return 'string';
  const isWhole = typeof value === 'number' ? Number.isSafeInteger(value) : !value.isFloat;
  return isWhole && parseInteger(value) !== undefined ? 'int' : 'float';
}

/** Such an override keeps the artifact's value. */
export function isUnset(value: Json | undefined): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

export interface MainFolder {
  root: RootPath;
  entryPath: string;
  uri: string;
}

/** For `scanFolder`, which lists the folder that holds the main file. */
export const FILE_IN_STORAGE: SettingRule<MainFolder> = {
  expected:
    'an address such as abfss://container@account.dfs.core.windows.net/folder/main.py, with none of , # * ? [ ] { } : in its folder, since "scanFolder" is set',
  convert: (value) => {
    const [, uri, name] = /^(\w+:\/\/[^/]+(?:\/.*)?)\/([^/]+)$/.exec(TEXT.convert(value) ?? '') ?? [];
    if (uri === undefined || name === undefined) return undefined;
    try {
      return { root: parseRootPath(uri), entryPath: name.replaceAll('%20', ' '), uri };
    } catch (error) {
      if (error instanceof JobPathError) return undefined;
      throw error;
    }
  },
};

/** Undefined where the template is not written as a list. */
export function splitList(template: Template): Template[] | undefined {
  if (template.kind === 'array') return template.items;
  return template.kind === 'literal' && Array.isArray(template.value)
    ? template.value.map(literal)
    : undefined;
}
