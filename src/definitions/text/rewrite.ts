import type { Node } from 'jsonc-parser';
import { isNumber, type Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import { getChild, isObject, type JsonObject } from '../objects';
import { STRING_OR_COMMENT } from '../../model/definition-text';
import { getProperties, type Document } from './document';

interface Edit {
  offset: number;
  length: number;
  text: string;
}

/** The file's text, with the fewest edits needed to match the document's current value. */
export function rewrite(document: Document, cleanComment: (comment: string) => string): string {
  const { content } = document.file;
  const edits: Edit[] = [];
  collectEdits(content, document.tree, document.value, edits);
  let text = '';
  let position = 0;
  for (const edit of edits.sort((a, b) => a.offset - b.offset)) {
    text += content.slice(position, edit.offset) + edit.text;
    position = edit.offset + edit.length;
  }
  text += content.slice(position);
  return text.replace(STRING_OR_COMMENT, (token) => (token.startsWith('"') ? token : cleanComment(token)));
}

function collectEdits(content: string, node: Node, value: Json, edits: Edit[]): void {
  const properties = getProperties(node);
  if (node.type === 'object' && isObject(value) && properties.every(({ key }) => Object.hasOwn(value, key))) {
    // Every occurrence of a repeated key gets the final value, so that a secret in an earlier one is removed too.
    for (const { key, valueNode } of properties) {
      collectEdits(content, valueNode, getChild(value, key) ?? null, edits);
    }
    edits.push(...additions(content, node, value));
  } else if (node.type === 'array' && Array.isArray(value) && node.children?.length === value.length) {
    node.children.forEach((child, index) => collectEdits(content, child, value[index] ?? null, edits));
  } else if (!isWritten(content, node, value)) {
    edits.push({ offset: node.offset, length: node.length, text: stringifyJson(value) });
  }
}

function isWritten(content: string, node: Node, value: Json): boolean {
  return isNumber(value)
    ? content.slice(node.offset, node.offset + node.length) === String(value)
    : node.value === value;
}

/** New keys are added after the last one, with the same indentation. */
function additions(content: string, node: Node, value: JsonObject): Edit[] {
  const present = new Set(getProperties(node).map(({ key }) => key));
  const added = Object.entries(value)
    .filter(([key]) => !present.has(key))
    .map(([key, child]) => `${stringifyJson(key)}: ${stringifyJson(child)}`);
  if (added.length === 0) return [];
  const last = node.children?.at(-1);
  if (!last) return [{ offset: node.offset + 1, length: 0, text: ` ${added.join(', ')} ` }];
  const gap = /\r?\n[ \t]*$/.exec(content.slice(Math.max(node.offset, last.offset - 200), last.offset));
  const text = added.map((each) => `,${gap?.[0] ?? ' '}${each}`).join('');
  return [{ offset: last.offset + last.length, length: 0, text }];
}
