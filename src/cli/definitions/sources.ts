import { dirname, relative, resolve, sep } from 'node:path';
import {
  LIMITS,
  parseOverridesFile,
  readFactory,
  type ReadFactoryOptions,
  type ReadFactoryResult,
} from '../../definitions';
import { describeBytes } from '../../definitions/limits';
import { restorePositions, type StrippedFile } from '../../definitions/synapse/strip-notebooks';
import type { Diagnostic, SourceFile } from '../../model/factory';
import type { Json } from '../../model/json';
import { usageError } from '../outcome';
import { parsePairs } from '../pairs';
import { readDefinitionFiles, readSourceFile, statUserPath, InputLimitError } from './find-files';

export interface SourceOptions {
  set?: string[];
  overrides?: string;
  parameters?: string;
  skipInvalid?: boolean;
}

export interface Sources {
  /** The files' paths are relative to the folder that holds them all, so a deployment is the same from anywhere. */
  request: {
    files: SourceFile[];
    overrides: Record<string, Json>;
    parameters?: SourceFile;
    skipInvalid: boolean;
  };
  /** Problems found while collecting the files. If any is an error, the request is incomplete. */
  diagnostics: Diagnostic[];
  /** Gives diagnostics the paths that the user typed, and the lines of the files on disk. */
  locate(diagnostics: Diagnostic[]): Diagnostic[];
  /** Reads the request's files again, with their notebooks' cells. */
  readWholeFiles(): SourceFile[];
}

/** The file may be a pipe, which keeps secrets off the disk. */
function readOptionFile(flag: string, path: string): SourceFile {
  const stats = statUserPath(path);
  if (!stats.isFile() && !stats.isFIFO())
    throw usageError(`${flag} takes a JSON file, and ${path} is not a file.`);
  if (stats.size > LIMITS.bytesPerFile)
    throw usageError(
      `${path} is over ${describeBytes(LIMITS.bytesPerFile)}, which is too large for ${flag}.`,
    );
  return readSourceFile(path);
}

function commonFolder(paths: string[]): string {
  const folders = paths.map((path) => resolve(statUserPath(path).isDirectory() ? path : dirname(path)));
  let common = folders[0] ?? resolve();
  const isOutside = (folder: string): boolean => relative(common, folder).split(sep)[0] === '..';
  while (folders.some(isOutside)) common = dirname(common);
  return common;
}

export function readSources(paths: string[], options: SourceOptions): Sources {
  const set = parsePairs('--set', options.set, 'MyCluster.userName=admin');
  const { overrides = {}, diagnostics = [] } =
    options.overrides === undefined
      ? {}
      : parseOverridesFile(readOptionFile('--overrides', options.overrides));
  const parameters =
    options.parameters === undefined ? undefined : readOptionFile('--parameters', options.parameters);

  const root = commonFolder(paths);
  const typedPaths = new Map<string, string>();
  const stripped: StrippedFile[] = [];
  try {
    const except = [options.overrides, options.parameters].filter((path) => path !== undefined);
    for (const { file, cuts } of readDefinitionFiles(paths, except)) {
      const path = relative(root, file.path).replaceAll(sep, '/');
      typedPaths.set(path, file.path);
      stripped.push({ file: { ...file, path }, cuts });
    }
  } catch (error) {
    if (!(error instanceof InputLimitError)) throw error;
    diagnostics.push({
      severity: 'error',
      file: error.file,
      line: 1,
      column: 1,
      path: '',
      message: error.message,
    });
  }
  const files = stripped.map(({ file }) => file);
  // Overrides apply in order, so --set goes last to take precedence.
  const fromFile = Object.entries(overrides).filter(([key]) => !Object.hasOwn(set, key));
  return {
    request: {
      files,
      overrides: { ...Object.fromEntries(fromFile), ...set },
      parameters,
      skipInvalid: options.skipInvalid ?? false,
    },
    diagnostics,
    locate: (found) =>
      restorePositions(found, stripped).map((each) => ({
        ...each,
        file: typedPaths.get(each.file) ?? each.file,
      })),
    readWholeFiles: () => [...typedPaths].map(([path, typed]) => ({ ...readSourceFile(typed), path })),
  };
}

export function hasErrors(diagnostics: Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === 'error');
}

export function checkSources(
  sources: Sources,
  options: Pick<ReadFactoryOptions, 'purpose' | 'redirected'> = { purpose: 'check' },
): ReadFactoryResult {
  const { parameters, ...request } = sources.request;
  const result = readFactory({ ...request, ...options, armParameters: parameters });
  // "No definition was found" would be misleading if a limit kept the files from being read.
  const wasCutShort = hasErrors(sources.diagnostics) && request.files.length === 0;
  return {
    ...result,
    diagnostics: [...sources.diagnostics, ...(wasCutShort ? [] : sources.locate(result.diagnostics))],
  };
}
