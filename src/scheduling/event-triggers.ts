/** Which triggers an event matches, and whether they are started. */
import type { Deployment, EventTriggerState } from '../model/deployment';
import {
  BLOB_CREATED,
  BLOB_SUBJECT_PREFIX,
  type DeliveredEvent,
  type EventTrigger,
  findStorageAccount,
} from '../model/event';
import type { Factory } from '../model/factory';
import { isArrayOrObject, type Json } from '../model/json';
import { findByName, sameName } from '../model/names';

/** ADLS Gen2 raises BlobCreated for these while the file is still empty, and again once it is committed. */
const UNCOMMITTED_APIS: Json[] = ['CreateFile', 'SftpCreate'];

export function findEventTrigger(factory: Factory | undefined, name: string): EventTrigger | undefined {
  return findByName(factory?.eventTriggers ?? [], name);
}

export function isEventTriggerStarted({ eventTriggers = [] }: Deployment, name: string): boolean {
  return findByName(eventTriggers, name)?.started === true;
}

/** A file's `runtimeState` counts only the first time. A removed trigger's state stays, for when it comes back. */
export function carryOverEventTriggers(
  { eventTriggers = [] }: Factory,
  earlier: EventTriggerState[] = [],
): EventTriggerState[] | undefined {
  const added = eventTriggers.filter(({ name }) => !findByName(earlier, name));
  const states = [...earlier, ...added.map(({ name, started }) => ({ name, started }))];
  return states.length > 0 ? states : undefined;
}

/** Why a pipeline's events and queued runs must wait, if they must. */
export function findEventHold(deployment: Deployment, trigger: string, pipeline: string): string | undefined {
  if (!isEventTriggerStarted(deployment, trigger)) return `Trigger ${trigger} is stopped; start it to go on.`;
  const isPaused = deployment.pausedPipelines.some((name) => sameName(name, pipeline));
  return isPaused ? `Pipeline ${pipeline} is paused; resume it to go on.` : undefined;
}

/**
 * Whether a trigger's scope is the source of an event. A storage account's name is unique in Azure, so the rest of its
 * id does not count. For a topic it counts unless it has placeholders.
 */
export function isSourceOf(scope: string, topic: string): boolean {
  const [wanted, given] = [scope, topic].map((id) => `${id.toLowerCase().replace(/\/$/, '')}/`) as [
    string,
    string,
  ];
  // The topics of an Event Grid domain are below it.
  if (given.startsWith(wanted)) return true;
  const account = findStorageAccount(scope);
  if (account !== undefined) return account === findStorageAccount(topic);
  const resource = /<.*(\/providers\/[^<]+)$/.exec(wanted)?.[1];
  return resource !== undefined && given.includes(resource);
}

function isIgnoredBlob(
  { ignoreEmptyBlobs }: EventTrigger,
  { type, body: { data } }: DeliveredEvent,
): boolean {
  if (!sameName(type, BLOB_CREATED) || !isArrayOrObject(data) || Array.isArray(data)) return false;
  const isEmpty = data.contentLength === 0 || data.contentLength === '0';
  return UNCOMMITTED_APIS.includes(data.api ?? null) || (ignoreEmptyBlobs === true && isEmpty);
}

/** Letter case never counts, as in Event Grid's own filters. An event that names no source may come from any. */
export function matchesEvent(trigger: EventTrigger, event: DeliveredEvent): boolean {
  const { type, scope, eventTypes, beginsWith = '', endsWith = '' } = trigger;
  const isBlob = type === 'BlobEventsTrigger';
  const subject = event.subject.slice(isBlob ? BLOB_SUBJECT_PREFIX.length : 0).toLowerCase();
  return (
    eventTypes.some((each) => sameName(each, event.type)) &&
    subject.startsWith(beginsWith.toLowerCase()) &&
    subject.endsWith(endsWith.toLowerCase()) &&
    (event.topic === undefined || isSourceOf(scope, event.topic)) &&
    !(isBlob && isIgnoredBlob(trigger, event))
  );
}
