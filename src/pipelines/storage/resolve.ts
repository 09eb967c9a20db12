/** A storage activity with its expressions evaluated. A plan and a real run both come through here. */
import { findReferences } from '../../expressions';
import { JobError } from '../../model/failure';
import { isSameJson, type Json, toObject } from '../../model/json';
import type { StorageService } from '../../model/linked-service';
import { sameName } from '../../model/names';
import { toParameterText } from '../../model/parameter-value';
import type { StorageActivity } from '../../model/pipeline';
import { getShown, type RunValue } from '../../model/run-value';
import type { DatasetUse, SettingName, StorageSettings } from '../../model/storage-activity';
import type { Template } from '../../model/template';
import { MASK } from '../../secrets/masker';
import type { ActivityScope } from '../activity-scope';
import { bindService, findService } from '../linked-services';
import { isBlank, toLocation } from './paths';
import { checkRemoval, confineToDataset, type SelectedFiles } from './removal-guards';
import { toSelection } from './selection';
import { convertSetting } from './settings';

/** Its values have not been checked yet. */
export interface EvaluatedDataset {
  use: DatasetUse;
  values: Partial<Record<SettingName, RunValue>>;
  serviceParameters: Record<string, RunValue>;
  /** The pieces that the setting's expression joins, and those of each dataset parameter that it reads. */
  listJoins(name: SettingName): string[][];
}

export interface ResolvedDataset extends SelectedFiles {
  name: string;
  format: DatasetUse['format'];
  service: StorageService;
  /** A parameter or an activity's output had a say in which account that is. */
  isAccountGiven: boolean;
  /** Its paths are kept out of messages and of the run's row. */
  isSecure: boolean;
}

export interface StorageCall {
  source: ResolvedDataset;
  sink?: ResolvedDataset;
}

function evaluateAll<Key extends string>(
  templates: Partial<Record<Key, Template>>,
  scope: ActivityScope,
  owner: string,
): Record<Key, RunValue> {
  const entries = Object.entries(templates) as [Key, Template][];
  return Object.fromEntries(
    entries.map(([name, template]) => [name, scope.evaluate(template, `${owner}.${name}`)]),
  ) as Record<Key, RunValue>;
}

export function evaluateDataset(use: DatasetUse, outer: ActivityScope): EvaluatedDataset {
  const scope = outer.withDataset(evaluateAll(use.parameters, outer, `${use.name}.parameters`));
  return {
    use,
    values: evaluateAll(use.settings, scope, use.name),
    serviceParameters: evaluateAll(use.storage.parameters ?? {}, scope, use.storage.name),
    listJoins(name) {
      const template = use.settings[name]!;
      const read = findReferences(template).filter((each) => each.scope === 'dataset');
      const given = Object.entries(use.parameters)
        .filter(([key]) => read.some((each) => sameName(key, each.name ?? key)))
        .map(([key, each]) => outer.evaluatePieces(each, `${use.name}.parameters.${key}`));
      return [scope.evaluatePieces(template, `${use.name}.${name}`), ...given];
    },
  };
}

function showDataset({ use, values }: EvaluatedDataset, isSecure: boolean): Record<string, Json> {
  const named = { dataset: use.name, linkedService: use.storage.name };
  if (isSecure) return { ...named, path: MASK };
  const { container, folderPath, fileName, ...others } = values;
  const path = [container, folderPath, fileName]
    .map((part) => toParameterText((part && getShown(part)) ?? '').replace(/^\/+|\/+$/g, ''))
    .filter((part) => !isBlank(part));
  const settings = Object.entries(others).map(([name, value]) => [name, getShown(value)] as const);
  return { ...named, path: path.join('/'), ...toObject(settings) };
}

/** What `plan` and the attempt show as the request. */
export function showRequest(
  { policy }: StorageActivity,
  source: EvaluatedDataset,
  sink: EvaluatedDataset | undefined,
): Record<string, Json> {
  const shown = showDataset(source, policy.secureInput);
  return sink ? { source: shown, sink: showDataset(sink, policy.secureInput) } : shown;
}

function inDataset<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    throw new JobError(error.code, `Dataset ${name}: ${error.message}`);
  }
}

function checkDataset(
  { use, values, serviceParameters }: EvaluatedDataset,
  { policy }: StorageActivity,
  scope: ActivityScope,
): ResolvedDataset {
  const entries = Object.entries(values) as [SettingName, RunValue][];
  const settings: Partial<StorageSettings> = Object.fromEntries(
    entries.map(([name, { value }]) => [name, convertSetting(name, value)]),
  );
  const given = Object.entries(serviceParameters);
  const defined = findService(scope.runScope.factory, use.storage.name, 'storage');
  const service = bindService(defined, Object.fromEntries(given.map(([name, { value }]) => [name, value])));
  const location = toLocation(settings);
  return {
    name: use.name,
    format: use.format,
    service,
    isAccountGiven:
      given.some(([, { origin }]) => origin) &&
      !isSameJson({ ...service }, { ...defined, parameters: undefined }),
    settings,
    computed: entries.map(([name]) => name).filter((name) => use.settings[name]!.kind !== 'literal'),
    location,
    selection: toSelection(location, settings),
    isSecure: policy.secureInput || entries.some(([, { secure }]) => secure),
  };
}

export function checkStorageCall(
  activity: StorageActivity,
  scope: ActivityScope,
  evaluated: EvaluatedDataset,
  sink: EvaluatedDataset | undefined,
): StorageCall {
  const source = inDataset(evaluated.use.name, () => {
    const dataset = checkDataset(evaluated, activity, scope);
    const isDelete = activity.kind === 'delete';
    if (isDelete || (sink && dataset.settings.deleteFilesAfterCompletion))
      checkRemoval(dataset, (name) => evaluated.listJoins(name));
    return isDelete ? { ...dataset, selection: confineToDataset(dataset) } : dataset;
  });
  return { source, sink: sink && inDataset(sink.use.name, () => checkDataset(sink, activity, scope)) };
}

export function resolveStorageCall(
  activity: StorageActivity,
  scope: ActivityScope,
): StorageCall & { shown: Json } {
  const source = evaluateDataset(activity.dataset, scope);
  const sink = activity.kind === 'copy' ? evaluateDataset(activity.sink, scope) : undefined;
  return { ...checkStorageCall(activity, scope, source, sink), shown: showRequest(activity, source, sink) };
}

/** How a message names a path in the dataset's container. By default that is the dataset's own. */
export function describePath({ name, location, isSecure }: ResolvedDataset, path?: string): string {
  const whole = `${location.container}/${path ?? location.file ?? location.folder}`;
  return `"${isSecure ? MASK : whole}" of dataset ${name}`;
}
