import { isNumber, type Json, JsonNumber, toJsonNumber, toObject } from '../model/json';
import { checkResultSize, checkValueDepth } from './limits';

/**
 * A value during evaluation. An integer is a bigint and a computed float a number, which keeps ticks exact and tells
 * `div(7, 2)` from `div(7.0, 2)`. Any other number that was given keeps its text. An object is a Map, in which no key
 * is special.
 */
export type Value = string | bigint | number | JsonNumber | boolean | null | Value[] | Map<string, Value>;

/** The integer that the text spells, if it fits 64 bits. */
export function toInt64(text: string): bigint | undefined {
  const integer = /^[+-]?0*\d{1,19}$/.test(text) ? BigInt(text) : undefined;
  return integer !== undefined && BigInt.asIntN(64, integer) === integer ? integer : undefined;
}

/** A loop reads the same parameters and outputs in each iteration, and no function changes its arguments. */
const converted = new WeakMap<object, Value>();
const MAX_REMEMBERED_DEPTH = 2;

export function fromJson(json: Json, depth = 0): Value {
  checkValueDepth(depth);
  if (isNumber(json)) {
    const number = json instanceof JsonNumber ? json : new JsonNumber(String(json));
    return (number.isFloat ? undefined : toInt64(number.text)) ?? number;
  }
  if (json === null || typeof json !== 'object') return json;
  const value =
    converted.get(json) ??
    (Array.isArray(json)
      ? json.map((item) => fromJson(item, depth + 1))
      : new Map(Object.entries(json).map(([key, item]) => [key, fromJson(item, depth + 1)])));
  if (depth < MAX_REMEMBERED_DEPTH) converted.set(json, value);
  return value;
}

/** A computed float that stands alone needs no `.0`, since whatever takes it has a type. */
export function toJson(value: Value): Json {
  return typeof value === 'number' ? value : toMemberJson(value);
}

function toMemberJson(value: Value): Json {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? new JsonNumber(`${value}.0`) : value;
  if (typeof value === 'bigint' || value instanceof JsonNumber) return toJsonNumber(String(value));
  if (Array.isArray(value)) return value.map(toMemberJson);
  return value instanceof Map ? toObject([...value].map(([key, item]) => [key, toMemberJson(item)])) : value;
}

/** The text of each string and number in a value. */
export function getLeafTexts(value: Value): string[] {
  if (Array.isArray(value) || value instanceof Map) return [...value.values()].flatMap(getLeafTexts);
  return value === null || typeof value === 'boolean' ? [] : [String(value)];
}

/** Adds a value's size to `sizeSoFar`, and throws as soon as the sum exceeds `MAX_RESULT_SIZE`. */
export function checkedSize(value: Value, sizeSoFar = 0): number {
  let size = sizeSoFar;
  const add = (part: Value): void => {
    if (typeof part === 'string' || Array.isArray(part)) size += part.length;
    if (part instanceof JsonNumber) size += part.text.length;
    checkResultSize(size);
    if (Array.isArray(part)) part.forEach(add);
    else if (part instanceof Map) for (const member of part) add(member);
  };
  add(value);
  return size;
}

/** For messages, which must not show the value itself. */
export function describeType(value: Value): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Map) return 'an object';
  if (typeof value === 'bigint') return 'an integer';
  return isNumber(value) ? 'a float' : `a ${typeof value}`;
}

/** The member of that name, or else the first whose name differs only in letter case. */
export function findMember<T>(object: Map<string, T>, name: string): T | undefined {
  if (object.has(name)) return object.get(name);
  const lowerCase = name.toLowerCase();
  for (const [key, item] of object) if (key.toLowerCase() === lowerCase) return item;
  return undefined;
}
