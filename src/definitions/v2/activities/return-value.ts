/** A pipeline's return value, which is written as a list of `{key, value: {type, content}}`. */
import { convertToType } from '../../../model/parameter-value';
import { literal, type Template } from '../../../model/template';
import { describe, quote } from '../../message-text';
import { getType, isObject, member } from '../../objects';
import type { Place } from '../../place';
import { parseMarkerId } from '../../secrets/registry';
import * as shapes from '../../shapes/activities';
import { read, readItems } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';
import { toObjectTemplate } from './values';

/** The template gives an object. */
export function readReturnValue(list: Place, rules: TemplateRules): Template {
  const entries = new Map<string, Template>();
  for (const place of readItems(list)) {
    const key = read(place, shapes.returnEntry)?.key;
    if (key === undefined) continue;
    if (entries.has(key))
      place.at('key').error(`Another entry has the "key" ${quote(key)} too. Rename or remove one.`);
    entries.set(key, readTyped(place.at('value'), rules) ?? literal(null));
  }
  return toObjectTemplate([...entries]);
}

function readList(list: Place, rules: TemplateRules): Template {
  const items = list.items().map((item) => readTyped(item, rules) ?? literal(null));
  const values = items.flatMap((each) => (each.kind === 'literal' ? [each.value] : []));
  return values.length === items.length ? literal(values) : { kind: 'array', items };
}

/** Files that the editor did not write also have plain values, and expressions in their usual form. */
function isTyped({ value }: Place): boolean {
  return (
    isObject(value) &&
    (member(value, 'content') !== undefined ||
      (getType(value) !== '' && Object.keys(value).every((key) => /^(type|content)$/i.test(key))))
  );
}

function readTyped(place: Place, rules: TemplateRules): Template | undefined {
  if (!isTyped(place)) return readTemplate(place, rules);
  const type = read(place, shapes.returnValue)?.type;
  const content = place.at('content');
  if (type === undefined) return undefined;
  if (type === 'Null') return literal(null);
  if (Array.isArray(content.value) || !content.exists) {
    if (type === 'Object') return readReturnValue(content, rules);
    if (type === 'Array') return readList(content, rules);
  }
  if (!content.exists)
    return type === 'String'
      ? literal('')
      : content.error(`"content" is missing. Add it: a value of type ${type}.`);
  const template = readTemplate(content, rules);
  if (template?.kind !== 'literal' || type === 'Expression') return template;
  if (typeof template.value === 'string' && parseMarkerId(template.value) !== undefined) return template;
  const value = convertToType(template.value, type === 'Boolean' ? 'Bool' : type);
  return value === undefined
    ? content.error(
        `"content" is ${describe(template.value)}, which is not of type ${type}. Correct it or its "type".`,
      )
    : literal(value);
}
