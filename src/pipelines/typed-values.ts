/** Checks the type of what an activity's expression gave. A message names the type, never the value. */
import { parseTimespan } from '../expressions';
import { isArrayOrObject, isNumber, type Json } from '../model/json';
import { JobError } from '../model/failure';

export function describeJsonType(value: Json): string {
  if (value === null) return 'null';
  if (isNumber(value)) return 'a number';
  if (!isArrayOrObject(value)) return `a ${typeof value}`;
  return Array.isArray(value) ? 'an array' : 'an object';
}

export function refuseType(
  field: string,
  expected: string,
  value: Json,
  fix: string,
  errorCode?: string,
): never {
  throw new JobError(
    'InvalidActivity',
    `"${field}" must give ${expected}, but gave ${describeJsonType(value)}. ${fix}`,
    false,
    errorCode,
  );
}

export function requireBoolean(field: string, value: Json): boolean {
  if (typeof value === 'boolean') return value;
  return refuseType(field, 'true or false', value, 'Compare it with equals(), or convert it with bool().');
}

/** Data Factory's limit for a ForEach. */
export const MAX_ITEMS = 100_000;

export function requireItems(value: Json): Json[] {
  if (!Array.isArray(value))
    return refuseType('items', 'an array', value, 'Text that holds JSON can be converted with json().');
  if (value.length <= MAX_ITEMS) return value;
  throw new JobError(
    'LimitExceeded',
    `"items" has ${value.length} elements; the limit is ${MAX_ITEMS}. Split them among child pipelines.`,
  );
}

/** In milliseconds. */
export function requireTimespan(field: string, value: Json, maximum: { ms: number; text: string }): number {
  const ms = typeof value === 'string' ? parseTimespan(value.trim(), { overflowHours: 'hours' }) : undefined;
  if (ms !== undefined && ms >= 0 && ms <= maximum.ms) return ms;
  throw new JobError(
    'InvalidActivity',
    `"${field}" must give a timespan of at most ${maximum.text}, such as 00:05:00. Correct the expression, or its parameter.`,
  );
}
