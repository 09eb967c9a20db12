/** What a run computes or receives, and later expressions read: variables, outputs, a loop's items. */
import type { Json } from './json';

/** Data Factory's limit on an activity's output. It holds for every value of a run. */
export const MAX_VALUE_BYTES = 4 * 1024 * 1024;

/**
 * Who, apart from the definitions, had a say in a value: whoever started the run, or only a service that the
 * definitions name. Such text is kept from running a command, and from choosing where a credential goes.
 */
export type Origin = 'caller' | 'service';

export interface RunValue {
  value: Json;
  /** Set where it holds a secret: the value with masks, and the texts that must be masked wherever they turn up. */
  secure?: { shown: Json; secrets: string[] };
  origin?: Origin;
}

/** In a record. A large value is in a blob, and one that holds a secret is in a blob of the private container. */
export type StoredValue = { bytes: number; origin?: Origin } & (
  { value: Json } | { blob: string; isPrivate?: true }
);

export function getShown({ value, secure }: RunValue): Json {
  return secure ? secure.shown : value;
}

export function combineOrigins(origins: (Origin | undefined)[]): Origin | undefined {
  return origins.includes('caller') ? 'caller' : origins.find((origin) => origin !== undefined);
}
