/** Finds and replaces values in a definition's text, leaving its comments, layout and the spelling of its keys alone. */
import { type Node, type ParseError, parseTree } from 'jsonc-parser';
import { blankTolerated, isCommaBetweenLines } from '../../model/definition-text';

/** Undefined for text that the app would not read either. */
export function tryParseTree(content: string): Node | undefined {
  const { text, tooDeepAt } = blankTolerated(content);
  if (tooDeepAt !== undefined) return undefined;
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  return errors.every((error) => isCommaBetweenLines(text, error)) ? tree : undefined;
}

export const getKey = (property: Node): string => String(property.children?.[0]?.value);

/** Finds a property's value as Data Factory does: in any letter case, and the last one if the key is repeated. */
export function getMember(object: Node | undefined, key: string): Node | undefined {
  if (object?.type !== 'object') return undefined;
  return object.children?.findLast((property) => getKey(property).trim().toLowerCase() === key.toLowerCase())
    ?.children?.[1];
}

/** Unwraps a reference, an expression or a secure string to the node that holds its text. */
export function unwrapValue(node: Node | undefined): Node | undefined {
  return getMember(node, 'referenceName') ?? getMember(node, 'value') ?? node;
}

export function getText(node: Node | undefined): string {
  const inner = unwrapValue(node);
  return inner?.value === undefined || inner.value === null ? '' : String(inner.value);
}

export function findObjects(node: Node | undefined, matches: (object: Node) => boolean): Node[] {
  if (node?.type === 'object' && matches(node)) return [node];
  return node?.children?.flatMap((child) => findObjects(child, matches)) ?? [];
}

export function replaceNode(text: string, { offset, length }: Node, value: unknown): string {
  return text.slice(0, offset) + JSON.stringify(value) + text.slice(offset + length);
}
