/**
 * Finds the large parts of notebooks in a file's text. A template may have hundreds of megabytes of them, so this
 * passes over the text once and parses nothing.
 */
import type { Path } from '../objects';

export interface NotebookPart {
  key: 'cells' | 'metadata';
  /** Of the notebook in its file. */
  path: Path;
  start: number;
  end: number;
}

/** A file of one or several definitions, or a template's resource. A request's body may have `cells` too. */
const DEFINITION_PROPERTIES =
  /^((value\n)?\d+\n|resources\n.*\n((properties\ntemplate\n)?resources\n.*\n)*)?properties$/i;
const MAX_DEPTH = 100;
const [QUOTE, BACKSLASH, LINE_FEED, SLASH] = [0x22, 0x5c, 0x0a, 0x2f];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const NOT_CLOSED = Infinity;

/** Each of these three takes the offset of a token's first character, and gives that of its last. */
function skipString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at;
    if (code === BACKSLASH) at++;
    else if (code === LINE_FEED) break;
  }
  return NOT_CLOSED;
}

function skipComment(text: string, start: number): number {
  const end =
    text[start] === '#' || text[start + 1] === '/' ? '\n' : text[start + 1] === '*' ? '*/' : undefined;
  if (end === undefined) return start;
  const at = text.indexOf(end, start + (end === '\n' ? 1 : 2));
  return at < 0 ? NOT_CLOSED : at + end.length - 1;
}

function skipNested(text: string, start: number): number {
  for (let at = start, depth = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = skipString(text, at);
    else if (code === OPEN_LIST || code === OPEN_OBJECT) depth++;
    else if (code === SLASH) at = skipComment(text, at);
    else if ((code === CLOSE_LIST || code === CLOSE_OBJECT) && --depth === 0) return at;
  }
  return NOT_CLOSED;
}

/** An open list or object. `step` is the index or key that is being read in it. */
interface Level {
  step: string | number;
  parts: NotebookPart[];
}

function findPartKey(levels: Level[], opener: string): NotebookPart['key'] | undefined {
  const key = opener === '[' ? 'cells' : 'metadata';
  if (String(levels.at(-1)?.step).toLowerCase() !== key) return undefined;
  const steps = levels.slice(0, -1).map(({ step }) => step);
  return DEFINITION_PROPERTIES.test(steps.join('\n')) ? key : undefined;
}

/** In the order of the text. It stops at what is not JSON, and leaves that for the parser to report. */
export function findNotebookParts(text: string): NotebookPart[] {
  if (!/"cells"\s*:\s*\[/i.test(text)) return [];
  const found: NotebookPart[] = [];
  const levels: Level[] = [];
  let string = { start: 0, end: 0 };
  for (let at = 0; at < text.length && levels.length <= MAX_DEPTH; at++) {
    const [character, level] = [text[at], levels.at(-1)];
    if (character === '"') {
      string = { start: at + 1, end: skipString(text, at) };
      at = string.end;
    } else if (character === '/' || character === '#') {
      at = skipComment(text, at);
    } else if (character === ':' && typeof level?.step === 'string') {
      level.step = text.slice(string.start, string.end);
    } else if (character === '[' || character === '{') {
      // Items are counted as they open, since the parser forgives a missing comma. Definitions are all objects.
      if (typeof level?.step === 'number') level.step++;
      const key = findPartKey(levels, character);
      const start = at;
      if (key) at = skipNested(text, start);
      if (key)
        level?.parts.push({ key, path: levels.slice(0, -2).map(({ step }) => step), start, end: at + 1 });
      else levels.push({ step: character === '[' ? -1 : '', parts: [] });
    } else if (character === ']' || character === '}') {
      const parts = levels.pop()?.parts ?? [];
      if (parts.some(({ key }) => key === 'cells')) for (const part of parts) found.push(part);
    }
  }
  return found;
}
