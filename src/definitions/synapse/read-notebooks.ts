import { parse } from 'jsonc-parser';
import type { SourceFile } from '../../model/factory';
import type { Json } from '../../model/json';
import { dropExportParts } from '../arm/export-parts';
import { EntityIndex } from '../entity-index';
import { formatPath } from '../objects';
import { SecretRegistry } from '../secrets/registry';
import { loadSources } from '../sources';
import { findNotebookParts } from './notebook-parts';
import { stripNotebooks } from './strip-notebooks';

export interface FullNotebook {
  name: string;
  /** As they are written, so any secret in them is too. */
  cells: Json[];
}

function parseCells(text: string): Json[] {
  try {
    return JSON.parse(text) as Json[];
  } catch {
    // Slower, but it takes comments and trailing commas, as the reader of definitions does.
    return parse(text) as Json[];
  }
}

/** The notebooks in files that still have their cells, by name. Faults in the files are left to `readFactory`. */
export function readNotebooks(files: SourceFile[]): FullNotebook[] {
  const cellTexts = new Map<string, string>();
  for (const { path: file, content } of files) {
    for (const { key, path, start, end } of findNotebookParts(content))
      if (key === 'cells') cellTexts.set(`${file}\n${formatPath(path)}`, content.slice(start, end));
  }
  if (cellTexts.size === 0) return [];
  const stripped = files.map((file) => stripNotebooks(file).file);
  const { entities } = loadSources({ files: dropExportParts(stripped, []) }, new SecretRegistry(), []);
  return new EntityIndex(entities, []).all('notebook').flatMap(({ name, document, path }) => {
    const text = cellTexts.get(`${document.file.path}\n${formatPath(path)}`);
    return text === undefined ? [] : { name, cells: parseCells(text) };
  });
}
