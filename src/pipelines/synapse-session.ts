/** What a batch and a notebook run have in common: the pool, the sizes and Spark's settings. */
import { findByName, sameName } from '../model/names';
import { toParameterText } from '../model/parameter-value';
import type { SynapseActivity } from '../model/pipeline';
import { getShown, type RunValue } from '../model/run-value';
import type { SessionSettings } from '../model/synapse';
import { literal } from '../model/template';
import { MASK } from '../secrets/masker';
import { checkShellFields, type ShellField } from './shell-check';
import { findSettingPlace } from './shell-text';
import {
  completeNodeSize,
  DEFAULT_EXECUTORS,
  EXECUTOR_COUNT,
  isUnset,
  NODE_SIZE,
  POOL_NAME,
  TEXT,
} from './synapse-settings';
import { type ConfEntry, refuseJob, type Setting, type SynapseValues, toObjectValue } from './synapse-values';

/** The job definition or the notebook that an activity names. */
export interface Source {
  /** Such as `notebook "Load"`. */
  title: string;
  /** Absent where it is not among the definitions. */
  artifact?: { pool?: string; configuration?: string; settings: SessionSettings };
  /** A plan does not know which one it is. */
  isOpen: boolean;
}

export function evaluateArtifactName(activity: SynapseActivity, values: SynapseValues): Setting {
  const field = activity.kind === 'synapseJob' ? 'sparkJob' : 'notebook';
  return (
    values.convert(values.choose(activity.artifact, undefined, field), TEXT) ??
    refuseJob(`"${field}" gives no name. Correct it, or its parameter.`)
  );
}

export function quoteShown(setting: RunValue): string {
  return `"${toParameterText(getShown(setting))}"`;
}

/** For what a request cannot do without, where the activity does not give it. */
export function describeMissingSetting(title: string, isAmongFiles: boolean, field: string): string {
  const what = field === 'file' ? 'main file' : 'Spark pool';
  return isAmongFiles
    ? `Neither this activity nor the ${title} names a ${what}. Add "${field}" to the activity, or give the ${title} one.`
    : `The ${title} is not among the definitions, so its ${what} is not known. Add its file from the workspace, or add "${field}" to the activity.`;
}

export function requireFromSource({ title, artifact, isOpen }: Source, field: string): RunValue {
  if (isOpen) return { value: `<${field} of the ${title}>` };
  return refuseJob(describeMissingSetting(title, artifact !== undefined, field));
}

export function resolvePool(activity: SynapseActivity, source: Source, values: SynapseValues): string {
  const field = activity.kind === 'synapseJob' ? 'targetBigDataPool' : 'sparkPool';
  const pool = values.choose(activity.pool, source.artifact?.pool, field);
  if (!pool) return toParameterText(requireFromSource(source, field).value);
  if (values.comesFromSecret(pool))
    refuseJob(
      `"${field}" comes from a secret, but a pool's name is shown and stored. Give it as plain text.`,
    );
  return toParameterText(values.convert(pool, POOL_NAME)!.value);
}

export function resolveSizes(
  activity: SynapseActivity,
  source: Source,
  values: SynapseValues,
): [string, RunValue | undefined][] {
  const own = source.artifact?.settings;
  // The workspace has the sizes of a notebook that is not among the definitions.
  const hasDefaults = !source.isOpen && (own !== undefined || activity.kind === 'synapseJob');
  const orDefault = (value: string | number): RunValue | undefined => (hasDefaults ? { value } : undefined);
  const sizes = (['driver', 'executor'] as const).flatMap((node): [string, RunValue | undefined][] => {
    const given = values.choose(activity[`${node}Size`], undefined, `${node}Size`);
    const size = given && !values.isOpen(given.value) ? values.require(given, NODE_SIZE) : undefined;
    const { cores, memory } = completeNodeSize(own?.[`${node}Cores`], own?.[`${node}Memory`]);
    const fromSize = (part: 'cores' | 'memory'): RunValue | undefined =>
      given && size ? values.replace(given, size[part]) : given;
    return [
      [`${node}Cores`, fromSize('cores') ?? orDefault(cores)],
      [`${node}Memory`, fromSize('memory') ?? orDefault(memory)],
    ];
  });
  const count = values.convert(
    values.choose(activity.numExecutors, undefined, 'numExecutors'),
    EXECUTOR_COUNT,
  );
  return [...sizes, ['numExecutors', count ?? orDefault(own?.numExecutors ?? DEFAULT_EXECUTORS)]];
}

