import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { blankTolerated, isCommaBetweenLines } from '../../model/definition-text';
import type { SourceFile } from '../../model/factory';
import { type Json, toJsonNumber, toObject } from '../../model/json';
import { describeBytes, LIMITS } from '../limits';
import type { Path } from '../objects';
import { quote } from '../message-text';

/** A parsed file. `value` changes as overrides and markers are put in; the text and its tree do not. */
export interface Document {
  file: SourceFile;
  tree: Node;
  value: Json;
}

export interface SyntaxProblem {
  severity: 'error' | 'warning';
  offset: number;
  message: string;
}

/** No Western word has five accented letters or signs in a row; text in another code page does. */
const GARBLED = /\uFFFD|[\u00A1-\u00FF]{5}/;

/** These never quote the file's text, which may be a secret. */
const SYNTAX_MESSAGES: Record<string, string> = {
  InvalidSymbol:
    'Text stands outside double quotes. Quote it, or write \\" for a double quote inside a string.',
  InvalidNumberFormat: 'This is not a number that JSON allows. Correct it, or put it in double quotes.',
  UnexpectedEndOfNumber: 'This number is incomplete. Correct it, or put it in double quotes.',
  PropertyNameExpected: 'A key in double quotes was expected. Look for a stray comma or a missing "}".',
  ValueExpected: 'A value was expected. Look for a stray comma or bracket.',
  ColonExpected: 'A colon is missing after the key. Add it.',
  CommaExpected: 'A comma is missing. Add it, or write \\" for a double quote inside a string.',
  CloseBraceExpected: 'An object is not closed. Add the missing "}".',
  CloseBracketExpected: 'A list is not closed. Add the missing "]".',
  EndOfFileExpected: 'Text follows the end of the JSON value. Remove it, or look for one "}" too many.',
  UnexpectedEndOfComment: 'A comment is not closed. End it with */.',
  UnexpectedEndOfString: 'A string is not closed on its line. Add the closing double quote.',
  InvalidUnicode: 'A backslash starts an invalid \\u escape. Write \\\\ for a backslash.',
  InvalidEscapeCharacter: 'A backslash in this string starts no valid escape. Write \\\\ for a backslash.',
  InvalidCharacter: 'This string holds a raw tab or control character. Write \\t for a tab.',
};

/** After a syntax error a parser only guesses, so only the first is reported and there is no document. */
export function parseDocument(file: SourceFile): { document?: Document; problems: SyntaxProblem[] } {
  const bytes = Buffer.byteLength(file.content);
  if (bytes > LIMITS.bytesPerFile) {
    const limit = describeBytes(LIMITS.bytesPerFile);
    return refuse(0, `The file has ${describeBytes(bytes)}; the limit is ${limit}. Split it or move it out.`);
  }
  const { text, tooDeepAt, hashAt } = blankTolerated(file.content);
  if (tooDeepAt !== undefined) {
    return refuse(tooDeepAt, `The JSON is nested more than ${LIMITS.nesting} deep. Flatten it.`);
  }
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  const fatal = errors.find((error) => !isCommaBetweenLines(text, error));
  if (fatal || !tree)
    return refuse(fatal?.offset ?? 0, `The file is not valid JSON. ${explain(text, fatal)}`);

  const problems = errors.map(({ offset }) =>
    warning(offset, 'A comma is missing before this line. It is read as if it were there; add it.'),
  );
  if (hashAt !== undefined) {
    problems.push(warning(hashAt, 'A line that starts with # is not JSON. It is read as a comment; use //.'));
  }
  const garbledAt = text.search(GARBLED);
  if (garbledAt >= 0) {
    problems.push(
      warning(garbledAt, 'This text looks garbled, as if by another code page. Save the file as UTF-8.'),
    );
  }
  return { document: { file, tree, value: toValue(text, tree, problems) }, problems };
}

function refuse(offset: number, message: string): { problems: SyntaxProblem[] } {
  return { problems: [{ severity: 'error', offset, message }] };
}

function warning(offset: number, message: string): SyntaxProblem {
  return { severity: 'warning', offset, message };
}

function explain(text: string, parseError: ParseError | undefined): string {
  if (!parseError || text.trim() === '') return 'It is empty.';
  if (/^[“”„‘’']/.test(text.charAt(parseError.offset))) {
    return 'JSON takes only straight double quotes ("). Replace the curly or single ones.';
  }
  if (text.startsWith('```', parseError.offset))
    return 'It is inside a Markdown fence. Remove the ``` lines.';
  if (/^(<{7}|={7}|>{7})/.test(text.slice(parseError.offset, parseError.offset + 7))) {
    return 'It holds a merge conflict. Resolve it.';
  }
  if (/^(True|False|TRUE|FALSE|None|NULL)\b/.test(text.slice(parseError.offset, parseError.offset + 6))) {
    return 'Write true, false and null in lower case.';
  }
  if (parseError.offset >= text.trimEnd().length) return 'It ends too early. Add the missing "}" or "]".';
  return SYNTAX_MESSAGES[printParseErrorCode(parseError.error)] ?? 'Correct it here.';
}

/** Each property of an object node, repeated keys included. */
export function getProperties(node: Node): { key: string; keyNode: Node; valueNode: Node }[] {
  return (node.type === 'object' ? (node.children ?? []) : []).flatMap(
    ({ children: [keyNode, valueNode] = [] }) =>
      keyNode && valueNode ? [{ key: keyNode.value as string, keyNode, valueNode }] : [],
  );
}

function toValue(text: string, node: Node, problems: SyntaxProblem[]): Json {
  if (node.type === 'array') return (node.children ?? []).map((child) => toValue(text, child, problems));
  if (node.type === 'number') return toJsonNumber(text.slice(node.offset, node.offset + node.length));
  if (node.type !== 'object') return node.value as Json;
  const members = new Map<string, Json>();
  for (const { key, keyNode, valueNode } of getProperties(node)) {
    if (members.has(key)) {
      problems.push(
        warning(keyNode.offset, `The key ${quote(key)} is repeated. This one counts; remove the other.`),
      );
    }
    members.set(key, toValue(text, valueNode, problems));
  }
  return toObject(members);
}

const valueNodes = new WeakMap<Node, Map<string, Node>>();

function getValueNodes(node: Node): Map<string, Node> {
  const byKey =
    valueNodes.get(node) ?? new Map(getProperties(node).map(({ key, valueNode }) => [key, valueNode]));
  valueNodes.set(node, byKey);
  return byKey;
}

/** The node at `path`, or its deepest ancestor that exists. */
export function findNearestNode(tree: Node, path: Path): Node {
  let node = tree;
  for (const step of path) {
    const child =
      node.type === 'array' ? node.children?.[Number(step)] : getValueNodes(node).get(String(step));
    if (!child) break;
    node = child;
  }
  return node;
}
