/** The activities that work on files in Blob storage and ADLS Gen2. */
import type { ActivityNode, StorageActivity } from '../../../model/pipeline';
import type { SettingName, SettingTemplates } from '../../../model/storage-activity';
import { literal } from '../../../model/template';
import type { Place } from '../../place';
import { read } from '../../shapes/read';
import * as shapes from '../../shapes/storage';
import type { TemplateRules } from '../../templates';
import { readDatasetUse, readSetting, readSettings } from '../dataset';
import { ONE_ATTEMPT, readControlPolicy, readWebPolicy } from './policy';
import type { ActivityScope } from './scope';

type Reader = (place: Place, node: ActivityNode, scope: ActivityScope) => StorageActivity | undefined;

/** The `storeSettings` and `formatSettings` of `owner`. */
function readStore(owner: Place, names: readonly SettingName[], rules: TemplateRules): SettingTemplates {
  read(owner.at('storeSettings'), shapes.readSettings);
  read(owner.at('formatSettings'), shapes.formatSettings);
  return {
    ...readSettings(owner.at('storeSettings'), names, rules),
    ...readSettings(owner.at('formatSettings'), ['skipLineCount'], rules),
  };
}

/** A BlobSource has its settings beside its type. */
function readSource(source: Place, names: readonly SettingName[], rules: TemplateRules): SettingTemplates {
  read(source, shapes.source);
  const skipLineCount = readSetting(source.at('skipHeaderLineCount'), 'skipLineCount', rules);
  return {
    ...readSettings(source, ['recursive', 'treatEmptyAsNull'], rules),
    ...(skipLineCount && { skipLineCount }),
    ...readStore(source, names, rules),
  };
}

function withOneDataset(
  kind: Exclude<StorageActivity['kind'], 'copy'>,
  readOwn: (settings: Place, rules: TemplateRules) => SettingTemplates,
): Reader {
  return (place, node, { rules }) => {
    const settings = place.at('typeProperties');
    const policy =
      kind === 'validation'
        ? { retry: ONE_ATTEMPT, ...readControlPolicy(place) }
        : readWebPolicy(place, rules);
    const dataset = readDatasetUse(settings.at('dataset'), rules, readOwn(settings, rules));
    return policy && dataset && { kind, ...node, dataset, policy };
  };
}

export const readGetMetadata = withOneDataset('getMetadata', (settings, rules) => {
  read(settings, shapes.getMetadata);
  return {
    ...readStore(settings, shapes.TIME_FILTERS, rules),
    ...readSettings(settings, ['fieldList'], rules),
  };
});

export const readLookup = withOneDataset('lookup', (settings, rules) => {
  read(settings, shapes.lookup);
  return {
    ...readSource(settings.at('source'), shapes.FILE_FILTERS, rules),
    ...readSettings(settings, ['firstRowOnly'], rules),
  };
});

export const readValidation = withOneDataset('validation', (settings, rules) => {
  read(settings, shapes.validation);
  return readSettings(settings, ['timeout', 'sleep', 'minimumSize', 'childItems'], rules);
});

/** Data Factory has `recursive` in two places, with two defaults. A Delete goes into subfolders only where it says so. */
export const readDelete = withOneDataset('delete', (settings, rules) => {
  read(settings, shapes.deleteFiles);
  const store = readStore(settings, shapes.FILE_FILTERS, rules);
  const { recursive = store.recursive ?? literal(false) } = readSettings(settings, ['recursive'], rules);
  return { ...store, recursive };
});

export const readCopy: Reader = (place, node, { rules }) => {
  const settings = place.at('typeProperties');
  const writeSettings = settings.at('sink', 'storeSettings');
  read(settings, shapes.copy);
  read(settings.at('sink'), shapes.sink);
  read(writeSettings, shapes.writeSettings);
  const policy = readWebPolicy(place, rules);
  const filters = readSource(
    settings.at('source'),
    [...shapes.FILE_FILTERS, 'deleteFilesAfterCompletion'],
    rules,
  );
  const dataset = readDatasetUse(place.at('inputs').step(0), rules, filters);
  const behavior = readSettings(writeSettings, ['copyBehavior'], rules);
  const sink = readDatasetUse(place.at('outputs').step(0), rules, behavior);
  return policy && dataset && sink && { kind: 'copy', ...node, dataset, sink, policy };
};
