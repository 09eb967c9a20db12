import * as z from 'zod';
import { parseDateTime, parseTimespan } from '../../expressions';
import { isArrayOrObject, type Json } from '../../model/json';
import type { Dialect } from '../entity';
import { foldCase, isObject, getText, getType } from '../objects';
import { describe, oneOf } from '../message-text';

/** How the reader treats a field, beyond what zod checks. */
export interface FieldRole {
  /** The value is left as written for a separate reader. `shape` is its shape, if it has one. */
  raw?: { shape?: z.ZodType };
  /** Text in which a placeholder may stay. */
  isText?: boolean;
  /** Why it has no effect here, though it has one in Data Factory. */
  ignoredBecause?: string;
  /** A warning about a value that is valid but probably not what was meant. */
  caution?: (value: Json) => string | undefined;
}

export const roles = new WeakMap<z.core.$ZodType, FieldRole>();

type JsonSchema = Record<string, unknown>;

function withRole<T extends z.ZodType>(schema: T, role: FieldRole): T {
  roles.set(schema, role);
  return schema;
}

/** A lenient field. `convert` returns undefined for a value that is not what `expected` describes. */
function field<T>(
  expected: string,
  schema: JsonSchema,
  convert: (value: Json) => T | undefined,
): z.ZodType<T> {
  const transform = (value: unknown, context: z.core.$RefinementCtx): T => {
    const converted = value === undefined ? undefined : convert(value as Json);
    if (converted !== undefined) return converted;
    const message =
      value === undefined
        ? `is missing. Add it: ${expected}.`
        : `is ${describe(value as Json)}, but must be ${expected}.`;
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  };
  return z.unknown().transform(transform).meta(schema);
}

function scalarText(value: Json): string | undefined {
  return value === null || isArrayOrObject(value) ? undefined : String(value).trim();
}

export function text(expected = 'text'): z.ZodType<string> {
  return withRole(field(expected, { type: 'string' }, scalarText), { isText: true });
}

/** Text, or a reference to Key Vault or an app setting, which a separate reader checks. */
export function textOrReference(): z.ZodType<Json> {
  const convert = (value: Json): Json | undefined =>
    ['azurekeyvaultsecret', 'appsetting'].includes(getType(value)) ? value : scalarText(value);
  return withRole(field('text, or a Key Vault reference', { type: ['string', 'object'] }, convert), {
    isText: true,
  });
}

export function parseNumber(value: Json): number | undefined {
  const written = scalarText(value) ?? '';
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(written) && Number.isFinite(Number(written))
    ? Number(written)
    : undefined;
}

export function parseBoolean(value: Json): boolean | undefined {
  const written = foldCase(scalarText(value) ?? '');
  return written === 'true' || written === 'false' ? written === 'true' : undefined;
}

export function integer(minimum: number, maximum: number): z.ZodType<number> {
  return field(
    `a whole number from ${minimum} to ${maximum}`,
    { type: 'integer', minimum, maximum },
    (value) => {
      const number = parseNumber(value);
      return number !== undefined && Number.isInteger(number) && number >= minimum && number <= maximum
        ? number
        : undefined;
    },
  );
}

export const decimal = field(
  'a number of 0 or more, such as 0.5',
  { type: 'number', minimum: 0 },
  (value) => {
    const number = parseNumber(value);
    return number !== undefined && number >= 0 ? number : undefined;
  },
);

export const flag = field('true or false', { type: 'boolean' }, parseBoolean);

export function choice<const T extends string>(...choices: T[]): z.ZodType<T> {
  return field(oneOf(choices), { enum: choices }, (value) =>
    choices.find((each) => foldCase(each) === foldCase(scalarText(value) ?? '')),
  );
}

/** Not parsed here, since only the caller knows the time zone. */
export const dateTimeText = withRole(
  field('a date and time, such as 2024-03-01T00:00:00Z', { type: 'string' }, (value) =>
    typeof value === 'string' && parseDateTime(value) !== undefined ? value : undefined,
  ),
  {
    caution: (value) => {
      const [, month, day] = /^(\d\d?)\/(\d\d?)\//.exec(scalarText(value) ?? '')?.map(Number) ?? [];
      if (month === undefined || day === undefined || month === day || month > 12 || day > 12)
        return undefined;
      return 'is read as month/day/year. Write it as yyyy-MM-dd to leave no doubt.';
    },
  },
);

