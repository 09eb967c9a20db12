import { parse } from 'jsonc-parser';
import * as z from 'zod';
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
  /** Of the cells that name none. */
  language?: string;
}

const metadataShape = z.object({ language_info: z.object({ name: z.string() }) });

function parsePart(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // Slower, but it takes comments and trailing commas, as the reader of definitions does.
    return parse(text);
  }
}

/** The notebooks in files that still have their cells, by name. Faults in the files are left to `readFactory`. */
export function readNotebooks(files: SourceFile[]): FullNotebook[] {
  const texts = new Map<string, string>();
  for (const { path: file, content } of files) {
    for (const { key, path, start, end } of findNotebookParts(content))
      texts.set(`${file}\n${formatPath(path)}\n${key}`, content.slice(start, end));
  }
  if (texts.size === 0) return [];
  const stripped = files.map((file) => stripNotebooks(file).file);
  const { entities } = loadSources({ files: dropExportParts(stripped, []) }, new SecretRegistry(), []);
  return new EntityIndex(entities, []).all('notebook').flatMap(({ name, document, path }) => {
    const [cells, metadata = 'null'] = ['cells', 'metadata'].map((key) =>
      texts.get(`${document.file.path}\n${formatPath(path)}\n${key}`),
    );
    const language = metadataShape.safeParse(parsePart(metadata)).data?.language_info.name;
    return cells === undefined ? [] : { name, cells: parsePart(cells) as Json[], language };
  });
}
