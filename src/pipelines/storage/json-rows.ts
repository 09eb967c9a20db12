/** The rows of a JSON file: an array of objects, or objects one after another. */
import { MAX_NESTING } from '../../expressions';
import type { Json } from '../../model/json';
import { parseJson } from '../../model/json-text';
import { type FileText, unreadable } from './decode-text';

export interface Rows {
  rows: Json[];
  /** Of delimited text. */
  columns?: string[];
  warning?: string;
}

/** A row lies four levels down in what `activity()` gives. */
const MAX_ROW_DEPTH = MAX_NESTING - 4;

/** Where the object that begins at `start` ends, and its depth. Undefined where the text ends first. */
function findEnd(text: string, start: number): { end: number; depth: number } | undefined {
  let [level, depth, isInString] = [0, 0, false];
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === '\\' ? 1 : 0;
    else if (character === '{' || character === '[') depth = Math.max(depth, ++level);
    else if ((character === '}' || character === ']') && --level === 0) return { end: at + 1, depth };
  }
  return undefined;
}

/** It only finds where each row ends. `parseJson` reads it, and keeps long numbers as they are written. */
export function parseJsonRows({ name, text, isWhole }: FileText, limit: number): Rows {
  // The parser's own message would quote the file, which may hold secrets.
  const fail = (at: number, problem: string): never =>
    unreadable(
      `${name} ${problem} at line ${text.slice(0, at).split(/\r\n?|\n/).length}. Write it as an array of objects, or as one object on each line.`,
    );
  const rows: Json[] = [];
  const next = /[^\s,]/g;
  let isInArray = false;
  for (let found = next.exec(text); found; found = next.exec(text)) {
    const { 0: character, index } = found;
    if (character === (isInArray ? ']' : '[')) {
      isInArray = !isInArray;
      continue;
    }
    if (character !== '{') fail(index, 'has something other than a JSON object');
    const row = findEnd(text, index);
    if (!row) return isWhole ? fail(index, 'has an object that is never closed') : { rows };
    if (row.depth > MAX_ROW_DEPTH) fail(index, `has an object of over ${MAX_ROW_DEPTH} levels`);
    try {
      rows.push(parseJson(text.slice(index, row.end)));
    } catch {
      fail(index, 'has an object that is not valid JSON');
    }
    if (rows.length === limit) return { rows };
    next.lastIndex = row.end;
  }
  return isWhole && isInArray ? fail(text.length, 'ends inside its array') : { rows };
}
