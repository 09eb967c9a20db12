import * as z from 'zod';
import { isNumber, type Json } from '../../model/json';
import { foldCase, isEmpty, isObject, member, getText, getType, withValueAt } from '../objects';
import type { Place } from '../place';
import { isExpression } from '../secrets/literal-parts';
import { findPlaceholder, findSettingPlaceholder } from '../placeholders';
import { describe, didYouMean, oneOf, quote } from '../message-text';
import { unwrapOptional, getFields, roles, type FieldRole } from './fields';

/** Checks the value at `place` against a shape and reports every error. An absent value counts as `{}`. */
export function read<T>(place: Place, shape: z.ZodType<T>): T | undefined {
  const reported = new Set<string>();
  const result = shape.safeParse(normalize(place, shape, reported) ?? {});
  for (const issue of result.error?.issues ?? []) {
    const at = issue.path.reduce<Place>(stepInto, place);
    if (reported.has(at.overrideKey)) continue;
    if (issue.code !== 'invalid_type') at.error(`${at.label} ${issue.message}`);
    else if (at.exists)
      at.error(`${at.label} is ${describe(at.value)}, but must be an object, written {...}.`);
    else at.error(`${at.label} is missing. Add it.`);
  }
  return result.data;
}

/** Separates the `keys` that hold an `@` expression from the rest of an object, which a shape can then check. */
export function splitExpressions<K extends string>(
  place: Place,
  keys: readonly K[],
): { rest: Place; expressions: [K, Place][] } {
  const expressions = keys
    .map((key): [K, Place] => [key, place.at(key)])
    .filter(([, { value }]) => isExpression(getText(unwrapValue(value)) ?? '', '@'));
  const blanked = expressions.reduce(
    (value, [, { path }]) => withValueAt(value, path.slice(-1), null),
    place.value,
  );
  return { rest: place.withValue(blanked), expressions };
}

function stepInto(place: Place, step: PropertyKey): Place {
  if (typeof step !== 'number') return place.at(String(step));
  return Array.isArray(place.value) ? place.step(step) : place;
}

/** The items of a list that is read separately. */
export function readItems(place: Place): Place[] {
  if (place.exists && !Array.isArray(place.value)) {
    const placeholder = typeof place.value === 'string' && findPlaceholder(place.value);
    place.error(
      placeholder ? place.describePlaceholder(placeholder) : `${place.label} must be a list, written [...].`,
    );
  }
  return place.items();
}

/** Prepares a value for zod: spells keys as in the shape, drops blank values and expands secret markers. */
function normalize(place: Place, schema: z.core.$ZodType, reported: Set<string>): unknown {
  const shape = unwrapOptional(schema);
  const role = roles.get(shape) ?? {};
  if (role.ignoredBecause && !isEmpty(place.value) && place.value !== false) {
    place.warn(`${place.label} is ignored: ${role.ignoredBecause}.`);
  }
  if (role.raw) return place.value === '' ? undefined : place.value;
  if (shape instanceof z.ZodObject && isObject(place.value)) return normalizeObject(place, shape, reported);
  if (shape instanceof z.ZodArray && place.exists && place.value !== '') {
    const items = Array.isArray(place.value) ? place.items() : [place];
    return items.map((item) => normalize(item, shape.element, reported));
  }

  const value = unwrapValue(place.value);
  if (isNumber(value)) warnIfDoubtful(place, role, value);
  if (typeof value !== 'string') return value;
  const expanded = place.context.secrets.expand(value);
  if (expanded.trim() === '') return undefined;
  const isService = place.entity.kind === 'linked service' || place.entity.kind === 'credential';
  const placeholder =
    (isService ? findSettingPlaceholder : findPlaceholder)(expanded) ?? /<secret:[^<>]+>/.exec(expanded)?.[0];
  if (placeholder === undefined) {
    warnIfDoubtful(place, role, expanded);
    return expanded;
  }
  reported.add(place.overrideKey);
  if (isService && !(shape instanceof z.ZodObject))
    place.missingSetting(place.describePlaceholder(placeholder));
  else place.error(place.describePlaceholder(placeholder));
  return role.isText ? expanded : undefined;
}

function warnIfDoubtful(place: Place, role: FieldRole, value: Json): void {
  const caution = role.caution?.(value);
  if (caution) place.warn(`${place.label} ${caution}`);
}

/** Exports wrap ordinary settings as secure strings and expressions too. */
export function unwrapValue(value: Json | undefined): Json | undefined {
  return ['securestring', 'expression'].includes(getType(value)) ? (member(value, 'value') ?? '') : value;
}

function normalizeObject(place: Place, shape: z.ZodObject, reported: Set<string>): Record<string, unknown> {
  const fields = new Map(getFields(shape).map(([name, schema]) => [foldCase(name), { name, schema }]));
  const result: Record<string, unknown> = {};
  for (const [key, child] of place.entries()) {
    const known = fields.get(foldCase(key));
    if (!known) {
      if (shape.def.catchall === undefined && !key.startsWith('$')) warnUnknown(child, key, shape);
      continue;
    }
    if (Object.hasOwn(result, known.name)) {
      child.warn(
        `"${known.name}" is given twice, in different letter case. This one counts; remove the other.`,
      );
    }
    result[known.name] = normalize(child, known.schema, reported);
  }
  return result;
}

function warnUnknown(place: Place, key: string, shape: z.ZodObject): void {
  const fields = getFields(shape);
  const names = fields.map(([name]) => name);
  const home = fields.find(([, schema]) => {
    const inner = roles.get(unwrapOptional(schema))?.raw?.shape ?? unwrapOptional(schema);
    return getFields(inner).some(([name]) => foldCase(name) === foldCase(key));
  });
  const advice = home ? ` Move it into "${home[0]}".` : didYouMean(key, names);
  const others = names.length <= 10 ? ` Use ${oneOf(names)}.` : ' Remove it.';
  place.warn(`${quote(key)} is not known here, and is ignored.${advice || others}`);
}
