import type { PublishedNotebook } from '../../../src/local/synapse';

export const parametersCell = (source: string) => ({
  cell_type: 'code',
  source,
  metadata: { tags: ['parameters'] },
});

/** A string is a code cell, kept in lines as Synapse keeps it. */
export function notebook(name: string, ...cells: (string | object)[]): PublishedNotebook {
  const toCell = (source: string) => ({ cell_type: 'code', source: source.split(/(?<=\n)/) });
  return { name, cells: cells.map((cell) => (typeof cell === 'string' ? toCell(cell) : cell)) };
}
