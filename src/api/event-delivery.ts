/** Reads the body of one of Event Grid's deliveries: one event or a list, in its own schema or in CloudEvents. */
import { getText, isObject, type JsonObject, member } from '../definitions/objects';
import { decodeFile } from '../definitions/text/decode';
import { parseDateTime } from '../expressions';
import { RequestRefused } from '../model/errors';
import { BLOB_CREATED, BLOB_DELETED, type DeliveredEvent, parseBlobSubject } from '../model/event';
import { isNumber, type Json, nestsDeeperThan } from '../model/json';
import { parseJson } from '../model/json-text';
import { sameName } from '../model/names';

/** Event Grid itself sends no more than 5,000 events or about 1 MB at a time. */
const MAX_EVENTS = 5000;
const MAX_DELIVERY_BYTES = 4 * 1024 * 1024;
const MAX_FIELD_LENGTH = 2048;
const MAX_NESTING = 100;

export interface RejectedEvent {
  /** In the delivery, from 0. */
  index: number;
  field: string;
  reason: string;
}

function refuse(message: string, field: string): never {
  throw new RequestRefused('invalid', message, field);
}

function findText(event: JsonObject, field: string): string | undefined {
  const value = member(event, field) ?? '';
  if (typeof value !== 'string' && !isNumber(value)) refuse(`"${field}" must be text.`, field);
  const text = String(value);
  if (text.length > MAX_FIELD_LENGTH)
    refuse(`"${field}" is over ${MAX_FIELD_LENGTH} characters. Shorten it.`, field);
  return text.trim() === '' ? undefined : text;
}

function readText(event: JsonObject, field: string): string {
  return findText(event, field) ?? refuse(`"${field}" is missing. Add it.`, field);
}

/** A CloudEvent's `source` is whatever its publisher chose, which need not be the topic. */
function readSource(
  event: JsonObject,
  isCloudEvent: boolean,
  ofSubscription?: string,
): Pick<DeliveredEvent, 'topic' | 'publisher'> {
  if (!isCloudEvent) return { topic: findText(event, 'topic') ?? ofSubscription };
  const source = findText(event, 'source');
  return /^\/subscriptions\//i.test(source ?? '')
    ? { topic: ofSubscription ?? source }
    : { topic: ofSubscription, publisher: source };
}

function readEvent(event: Json, topic: string | undefined): DeliveredEvent {
  if (!isObject(event)) refuse('It must be a JSON object with "id", "eventType" and "subject".', 'body');
  if (nestsDeeperThan(event, MAX_NESTING))
    refuse(`It nests deeper than ${MAX_NESTING} levels. Flatten it.`, 'data');
  const isCloudEvent = member(event, 'specversion') !== undefined;
  const id = readText(event, 'id');
  const type = readText(event, isCloudEvent ? 'type' : 'eventType');
  const subject = findText(event, 'subject') ?? '';
  if ([BLOB_CREATED, BLOB_DELETED].some((each) => sameName(each, type)) && !parseBlobSubject(subject))
    refuse('"subject" must be /blobServices/default/containers/<container>/blobs/<path>.', 'subject');
  const time = parseDateTime(getText(event, isCloudEvent ? 'time' : 'eventTime') ?? '');
  return { id, type, subject, ...readSource(event, isCloudEvent, topic), time, body: event };
}

function parseItems(bytes: Uint8Array): Json[] {
  if (bytes.length > MAX_DELIVERY_BYTES)
    throw new RequestRefused('tooLarge', 'The body is over 4 MB. Send fewer events at a time.', 'body');
  const text = decodeFile(bytes).trim();
  if (text === '') refuse('The body is empty. Send an event, or a list of events.', 'body');
  try {
    return [parseJson<Json>(text)].flat();
  } catch {
    // The parser's own message quotes the text, which may hold a secret.
    return refuse('The body is not valid JSON. Check its quotes and commas.', 'body');
  }
}

/** A bad event is set aside. A delivery with no good one is refused, so that Event Grid dead-letters it. */
export function readDelivery(
  bytes: Uint8Array,
  /** That of the subscription, where its address gives one. */
  topic?: string,
): { events: DeliveredEvent[]; rejected: RejectedEvent[] } {
  const items = parseItems(bytes);
  if (items.length > MAX_EVENTS)
    throw new RequestRefused(
      'tooLarge',
      `The body has over ${MAX_EVENTS} events. Send fewer at a time.`,
      'body',
    );
  const rejected: RejectedEvent[] = [];
  const events = items.flatMap((item, index) => {
    try {
      return readEvent(item, topic);
    } catch (error) {
      if (!(error instanceof RequestRefused)) throw error;
      rejected.push({ index, field: error.field ?? 'body', reason: error.message });
      return [];
    }
  });
  const [first] = rejected;
  if (first && events.length === 0)
    refuse(
      `${items.length === 1 ? 'The event is not valid.' : 'No event is valid. In the first:'} ${first.reason}`,
      first.field,
    );
  return { events, rejected };
}
