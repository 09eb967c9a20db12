/** Making, joining and splitting a run's values, with what is known of the secrets in them. */
import { isArrayOrObject, isSameJson, type Json, toObject } from '../model/json';
import type { Variables } from '../model/run';
import { combineOrigins, getShown, type Origin, type RunValue, type StoredValue } from '../model/run-value';
import { MASK, type Masker } from '../secrets/masker';
import { isSecretName } from '../secrets/names';
import { hideDifference } from './masked-job';
import type { RunData } from './run-data';

/** The masker builds one pattern of them all. Whatever an expression takes from the rest is added then. */
const MAX_SECRETS_PER_VALUE = 500;
/** Up to this size a value stays in the record. */
export const MAX_INLINE_BYTES = 2048;

/** `masked` was computed without any secret. What differs from it is hidden, and so is a member named like a secret. */
function hideSecrets(value: Json, masked: Json | undefined): Json {
  if (!isArrayOrObject(value)) {
    if (isSameJson(value, masked)) return value;
    return typeof value === 'string' && typeof masked === 'string' ? hideDifference(masked, value) : MASK;
  }
  if (Array.isArray(value))
    return Array.isArray(masked) && masked.length === value.length
      ? value.map((item, index) => hideSecrets(item, masked[index]))
      : MASK;
  const members = new Map(isArrayOrObject(masked) ? Object.entries(masked) : []);
  if (!Object.keys(value).every((key) => members.has(key))) return MASK;
  return toObject(
    Object.entries(value).map(([key, member]) => [
      key,
      (isArrayOrObject(member) || (typeof member === 'string' && member !== '')) && isSecretName(key)
        ? MASK
        : hideSecrets(member, members.get(key)),
    ]),
  );
}

/** The strings of `value` that `shown` hides. */
function listHiddenTexts(value: Json, shown: Json | undefined): string[] {
  if (!isArrayOrObject(value)) return typeof value === 'string' && value !== shown ? [value] : [];
  const members = new Map(isArrayOrObject(shown) ? Object.entries(shown) : []);
  return Object.entries(value).flatMap(([key, member]) => listHiddenTexts(member, members.get(key)));
}

/** `masked` is the same value as far as no secret went into it. */
export function toRunValue(value: Json, masked: Json, masker: Masker, origin?: Origin): RunValue {
  const shown = masker.json(hideSecrets(value, masked));
  if (isSameJson(shown, value)) return { value, origin };
  const texts = listHiddenTexts(value, shown).slice(0, MAX_SECRETS_PER_VALUE);
  const secrets = new Set([...texts.flatMap((text) => masker.secretsIn(text)), ...texts]);
  return { value, origin, secure: { shown, secrets: [...secrets].slice(0, MAX_SECRETS_PER_VALUE) } };
}

/** Builds one value from several, and its masked form from theirs. */
export function combineValues(parts: RunValue[], build: (values: Json[]) => Json): RunValue {
  const secrets = [...new Set(parts.flatMap(({ secure }) => secure?.secrets ?? []))];
  return {
    value: build(parts.map(({ value }) => value)),
    origin: combineOrigins(parts.map(({ origin }) => origin)),
    secure: parts.some(({ secure }) => secure)
      ? { shown: build(parts.map(getShown)), secrets: secrets.slice(-MAX_SECRETS_PER_VALUE) }
      : undefined,
  };
}

/** One element of an array. */
export function getElement({ value, secure, origin }: RunValue, index: number): RunValue {
  const element = (value as Json[])[index] ?? null;
  const shown = secure && (Array.isArray(secure.shown) ? (secure.shown[index] ?? null) : MASK);
  if (!secure || isSameJson(shown, element)) return { value: element, origin };
  const secrets = [...secure.secrets, ...listHiddenTexts(element, shown).slice(0, MAX_SECRETS_PER_VALUE)];
  return { value: element, origin, secure: { shown: shown ?? null, secrets } };
}

/** The value of a variable. */
export function joinParts(parts: StoredValue[], data: RunData): RunValue {
  const values = parts.map((part) => data.read(part));
  return values.length === 1 ? values[0]! : combineValues(values, (arrays) => arrays.flat());
}

/**
 * Adds a part to an array. Parts are merged only while the earlier is at most twice the later, so there are few,
 * and an append does not rewrite all that was appended before it.
 */
export function appendPart(parts: StoredValue[], added: StoredValue, data: RunData): StoredValue[] {
  const last = parts.at(-1);
  const isMerged = last && (last.bytes <= 2 * added.bytes || last.bytes + added.bytes <= MAX_INLINE_BYTES);
  return isMerged
    ? appendPart(parts.slice(0, -1), data.save(joinParts([last, added], data)), data)
    : [...parts, added];
}

export function withVariable(variables: Variables = [], name: string, parts: StoredValue[]): Variables {
  return [...variables.filter((each) => each.name !== name), { name, parts }];
}
