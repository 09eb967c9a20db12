import * as z from 'zod';
import { parseBody } from '../../local/simulator/http';
import type { PublishedNotebook } from '../../local/synapse';
import type { SourceFile } from '../../model/factory';
import { readSources } from '../definitions/sources';

const notebookFile = z.object({
  name: z.string(),
  properties: z.object({
    cells: z.array(z.unknown()),
    metadata: z.object({ language_info: z.object({ name: z.string().optional() }).nullish() }).nullish(),
  }),
});

function readNotebooks(files: SourceFile[]): PublishedNotebook[] {
  return files.flatMap(({ content }) => {
    const { data } = notebookFile.safeParse(parseBody(content));
    if (!data) return [];
    const { cells, metadata } = data.properties;
    return [{ name: data.name, cells, language: metadata?.language_info?.name }];
  });
}

/** The notebooks as they are now, so that one can be edited while `dev` runs. */
export function readFolderNotebooks(folder: string): PublishedNotebook[] {
  return readNotebooks(readSources([folder], {}).request.files);
}