function evaluateConfiguration(
  activity: SynapseActivity,
  source: Source,
  values: SynapseValues,
): { entries: ConfEntry[]; isOfArtifact?: boolean } {
  const { configuration } = activity;
  if (configuration === 'default') return { entries: [] };
  if (configuration && 'sparkConfig' in configuration)
    return {
      entries: values
        .evaluateConf(configuration.sparkConfig, 'sparkConfig')
        .filter(({ value }) => !isUnset(value)),
    };
  const field = 'targetSparkConfiguration';
  const own = source.artifact?.configuration;
  const name = values.convert(values.choose(configuration?.name, own, field), TEXT);
  if (!name) return { entries: [] };
  if (values.isOpen(name.value)) return { entries: [{ ...name, key: `(${field})` }] };
  const isOfArtifact = sameName(name.value as string, own ?? '');
  const found = findByName(values.scope.runScope.factory.synapse?.configurations ?? [], name.value as string);
  if (found) return { entries: values.evaluateConf(literal(found.conf), 'configs'), isOfArtifact };
  // The workspace has the published notebook's own.
  if (activity.kind === 'synapseNotebook' && isOfArtifact) return { entries: [] };
  return refuseJob(
    `The Spark configuration ${quoteShown(name)} is not among the definitions. Add its file from the workspace, or correct "${field}".`,
  );
}

/** One entry for each key. What the activity gives counts over what its artifact does, and `conf` over a configuration. */
export function mergeConf(activity: SynapseActivity, source: Source, values: SynapseValues): ConfEntry[] {
  const { entries: configured, isOfArtifact } = evaluateConfiguration(activity, source, values);
  const ofArtifact = values.evaluateConf(literal(source.artifact?.settings.conf ?? {}), 'conf');
  const entries = [
    ...(isOfArtifact ? [...configured, ...ofArtifact] : [...ofArtifact, ...configured]),
    ...values.evaluateConf(activity.conf, 'conf').filter(({ value }) => !isUnset(value)),
  ];
  return [...new Map(entries.map((entry) => [entry.key, entry])).values()];
}

/** `whole` is made of `parts`. With `secureInput` nothing of it is shown, and each part counts as a secret. */
export function hideIfSecure(
  { policy }: SynapseActivity,
  whole: RunValue,
  parts: RunValue[],
  values: SynapseValues,
): RunValue {
  if (!policy.secureInput) return whole;
  for (const part of parts) values.hide(part);
  return { value: whole.value, secure: { shown: MASK, secrets: [] } };
}

export function toConfValue(
  activity: SynapseActivity,
  entries: ConfEntry[],
  values: SynapseValues,
): RunValue {
  const conf = toObjectValue(entries.map((entry) => [entry.key, entry]));
  const hasSecretKey = entries.some(({ isKeySecret }) => isKeySecret);
  return hideIfSecure(activity, hasSecretKey ? values.hide(conf) : conf, entries, values);
}

/** Gives warnings, and throws where text from outside the definitions would run a command. */
export function checkCommands(commandLine: Setting[], conf: ConfEntry[], values: SynapseValues): string[] {
  const toField = ({ field, template, value }: Setting, place: ShellField['place']): ShellField => ({
    field,
    template,
    text: toParameterText(value),
    place,
  });
  const fields = [
    ...commandLine.map((setting) => toField(setting, 'commandLine')),
    ...conf.map((entry) => toField(entry, findSettingPlace(entry.key))),
  ];
  return checkShellFields(fields, values.scope.actual);
}
