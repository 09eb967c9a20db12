import { isArrayOrObject, type Json, toObject } from '../model/json';
import { literal, type Template } from '../model/template';
import { evaluateAt, evaluatePiecesAt, evaluateStartAt } from './at/evaluate';
import { atDateFormats } from './at/formats';
import { parseAt } from './at/parse';
import { atReferences } from './at/references';
import { checkDollar, dollarDateFormats, dollarReferences, evaluateDollar } from './dollar/evaluate';
import { ExpressionError, inField } from './errors';
import { checkValueDepth } from './limits';
import type { Reference, Scope } from './scope';
import { toText } from './text';
import { findFormatMistakes } from './time/format-mistakes';
import { checkedSize, fromJson, toJson, type Value } from './value';

/** A v1 string: an expression if it starts with `$$`. */
export function dollarTemplate(text: string): Template {
  if (!text.startsWith('$$')) return literal(text);
  const source = text.slice(2);
  checkDollar(source);
  return { kind: 'dollar', source };
}

/** A v2 value, with expressions at any depth. A part without expressions becomes a literal. */
export function atTemplate(value: Json): Template {
  return toTemplate(value, []);
}

/** `place` names the field in errors. It is also mixed into the seed, so that `@guid()` differs between fields. */
export function evaluate(template: Template, scope: Scope, place = ''): Json {
  return template.kind === 'literal'
    ? template.value
    : atPlace(place, () => toJson(evaluateValue(template, scope, place, [])));
}

/** The value as Spark receives it: a string unchanged, null as the empty string, and anything else as JSON. */
export function evaluateText(template: Template, scope: Scope, place = ''): string {
  return atPlace(place, () => toText(evaluateValue(template, scope, place, [])));
}

/** The text as far as it comes before the first piece that reads something which is not allowed. */
export function evaluateStart(
  template: Template,
  scope: Scope,
  place: string,
  isAllowed: (reference: Reference) => boolean,
): string {
  if (findReferences(template).every(isAllowed)) return evaluateText(template, scope, place);
  if (template.kind !== 'at') return '';
  return atPlace(place, () => evaluateStartAt(template.source, scope, JSON.stringify([place]), isAllowed));
}

/** The text of each piece that an interpolation or a `concat()` joins. Anything else is one piece. */
export function evaluatePieces(template: Template, scope: Scope, place: string): string[] {
  if (template.kind !== 'at') return [evaluateText(template, scope, place)];
  return atPlace(place, () => evaluatePiecesAt(template.source, scope, JSON.stringify([place])));
}

/** What the template reads from its scope, without duplicates. */
export function findReferences(template: Template): Reference[] {
  const references = expressionsIn(template).flatMap(({ kind, source }) =>
    kind === 'at' ? atReferences(parseAt(source)) : dollarReferences(source),
  );
  return [...new Map(references.map((each) => [JSON.stringify(each), each])).values()];
}

/** Likely mistakes in the template's date formats, one sentence for each. */
export function findTemplateFormatMistakes(template: Template): string[] {
  const mistakes = expressionsIn(template).flatMap(({ kind, source }) =>
    findFormatMistakes(kind === 'at' ? atDateFormats(parseAt(source)) : dollarDateFormats(source)),
  );
  return [...new Set(mistakes)];
}

type Path = (string | number)[];

function toTemplate(value: Json, path: Path): Template {
  checkValueDepth(path.length);
  if (typeof value === 'string') {
    const node = within(path, () => parseAt(value));
    return node.kind === 'text' ? literal(node.text) : { kind: 'at', source: value };
  }
  if (!isArrayOrObject(value)) return literal(value);
  if (Array.isArray(value)) {
    const items = value.map((item, index) => toTemplate(item, [...path, index]));
    return items.every(isLiteral) ? literal(items.map((item) => item.value)) : { kind: 'array', items };
  }
  const wrapped = expressionIn(value);
  if (wrapped !== undefined)
    return toTemplate(wrapped, typeof wrapped === 'string' ? path : [...path, 'value']);
  const entries = Object.entries(value).map(
    ([key, item]) => [key, toTemplate(item, [...path, key])] as const,
  );
  const literals = entries.flatMap(([key, item]) => (isLiteral(item) ? [[key, item.value] as const] : []));
  return literals.length === entries.length
    ? literal(toObject(literals))
    : { kind: 'object', entries: toObject(entries) };
}

function isLiteral(template: Template): template is Template & { kind: 'literal' } {
  return template.kind === 'literal';
}

/** The value of `{value, type: "Expression"}`. */
function expressionIn(object: Record<string, Json>): Json | undefined {
  const members = new Map(Object.entries(object).map(([key, item]) => [key.toLowerCase(), item]));
  const type = members.get('type');
  const wraps = members.size === 2 && typeof type === 'string' && type.trim().toLowerCase() === 'expression';
  return wraps ? members.get('value') : undefined;
}

function evaluateValue(template: Template, scope: Scope, place: string, path: Path): Value {
  let size = 0;
  const member = (item: Template, key: string | number): Value => {
    const value = evaluateValue(item, scope, place, [...path, key]);
    size = checkedSize(value, size);
    return value;
  };
  switch (template.kind) {
    case 'literal':
      return fromJson(template.value);
    case 'dollar':
      return within(path, () => evaluateDollar(template.source, scope.window));
    case 'at':
      return within(path, () => evaluateAt(template.source, scope, JSON.stringify([place, ...path])));
    case 'array':
      return template.items.map(member);
    case 'object':
      return new Map(Object.entries(template.entries).map(([key, item]) => [key, member(item, key)]));
  }
}

function atPlace<T>(place: string, work: () => T): T {
  return place === '' ? work() : inField(`"${place}"`, work);
}

/** Adds the path of the array or object member to an error that `work` throws. */
function within<T>(path: Path, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (path.length === 0 || !(error instanceof ExpressionError)) throw error;
    const member = path.map((key) => `[${JSON.stringify(key)}]`).join('');
    throw new ExpressionError(`In ${member}: ${error.message}`);
  }
}

function expressionsIn(template: Template): Extract<Template, { source: string }>[] {
  switch (template.kind) {
    case 'literal':
      return [];
    case 'dollar':
    case 'at':
      return [template];
    case 'array':
      return template.items.flatMap(expressionsIn);
    case 'object':
      return Object.values(template.entries).flatMap(expressionsIn);
  }
}
