/** A v2 dataset is read where an activity uses it, since its expressions may read that activity's pipeline. */
import { JobError } from '../../model/failure';
import { toObject } from '../../model/json';
import { findByName, sameName } from '../../model/names';
import type { Parameter } from '../../model/pipeline';
import type { DatasetUse, SettingName, SettingTemplates } from '../../model/storage-activity';
import { literal, type Template } from '../../model/template';
import { splitPath } from '../../pipelines/storage/paths';
import { convertSetting } from '../../pipelines/storage/settings';
import { hasWildcard } from '../../pipelines/storage/wildcards';
import { didYouMean, quote } from '../message-text';
import { getText, isObject } from '../objects';
import { readDeclarations } from '../parameters';
import { Place } from '../place';
import { findArmPlaceholder, findPlaceholder } from '../placeholders';
import { findMarkerIds } from '../secrets/registry';
import { readServiceRef, referencedName } from '../services/references';
import { read } from '../shapes/read';
import * as shapes from '../shapes/storage';
import { findNameError, readTemplate, type TemplateRules } from '../templates';
import { getFormat, isOlderDataset } from './storage-support';

/** In these a space or an empty text is a value. */
const EXACT_SETTINGS: SettingName[] = [
  'columnDelimiter',
  'rowDelimiter',
  'quoteChar',
  'escapeChar',
  'nullValue',
];
const PATH_SETTINGS: SettingName[] = [
  'container',
  'folderPath',
  'fileName',
  'wildcardFolderPath',
  'fileListPath',
];

/** Undefined where it is left out. A literal is checked now, an expression by the run. */
export function readSetting(place: Place, name: SettingName, rules: TemplateRules): Template | undefined {
  const isExact = EXACT_SETTINGS.includes(name);
  if (!place.exists || (!isExact && getText(place.value) === '')) return undefined;
  const template = readTemplate(place, rules, isExact ? 'kept' : 'trimmed');
  if (!template || (isExact && template.kind !== 'literal')) return template;
  const text = JSON.stringify(template);
  const placeholder = (template.kind === 'literal' && !isExact ? findPlaceholder : findArmPlaceholder)(text);
  if (placeholder) place.incomplete(place.describePlaceholder(placeholder));
  if (template.kind !== 'literal' || placeholder || findMarkerIds(text).length > 0) return template;
  try {
    const value = convertSetting(name, template.value);
    if (PATH_SETTINGS.includes(name)) splitPath(name, value as string);
    return template;
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    return place.error(error.message);
  }
}

export function readSettings(
  owner: Place,
  names: readonly SettingName[],
  rules: TemplateRules,
): SettingTemplates {
  return Object.fromEntries(
    names.flatMap((name) => {
      const template = readSetting(owner.at(name), name, rules);
      return template ? [[name, template]] : [];
    }),
  );
}

function readOlderSettings(settings: Place, rules: TemplateRules): SettingTemplates {
  read(settings, shapes.olderDataset);
  read(settings.at('format'), shapes.olderFormat);
  const { fileName, ...rest } = readSettings(
    settings,
    ['folderPath', 'fileName', ...shapes.TIME_FILTERS],
    rules,
  );
  // Only a name that is written out is a pattern. One from an event may hold a star.
  const isPattern = fileName?.kind === 'literal' && hasWildcard(getText(fileName.value) ?? '');
  return {
    ...rest,
    ...(fileName && (isPattern ? { wildcardFileName: fileName } : { fileName })),
    ...(getFormat(settings.entity) === 'delimitedText' && {
      nullValue: literal('\\N'),
      treatEmptyAsNull: literal(true),
    }),
    ...readSettings(settings.at('format'), shapes.TEXT_SETTINGS, rules),
  };
}

function readOwnSettings(settings: Place, rules: TemplateRules): SettingTemplates {
  if (isOlderDataset(settings.entity)) return readOlderSettings(settings, rules);
  const [location, hasRows] = [settings.at('location'), getFormat(settings.entity) !== 'binary'];
  read(location, shapes.location);
  if (hasRows) read(settings, shapes.textDataset);
  const written = location.at('fileSystem').exists ? location.at('fileSystem') : location.at('container');
  const container = readSetting(written, 'container', rules);
  return {
    ...(container && { container }),
    ...readSettings(location, ['folderPath', 'fileName'], rules),
    ...(hasRows && readSettings(settings, shapes.TEXT_SETTINGS, rules)),
  };
}

function readArguments(
  reference: Place,
  dataset: string,
  declared: Parameter[],
  rules: TemplateRules,
): Record<string, Template> {
  const given = reference.at('parameters').entries();
  for (const [key, place] of given.filter(([name]) => !findByName(declared, name))) {
    const near = didYouMean(
      key,
      declared.map(({ name }) => name),
    );
    place.warn(
      `Dataset "${dataset}" has no parameter ${quote(key)}, so it is ignored.${near || ' Remove it.'}`,
    );
  }
  return toObject(
    declared.map(({ name, defaultValue }) => {
      const [, place] = given.find(([key, { exists }]) => exists && sameName(key, name)) ?? [];
      if (!place && defaultValue === undefined)
        reference.warn(
          `Dataset "${dataset}" gets null for its parameter "${name}", which has no default. Add it under "parameters" here.`,
        );
      return [name, (place && readTemplate(place, rules)) ?? literal(defaultValue ?? null)];
    }),
  );
}

/** `more` are the activity's settings for the dataset. */
export function readDatasetUse(
  reference: Place,
  outer: TemplateRules,
  more: SettingTemplates,
): DatasetUse | undefined {
  if (isObject(reference.value)) read(reference, shapes.datasetReference);
  const entity = reference.resolve('v2 dataset', referencedName(reference) ?? '');
  if (!entity) return undefined;
  const properties = new Place(reference.context, entity).at('properties');
  const fields = read(properties, shapes.dataset);
  const declared = readDeclarations(properties.at('parameters'), 'defaultValue');
  const names = declared.map(({ name }) => name);
  const rules: TemplateRules = {
    ...outer,
    findError: (found) =>
      found.scope === 'dataset'
        ? findNameError('dataset parameter', found.name, names)
        : outer.findError(found),
  };
  const storage = fields && readServiceRef(properties.at('linkedServiceName'), 'storage', rules);
  const place = properties.at('typeProperties');
  const settings = { ...readOwnSettings(place, rules), ...more };
  const parameters = readArguments(reference, entity.name, declared, outer);
  return storage && { name: entity.name, format: getFormat(entity), parameters, storage, settings };
}
