/** Flattens a notebook, with those that it names in %run, into steps for the runner. */
import * as z from 'zod';
import { parseBody } from '../simulator/http';
import type { NotebookBody } from './requests';
import { splitStatements } from './sql-statements';
import type { PublishedNotebook } from './types';

type Action =
  | { kind: 'python'; code: string }
  | { kind: 'sql'; statements: string[] }
  /** The run's parameters, which the runner converts to their types. */
  | { kind: 'parameters'; parameters: NonNullable<NotebookBody['parameters']> }
  /** Those of a %run, still as text, since only Python tells 1.0 from 1. */
  | { kind: 'assign'; json: string }
  /** Fails only when it is reached: cells after an exit never run. */
  | { kind: 'refuse'; message: string };

/** `place` is the notebook and the cell, counted from 1 with the text cells. */
export type Step = Action & { place: string };

const PYTHON = ['python', 'pyspark'];
const SQL = ['sql', 'sparksql'];
const RUN_LINE = /^%run\s+(?:"([^"]+)"|'([^']+)'|([^\s{][^{\n]*?))\s*(\{.*)?$/s;

const cellShape = z.object({
  cell_type: z.string(),
  source: z.union([z.string(), z.array(z.string())]).nullish(),
  metadata: z
    .object({
      tags: z.array(z.unknown()).nullish(),
      microsoft: z.object({ language: z.string().nullish() }).nullish(),
    })
    .nullish(),
});
type Cell = z.infer<typeof cellShape>;

export function findNotebook(notebooks: PublishedNotebook[], name: string): PublishedNotebook | undefined {
  return notebooks.find((notebook) => notebook.name.toLowerCase() === name.toLowerCase());
}

export function toSteps(notebooks: PublishedNotebook[], { notebook, parameters = {} }: NotebookBody): Step[] {
  const found = findNotebook(notebooks, notebook);
  if (!found) throw new Error(`The notebook ${notebook} is not published in this workspace.`);
  return expand(found, { kind: 'parameters', parameters }, { notebooks, chain: [found] });
}

interface Context {
  notebooks: PublishedNotebook[];
  /** The notebooks that are being expanded, outermost first. */
  chain: PublishedNotebook[];
}

/** As in Synapse, the overrides follow the parameters cell, or come first where there is none. */
function expand(notebook: PublishedNotebook, overrides: Action, context: Context): Step[] {
  const cells = notebook.cells.map((cell) => cellShape.safeParse(cell).data);
  const tagged = cells.findIndex((cell) => cell?.metadata?.tags?.includes('parameters'));
  const steps = cells.map((cell, index): Step[] => {
    const place = `${notebook.name}, cell ${index + 1}`;
    if (!cell) return [{ kind: 'refuse', message: "The cell is not in a notebook's format.", place }];
    return cell.cell_type === 'code' ? readCell(cell, notebook.language ?? 'python', place, context) : [];
  });
  return steps.toSpliced(tagged + 1, 0, [{ ...overrides, place: `${notebook.name}, parameters` }]).flat();
}

function readCell(cell: Cell, notebookLanguage: string, place: string, context: Context): Step[] {
  const source = [cell.source ?? ''].flat().join('').replace(/\r\n?/g, '\n');
  if (source.trim() === '') return [];
  if (/^\s*%run(\s|$)/.test(source)) return readRun(source.trim(), place, context);
  const [magicLine = '', magic, rest = ''] = /^\s*%%(\S+)(.*)/.exec(source) ?? [];
  const language = magic ?? cell.metadata?.microsoft?.language ?? notebookLanguage;
  // The magic's line stays, so that a traceback has the cell's own line numbers.
  const code = magicLine.replace(/[^\n]/g, '') + rest.trim() + source.slice(magicLine.length);
  if (PYTHON.includes(language.toLowerCase())) return [{ kind: 'python', code, place }];
  if (SQL.includes(language.toLowerCase()))
    return [{ kind: 'sql', statements: splitStatements(code), place }];
  const what = magic === undefined ? `The language ${language}` : `The magic %%${magic}`;
  return [{ kind: 'refuse', message: `${what} is not supported by the local workspace.`, place }];
}

function readRun(source: string, place: string, { notebooks, chain }: Context): Step[] {
  const refuse = (message: string): Step[] => [{ kind: 'refuse', message, place }];
  const [, doubleQuoted, singleQuoted, bare, json = '{}'] = RUN_LINE.exec(source) ?? [];
  const path = doubleQuoted ?? singleQuoted ?? bare;
  if (path === undefined || typeof parseBody(json) !== 'object')
    return refuse(
      "%run takes a notebook's name and, optionally, a JSON object, with nothing else in its cell.",
    );
  if (path.startsWith('-'))
    return refuse(`%run ${path.split(/\s/)[0]} is not supported by the local workspace.`);
  // A name is unique in its workspace, whatever the folder.
  const notebook = findNotebook(notebooks, path.slice(path.lastIndexOf('/') + 1));
  if (!notebook) return refuse(`%run names the notebook ${path}, which is not in the workspace.`);
  const longer = [...chain, notebook];
  if (chain.includes(notebook))
    return refuse(`%run goes in a circle: ${longer.map(({ name }) => name).join(' -> ')}.`);
  return expand(notebook, { kind: 'assign', json }, { notebooks, chain: longer });
}
