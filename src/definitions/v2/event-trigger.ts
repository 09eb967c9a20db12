import { type EventStart, type EventTrigger, findStorageAccount } from '../../model/event';
import type { Pipeline } from '../../model/pipeline';
import { type Entity, getPropertiesType } from '../entity';
import { quote } from '../message-text';
import { getText } from '../objects';
import type { Place } from '../place';
import { findPlaceholder } from '../placeholders';
import { read, readItems } from '../shapes/read';
import * as shapes from '../shapes/v2';
import { readBinding } from './binding';
import { readStarted, reportUnbound } from './trigger';

type Filter = Pick<EventTrigger, 'eventTypes' | 'beginsWith' | 'endsWith' | 'ignoreEmptyBlobs'>;

const RESOURCE_GROUP = '/subscriptions/.../resourceGroups/...';

/** Only the resource's own name is needed, so a placeholder before it does no harm. */
function readScope(place: Place, isBlob: boolean): string | undefined {
  const scope = getText(place.value)?.trim() ?? '';
  const isNamed = isBlob ? findStorageAccount(scope) : /\/providers\/[^/<]+(\/[^/<]+){2,}\/?$/i.test(scope);
  const placeholder = findPlaceholder(scope);
  if (!isNamed && placeholder && !place.context.redirected.storage)
    place.warn(`The trigger gets no events in Azure. ${place.describePlaceholder(placeholder)}`);
  if (isNamed || placeholder) return scope;
  const expected = isBlob
    ? `a storage account: ${RESOURCE_GROUP}/providers/Microsoft.Storage/storageAccounts/myaccount`
    : `an Event Grid topic: ${RESOURCE_GROUP}/providers/Microsoft.EventGrid/topics/mytopic`;
  return place.error(`"scope" is ${scope ? quote(scope) : 'missing'}. Give the resource id of ${expected}.`);
}

/** Such a filter is accepted by Azure, and then matches nothing. */
function warnOfBlobFilter(settings: Place, { beginsWith, endsWith }: Filter): void {
  const [first, container = '', second, ...rest] = beginsWith?.toLowerCase().split('/') ?? [''];
  const isBlobs = second === undefined || (rest.length > 0 ? second === 'blobs' : 'blobs'.startsWith(second));
  if (first !== '' || !isBlobs) {
    const [name, ...path] = beginsWith!.replace(/^\//, '').split('/');
    const fixed = `/${name}/blobs/${path.slice(path[0] === 'blobs' ? 1 : 0).join('/')}`;
    settings
      .at('blobPathBeginsWith')
      .warn(
        `"blobPathBeginsWith" matches no blob, since each path has the form /container/blobs/name. Write ${quote(fixed)}.`,
      );
  } else if (container.includes('*') || rest.join().includes('*'))
    warnOfWildcard(settings.at('blobPathBeginsWith'));
  if (endsWith?.includes('*')) warnOfWildcard(settings.at('blobPathEndsWith'));
}

function warnOfWildcard(place: Place): void {
  place.warn(`${place.label} takes no wildcards, so its * matches only a * in a blob's name. Remove it.`);
}

function readBlobFilter(settings: Place): Filter | undefined {
  const fields = read(settings, shapes.blobEvents);
  if (!fields) return undefined;
  const { events: eventTypes, blobPathBeginsWith: beginsWith, blobPathEndsWith: endsWith } = fields;
  const filter = { eventTypes, beginsWith, endsWith, ignoreEmptyBlobs: fields.ignoreEmptyBlobs };
  warnOfBlobFilter(settings, filter);
  return filter;
}

function readCustomFilter(settings: Place): Filter | undefined {
  const fields = read(settings, shapes.customEvents);
  return (
    fields && {
      eventTypes: fields.events,
      beginsWith: fields.subjectBeginsWith,
      endsWith: fields.subjectEndsWith,
    }
  );
}

/** Such a pipeline stays in the trigger, so that its events can say why they start nothing. */
function findBlocked({ context, value }: Place, pipelines: Map<Entity, Pipeline>): EventStart | undefined {
  const name = getText(value, 'pipelineReference') ?? getText(value, 'pipelineReference', 'referenceName');
  const entity = context.entityIndex.find('pipeline', name ?? '');
  const pipeline = entity && pipelines.get(entity);
  return pipeline?.notRunnable === undefined
    ? undefined
    : { pipeline: pipeline.name, refusal: pipeline.notRunnable };
}

/** Reads a BlobEventsTrigger or a CustomEventsTrigger. */
export function readEventTrigger(root: Place, pipelines: Map<Entity, Pipeline>): EventTrigger | undefined {
  const isBlob = getPropertiesType(root.entity) === 'blobeventstrigger';
  const type = isBlob ? 'BlobEventsTrigger' : 'CustomEventsTrigger';
  const properties = root.at('properties');
  const fields = read(properties, isBlob ? shapes.blobEventsTrigger : shapes.customEventsTrigger);
  const places = readItems(properties.at('pipelines'));
  if (places.length === 0) reportUnbound(properties, 'pipelines');
  const bindings = places.flatMap((place) => readBinding(place, type, pipelines) ?? []);
  const blocked = places.flatMap((place) => findBlocked(place, pipelines) ?? []);
  const settings = properties.at('typeProperties');
  const filter = isBlob ? readBlobFilter(settings) : readCustomFilter(settings);
  const scope = readScope(settings.at('scope'), isBlob);
  if (filter?.eventTypes.length === 0) {
    const example = isBlob ? 'Microsoft.Storage.BlobCreated' : 'Orders.Exported';
    return settings.at('events').error(`"events" names no type of event. Add one, such as ["${example}"].`);
  }
  if (!fields || !filter || scope === undefined || bindings.length + blocked.length === 0) return undefined;
  return {
    name: root.entity.name,
    type,
    started: readStarted(properties, fields.runtimeState),
    scope,
    ...filter,
    bindings,
    blocked: blocked.length > 0 ? blocked : undefined,
  };
}
