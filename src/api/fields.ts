/** Parts of requests that several routes share. Routes refuse a key that they do not know, rather than ignore it. */
import * as z from 'zod';
import { parseDateTime } from '../expressions';
import type { EventSummary } from '../model/event';
import type { Json } from '../model/json';
import { type Instant, toIso } from '../model/time';
import { type eventSummary, type Page, sourceFile } from './objects';

export const MAX_SLICES_PER_PAGE = 10_000;

const TIME_HINT = 'must be a time such as 2017-02-05T00:00:00Z';

export const timeField = z
  .string({ error: TIME_HINT })
  .transform((text, context) => {
    // In a query string, the "+" of an offset arrives as a space.
    const instant = parseDateTime(text.replace(/(T[\d:.]+) (\d\d:?\d\d)$/i, '$1+$2'));
    if (instant === undefined) context.addIssue(TIME_HINT);
    return instant ?? z.NEVER;
  })
  .describe('ISO 8601. Without a zone it is UTC.');

export function oneOf<const T extends readonly [string, ...string[]]>(
  values: T,
): z.ZodPreprocess<z.ZodEnum<{ [K in T[number]]: K }>> {
  const spell = (given: unknown): unknown =>
    values.find((value) => typeof given === 'string' && value.toLowerCase() === given.toLowerCase()) ?? given;
  return z.preprocess(spell, z.enum(values, { error: `must be one of ${values.join(', ')}` }));
}

export function wholeNumber(min: number, max: number): z.ZodCoercedNumber<string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number<string>({ error }).int(error).min(min, error).max(max, error);
}

export const flag = z.boolean({ error: 'must be true or false' });
export const queryFlag = z.stringbool({ error: 'must be true or false' });
export const jsonValues = z.record(z.string(), z.unknown(), { error: 'must be an object' }) as z.ZodType<
  Record<string, Json>,
  Record<string, Json>
>;

export const nameParam = z.object({ name: z.string().min(1).max(600) });
export const runIdParam = z.object({ id: z.string().max(100).toLowerCase() });

export const pageQuery = z.strictObject({
  limit: wholeNumber(1, 10_000).default(1000),
  cursor: wholeNumber(0, 1e9).default(0),
});

export const sourceFiles = z.array(sourceFile, {
  error: 'must be a list such as [{"path": "a.json", "content": "<the text of the file>"}]',
});

export type PageQuery = z.output<typeof pageQuery>;

export function isoOrNull(instant: Instant | undefined): string | null {
  return instant === undefined ? null : toIso(instant);
}

export function toEventSummary({
  id,
  type,
  subject,
  topic,
  time,
}: EventSummary): z.output<typeof eventSummary> {
  return { id, eventType: type, subject, topic: topic ?? null, eventTime: isoOrNull(time) };
}

/** Pages a list that is already in memory. */
export function toPage<T>(items: T[], { cursor, limit }: PageQuery): Page<T> {
  return {
    items: items.slice(cursor, cursor + limit),
    next: cursor + limit < items.length ? String(cursor + limit) : null,
  };
}
