/**
 * What keeps a storage activity on Blob storage from running, though Data Factory would publish it or it only lacks a
 * file. That stops its own pipeline and not the factory, whose other pipelines must still deploy.
 */
import { JobError } from '../../model/failure';
import type { Json } from '../../model/json';
import type { SettingName } from '../../model/storage-activity';
import { splitPath } from '../../pipelines/storage/paths';
import { convertSetting } from '../../pipelines/storage/settings';
import { hasWildcard } from '../../pipelines/storage/wildcards';
import type { Entity, EntityKind } from '../entity';
import type { EntityIndex } from '../entity-index';
import { nearest } from '../message-text';
import { foldCase, getList, getText, getType, isEmpty, member, sameJson } from '../objects';
import { findPlaceholder } from '../placeholders';
import { findMarkerIds } from '../secrets/registry';
import { unwrapValue } from '../shapes/read';
import { getFormat, getReferenceName, isOlderDataset } from './storage-support';

const ONE_PATH_TYPES = ['getmetadata', 'validation'];
const STORAGE_TYPES = [...ONE_PATH_TYPES, 'lookup', 'delete', 'copy'];
const PATHS: SettingName[] = ['container', 'folderPath', 'fileName', 'wildcardFolderPath', 'fileListPath'];
const TEXT_SETTINGS: SettingName[] = ['encodingName', 'quoteChar', 'escapeChar'];
const NO_WILDCARDS = 'Name one file or folder, and choose among its childItems with a Filter.';

/** Empty where only a deployment or a run knows it. */
function getLiteral(owner: Json | undefined, name: string): string {
  const text = getText(unwrapValue(member(owner, name))) ?? '';
  return /^@|@\{/.test(text) || findPlaceholder(text) || findMarkerIds(text).length > 0 ? '' : text;
}

function findRefusedSetting(owner: Json | undefined, names: SettingName[]): string | undefined {
  try {
    for (const name of names) {
      const text = getLiteral(owner, name);
      if (PATHS.includes(name)) splitPath(name, text);
      else if (text !== '') convertSetting(name, text);
    }
    return undefined;
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    return error.message;
  }
}

/** A name that is nearly one among the files is a typo, which its reader reports as an error. */
function describeAbsent(kind: EntityKind, name: string, index: EntityIndex): string | undefined {
  const names = index.all(kind).map((each) => each.name);
  return nearest(name, names) === undefined ? index.describeMissing(kind, name) : undefined;
}

function findInService(dataset: Entity, index: EntityIndex): string | undefined {
  const name = getReferenceName(member(dataset.value, 'properties', 'linkedServiceName'));
  if (name === undefined) return undefined;
  const service = index.find('linked service', name);
  if (!service) return describeAbsent('linked service', name, index);
  return index.unusableServices.has(service)
    ? `Its linked service "${service.name}" is incomplete. Correct what is reported for that.`
    : undefined;
}

function findInDataset(dataset: Entity, takesOnePath: boolean): string | undefined {
  const [settings, isOlder] = [
    member(dataset.value, 'properties', 'typeProperties'),
    isOlderDataset(dataset),
  ];
  const path = isOlder ? settings : member(settings, 'location');
  // Settings that are no object, as behind an ARM expression that failed, have their own error.
  if (typeof settings === 'string' || typeof path === 'string') return undefined;
  if (!['container', 'fileSystem', 'folderPath'].some((key) => member(path, key)))
    return `It names no container. Add "${isOlder ? 'folderPath' : 'container'}".`;
  if (takesOnePath && isOlder && hasWildcard(getLiteral(path, 'fileName')))
    return `"fileName" has a wildcard, which this activity does not take. ${NO_WILDCARDS}`;
  const ownFormat = getFormat(dataset) === 'binary' ? undefined : settings;
  return (
    findRefusedSetting(path, PATHS) ??
    findRefusedSetting(isOlder ? member(settings, 'format') : ownFormat, TEXT_SETTINGS)
  );
}

function findInReference(reference: Json | undefined, type: string, index: EntityIndex): string | undefined {
  const name = getReferenceName(reference);
  if (name === undefined) return undefined;
  const dataset = index.find('v2 dataset', name);
  if (!dataset) return describeAbsent('v2 dataset', name, index);
  const problem = findInDataset(dataset, ONE_PATH_TYPES.includes(type)) ?? findInService(dataset, index);
  return problem && `Dataset "${dataset.name}": ${problem}`;
}

function findInSettings(settings: Json | undefined, type: string): string | undefined {
  const store = member(member(settings, 'source') ?? settings, 'storeSettings');
  const [outer, inner] = [member(settings, 'recursive') ?? null, member(store, 'recursive') ?? null];
  if (type === 'delete' && outer !== null && inner !== null && !sameJson(outer, inner))
    return '"recursive" differs from the one in "storeSettings". Remove one of them.';
  const wildcard = ['wildcardFileName', 'wildcardFolderPath'].find(
    (name) => !isEmpty(member(store, name)) && getText(store, name) !== '',
  );
  if (type === 'getmetadata' && wildcard)
    return `GetMetadata takes no wildcards, so remove "${wildcard}". ${NO_WILDCARDS}`;
  if (getList(settings, 'fieldList').some((each) => foldCase(getText(each) ?? '') === 'created'))
    return 'Blob storage has no "created". Remove it from "fieldList", or use "lastModified".';
  return (
    findRefusedSetting(store, PATHS) ??
    findRefusedSetting(member(settings, 'sink', 'storeSettings'), ['copyBehavior']) ??
    findRefusedSetting(settings, type === 'validation' ? ['timeout'] : [])
  );
}

/** The problem and its fix, in whole sentences. Undefined where there is none, and for an activity of another type. */
export function findStorageObstacle(activity: Json | undefined, index: EntityIndex): string | undefined {
  const [type, settings] = [getType(activity), member(activity, 'typeProperties')];
  if (!STORAGE_TYPES.includes(type)) return undefined;
  const references =
    type === 'copy'
      ? [getList(activity, 'inputs')[0], getList(activity, 'outputs')[0]]
      : [member(settings, 'dataset')];
  const problems = references.map((each) => findInReference(each, type, index));
  return problems.find((each) => each !== undefined) ?? findInSettings(settings, type);
}