/** In milliseconds. */
export function timespan(dialect: Dialect, sign: 'signed' | 'unsigned' = 'unsigned'): z.ZodType<number> {
  const overflowHours = dialect === 'v1' ? 'days' : 'hours';
  const expected = `a timespan${sign === 'signed' ? '' : ' of zero or more'}, [d.]hh:mm:ss, such as 01:30:00`;
  const schema = field(expected, { type: 'string' }, (value) => {
    const ms = parseTimespan(scalarText(value) ?? '', { overflowHours });
    return ms !== undefined && (ms >= 0 || sign === 'signed') ? ms : undefined;
  });
  return withRole(schema, {
    caution: (value) => {
      const written = scalarText(value) ?? '';
      if (/^-?0*[1-9]\d*$/.test(written))
        return `is a bare number, which means ${written} days. Write it as d.hh:mm:ss.`;
      const first = Number(/^-?(\d+):\d+:\d+$/.exec(written)?.[1]);
      if (dialect === 'v2' || !(first > 23)) return undefined;
      const hours = `${Math.floor(first / 24)}.${String(first % 24).padStart(2, '0')}:00:00`;
      return `is read as ${first} days, as Data Factory v1 read it. For ${first} hours, write ${hours}.`;
    },
  });
}

/** Another entity's name, as text (v1) or as `{referenceName}` (v2). */
export function reference(what: string): z.ZodType<string> {
  const schema = { anyOf: [{ type: 'string' }, { type: 'object', required: ['referenceName'] }] };
  const convert = (value: Json): string | undefined =>
    isObject(value) ? getText(value, 'referenceName') || undefined : scalarText(value);
  return withRole(field(`the name of ${what}, as text or as {"referenceName": "..."}`, schema, convert), {
    raw: {},
  });
}

/** Accepts any value. A separate reader checks it. */
export function raw(expected: string, schema: JsonSchema = {}): z.ZodType<Json> {
  return withRole(
    field(expected, schema, (value) => value),
    { raw: {} },
  );
}

/** A map with user-defined keys. */
export const userMap = withRole(
  field('an object', { type: 'object' }, (value) => (isObject(value) ? value : undefined)),
  { raw: {} },
);

export const userList = withRole(
  field('a list, written [...]', { type: 'array' }, (value) => (Array.isArray(value) ? value : undefined)),
  { raw: {} },
);

export const listOrExpression = raw('a list, or an expression that gives one');

export const mapOrExpression = raw('an object, or an expression that gives one');

export const secret = raw('a secret', {
  description: 'Text, or an object of type SecureString, AzureKeyVaultSecret or AppSetting.',
  type: ['string', 'object'],
}).optional();

/** A known field whose value is not checked here and does not affect what runs. */
export const unchecked = raw('anything').optional();

export function ignored(because: string): z.ZodOptional<z.ZodType<Json>> {
  const schema = raw('anything', { description: `Ignored: ${because}.` });
  return withRole(schema, { raw: {}, ignoredBecause: because }).optional();
}

/** A part that is read separately, so that an error in it does not hide errors elsewhere. */
export function readSeparately(shape: z.ZodType): z.ZodOptional<z.ZodType<Json>> {
  return withRole(raw('anything'), { raw: { shape } }).optional();
}

/** A single value counts as a list of one. */
export function list<T>(item: z.ZodType<T>): z.ZodDefault<z.ZodArray<z.ZodType<T>>> {
  return z.array(item).default([]);
}

/** The schema under `optional` and `default`. */
export function unwrapOptional(schema: z.core.$ZodType): z.core.$ZodType {
  const isWrapper =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return isWrapper ? unwrapOptional(schema.unwrap()) : schema;
}

/** Like `unwrapOptional`, but returns the shape given to `readSeparately`, if any. */
export function fullShape(schema: z.core.$ZodType): z.core.$ZodType {
  const inner = unwrapOptional(schema);
  return roles.get(inner)?.raw?.shape ?? inner;
}

export function getFields(schema: z.core.$ZodType | undefined): [string, z.core.$ZodType][] {
  return schema instanceof z.ZodObject ? Object.entries(schema.shape as z.core.$ZodShape) : [];
}
