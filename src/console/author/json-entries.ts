/**
 * Adds and removes the entries of a list or an object, so that each comment stays with its entry. jsonc-parser's own
 * edits move and delete neighbouring comments.
 *
 * An entry's comments are those after it up to the end of its line, and those on the lines directly above it. Between
 * two entries on one line, the comma divides them.
 */
import { applyEdits, type Edit, type Node } from 'jsonc-parser';

/** All that can stand between two entries, except spaces. */
const GAP_TOKEN = /(?:\/\/|#)[^\r\n]*|\/\*[^]*?\*\/|\r\n?|\n|,/g;

interface Token {
  kind: 'comment' | 'comma' | 'lineBreak';
  start: number;
  end: number;
}

/** What stands between two entries, or between an entry and a bracket. */
interface Gap {
  tokens: Token[];
  start: number;
  end: number;
  comma?: Token;
  lineBreak?: Token;
}

const getEnd = ({ offset, length }: Node): number => offset + length;
const replace = (start: number, end: number, content = ''): Edit => ({
  offset: start,
  length: end - start,
  content,
});

/** The gap before the entry at `index`. After the last entry, it is the one before the closing bracket. */
function readGap(text: string, container: Node, index: number): Gap {
  const [previous, next] = [container.children?.[index - 1], container.children?.[index]];
  const start = previous ? getEnd(previous) : container.offset + 1;
  const end = next ? next.offset : getEnd(container) - 1;
  const tokens = [...text.slice(start, end).matchAll(GAP_TOKEN)].map(({ 0: token, index: at }): Token => ({
    kind: token === ',' ? 'comma' : /^[\r\n]/.test(token) ? 'lineBreak' : 'comment',
    start: start + at,
    end: start + at + token.length,
  }));
  const find = (kind: Token['kind']): Token | undefined => tokens.find((token) => token.kind === kind);
  return { tokens, start, end, comma: find('comma'), lineBreak: find('lineBreak') };
}

/** The line break above the comments that lead up to the end of the gap, with no empty line among them. */
function findLeadingBreak({ tokens, lineBreak }: Gap): Token | undefined {
  const isBreak = (token?: Token): boolean => token?.kind === 'lineBreak';
  return tokens.findLast((token, at) => isBreak(token) && isBreak(tokens[at - 1])) ?? lineBreak;
}

/** An entry with its comments. `start` and `end` include the spaces that would be left over without it. */
function locateEntry(
  text: string,
  node: Node,
): { start: number; end: number; before: Gap; after: Gap; isLast: boolean } {
  const entry = node.parent?.type === 'property' ? node.parent : node;
  const siblings = entry.parent!.children!;
  const index = siblings.indexOf(entry);
  const [before, after] = [readGap(text, entry.parent!, index), readGap(text, entry.parent!, index + 1)];
  const isLast = index === siblings.length - 1;
  const leadingBreak = findLeadingBreak(before);
  const skipSpaces = (at: number): number => at + text.slice(at).search(/[^ \t]|$/);
  let start = leadingBreak?.start ?? before.comma?.end ?? before.start;
  let end = after.lineBreak?.start ?? (isLast ? after.end : (after.comma?.end ?? after.end));
  // What follows on the line takes the entry's place, and must not join a // comment above.
  if (!after.lineBreak && (leadingBreak || index === 0))
    [start, end] = [skipSpaces(leadingBreak?.end ?? start), skipSpaces(end)];
  return { start, end, before, after, isLast };
}

function findOwnTokens(
  { start, end, before, after }: ReturnType<typeof locateEntry>,
  kind: Token['kind'],
): Token[] {
  return [...before.tokens, ...after.tokens].filter(
    (token) => token.kind === kind && start <= token.start && token.end <= end,
  );
}

/** `node` is an item of a list, a property, or a property's value. */
export function hasComments(text: string, node: Node): boolean {
  return findOwnTokens(locateEntry(text, node), 'comment').length > 0;
}

/** Removes an item of a list or a property, with its comments and one comma. */
export function removeEntry(text: string, node: Node): string {
  const entry = locateEntry(text, node);
  const { start, end, before, after, isLast } = entry;
  const commas = findOwnTokens(entry, 'comma').length;
  const spare = after.comma ?? (isLast ? before.comma : undefined);
  const edits = [replace(start, end)];
  if (commas === 0 && spare) edits.push(replace(spare.start, spare.end));
  if (commas === 2) edits.unshift(replace(before.start, before.start, ','));
  return applyEdits(text, edits);
}

function getIndent(text: string, offset: number): string {
  return /^[^\S\r\n]*/.exec(text.slice(text.lastIndexOf('\n', offset) + 1))![0];
}

/** Adds `value` at the end of a list, or under `key` at the end of an object, in the layout of the entries there. */
export function addEntry(text: string, container: Node, value: unknown, key?: string): string {
  const last = container.children?.at(-1);
  const { start, end, comma, lineBreak } = readGap(text, container, container.children?.length ?? 0);
  const eol = text.includes('\r\n') ? '\r\n' : '\n';
  const step = /^[^\S\r\n]+(?=")/m.exec(text)?.[0] ?? '  ';
  const outer = getIndent(text, container.offset);
  const isLastOnOwnLine = last && text.slice(container.offset, last.offset).includes('\n');
  const newLine = eol + (isLastOnOwnLine ? getIndent(text, last.offset) : outer + step);
  const name = key === undefined ? '' : `${JSON.stringify(key)}: `;
  const entry = newLine + name + JSON.stringify(value, null, step).replaceAll('\n', newLine);
  const at = lineBreak?.start ?? start + text.slice(start, end).trimEnd().length;
  if (!last)
    return applyEdits(text, [lineBreak ? replace(at, at, entry) : replace(at, end, entry + eol + outer)]);
  if (lineBreak && comma && comma.start < at) return applyEdits(text, [replace(at, at, `${entry},`)]);
  const edits = lineBreak
    ? [replace(start, start, ','), replace(at, at, entry)]
    : [replace(at, at, `, ${name}${JSON.stringify(value)}`)];
  return applyEdits(text, comma && !lineBreak ? [replace(comma.start, comma.end), ...edits] : edits);
}
