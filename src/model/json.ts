/**
 * JSON as the user wrote it. `JSON.parse` rounds long numbers, drops the `.0` of a float and moves keys such as "2024"
 * to the front, so users' values are read and written with `json-text.ts`, and their objects are built with `toObject`.
 */
export type Json = string | number | JsonNumber | boolean | null | Json[] | { [key: string]: Json };

/** A number that a JavaScript number would change or spell otherwise, such as 12345678901234567 or 5.0. */
export class JsonNumber {
  constructor(
    readonly text: string,
    readonly isFloat: boolean = /[.e]/i.test(text),
  ) {}

  toString(): string {
    return this.text;
  }

  /** For `JSON.stringify`, which can write only the nearest JavaScript number. */
  toJSON(): number {
    return Number(this.text);
  }
}

/** `text` is a number in JSON's syntax. */
export function toJsonNumber(text: string): number | JsonNumber {
  return String(Number(text)) === text ? Number(text) : new JsonNumber(text);
}

export function isNumber(value: unknown): value is number | JsonNumber {
  return typeof value === 'number' || value instanceof JsonNumber;
}

export function isArrayOrObject(value: unknown): value is Json[] | { [key: string]: Json } {
  return typeof value === 'object' && value !== null && !(value instanceof JsonNumber);
}

/** `Object.fromEntries`, except that keys which are integers keep their place too. A spread copy loses that. */
export function toObject<T>(entries: Iterable<readonly [string, T]>): Record<string, T> {
  const members = new Map(entries);
  const [object, keys] = [Object.fromEntries(members), [...members.keys()]];
  if (Object.keys(object).every((key, index) => key === keys[index])) return object;
  return new Proxy(object, {
    ownKeys: () => [
      ...new Set([...keys.filter((key) => Object.hasOwn(object, key)), ...Object.keys(object)]),
    ],
  });
}

/** A copy of plain data with each string value changed. Keys stay as they are. */
export function mapStrings<T>(value: T, change: (text: string) => string): T {
  if (typeof value === 'string') return change(value) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => mapStrings(item, change)) as T;
  if (!isArrayOrObject(value)) return value;
  return toObject(Object.entries(value).map(([key, item]) => [key, mapStrings(item, change)])) as T;
}

/** Whether two values would be stored alike, whatever the order of their keys. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (isNumber(a) && isNumber(b)) return String(a) === String(b);
  if (!isArrayOrObject(a) || !isArrayOrObject(b) || Array.isArray(a) !== Array.isArray(b)) return false;
  const [left, right] = [new Map(Object.entries(a)), new Map(Object.entries(b))];
  return [...new Set([...left.keys(), ...right.keys()])].every((key) =>
    isSameJson(left.get(key), right.get(key)),
  );
}

export function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (!isArrayOrObject(value)) return false;
  return levels === 0 || Object.values(value).some((item) => nestsDeeperThan(item, levels - 1));
}
