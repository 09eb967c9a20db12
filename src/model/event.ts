/** Event Grid's events, and the triggers that start pipelines for them. */
import type { Json } from './json';
import type { Template } from './template';
import type { Instant } from './time';

export const EVENT_TRIGGER_TYPES = ['BlobEventsTrigger', 'CustomEventsTrigger'] as const;
export const BLOB_CREATED = 'Microsoft.Storage.BlobCreated';
export const BLOB_DELETED = 'Microsoft.Storage.BlobDeleted';
/** A blob event's subject is this, and then `/<container>/blobs/<path>`. */
export const BLOB_SUBJECT_PREFIX = '/blobServices/default/containers';

export interface EventBinding {
  pipeline: string;
  /** Evaluated with `trigger()` and `triggerBody()`. */
  parameters: Record<string, Template>;
}

export interface EventTrigger {
  name: string;
  type: (typeof EVENT_TRIGGER_TYPES)[number];
  /** Its state when it is first deployed. */
  started: boolean;
  /** The resource id of a storage account or an Event Grid topic. It may hold placeholders. */
  scope: string;
  eventTypes: string[];
  /** Tests of the subject. For a blob, they leave out `BLOB_SUBJECT_PREFIX`. */
  beginsWith?: string;
  endsWith?: string;
  ignoreEmptyBlobs?: boolean;
  bindings: EventBinding[];
  /** The pipelines that it names and that cannot run, each with the reason. */
  blocked?: Pick<EventStart, 'pipeline' | 'refusal'>[];
}

/** What tells one event from another, in Event Grid's schema and in CloudEvents alike. */
export interface EventSummary {
  id: string;
  type: string;
  subject: string;
  /** The resource id of its source. A CloudEvent need not give one. */
  topic?: string;
  time?: Instant;
}

export interface DeliveredEvent extends EventSummary {
  /** A CloudEvent's own `source`, within which its id is unique. Absent where that is just the topic. */
  publisher?: string;
  /** The whole event. It may hold secrets. */
  body: Record<string, Json>;
}

/** One pipeline that an event is to start.  */
export interface EventStart {
  pipeline: string;
  runId?: string;
  isCancelled?: true;
  /** Why the pipeline cannot run. */
  refusal?: string;
}

/** An event that has matched one trigger. */
export interface EventRecord extends EventSummary {
  trigger: string;
  triggerType: EventTrigger['type'];
  receivedAt: Instant;
  /** The factory version in which it matched. */
  version: string;
  /** Absent where it is large or may hold a secret, and so is in a private blob. */
  body?: Record<string, Json>;
  /** The event's `data`, masked. Only where `body` is absent. */
  shownData?: Json;
  /** One for each of the trigger's pipelines. None where the trigger was stopped. */
  starts: EventStart[];
}

/** The event that started a run. */
export interface RunEvent extends EventSummary {
  trigger: string;
  triggerType: EventTrigger['type'];
  /** Of its `EventRecord`. */
  key: string;
  /** Which of that record's `starts` this is. */
  position: number;
  /** The parameters to which the trigger gave a value without reading the event. */
  definedParameters: string[];
  /** An operator has repeated the run, so stopping the trigger does not hold it. */
  isRerun?: true;
}

export function isWaiting({ runId, isCancelled, refusal }: EventStart): boolean {
  return (runId ?? isCancelled ?? refusal) === undefined;
}

export function isEventTriggerType(type: string): boolean {
  return EVENT_TRIGGER_TYPES.some((each) => each.toLowerCase() === type.toLowerCase());
}

/** In lower case. Undefined for any other resource, or where a placeholder stands for the name. */
export function findStorageAccount(resourceId: string): string | undefined {
  return /\/storageAccounts\/([a-z0-9]+)\/?$/i.exec(resourceId)?.[1]?.toLowerCase();
}

/** Undefined for a subject that names no blob. */
export function parseBlobSubject(subject: string): { container: string; path: string } | undefined {
  const [, container, path] =
    /^\/blobServices\/default\/containers\/([^/]+)\/blobs\/(.+)$/is.exec(subject) ?? [];
  return container === undefined || path === undefined ? undefined : { container, path };
}
