/** A SynapseNotebook activity's run: its notebook's session, with the activity's overrides and parameters. */
import type { Json } from '../model/json';
import { findByName } from '../model/names';
import type { SynapseNotebookActivity } from '../model/pipeline';
import { getShown, type RunValue } from '../model/run-value';
import type { NotebookRun } from '../model/synapse';
import type { ResolvedNotebookRun } from './synapse-resolved';
import {
  checkCommands,
  evaluateArtifactName,
  hideIfSecure,
  mergeConf,
  quoteShown,
  resolvePool,
  resolveSizes,
  type Source,
  toConfValue,
} from './synapse-session';
import { inferParameterType, isUnset, PARAMETER_TYPES } from './synapse-settings';
import { type SynapseValues, toObjectValue } from './synapse-values';

/** One without a value is left out, so the notebook's own default holds. Empty text is a value only for a string. */
function resolveParameters(activity: SynapseNotebookActivity, values: SynapseValues): RunValue {
  const given = Object.entries(activity.parameters).flatMap(([name, { type: declared, value }]) => {
    const setting = values.evaluate(value, `parameters.${name}`);
    const type = declared ?? inferParameterType(setting.value);
    if (type === 'string' ? setting.value === null : isUnset(setting.value)) return [];
    const rule = PARAMETER_TYPES[type];
    return { name, type: rule.name, value: values.hideIfNamedSecret(name, values.convert(setting, rule)!) };
  });
  const parameters = toObjectValue(
    given.map(({ name, type, value }) => [
      name,
      toObjectValue(Object.entries({ type: { value: type }, value })),
    ]),
  );
  const parts = given.map(({ value }) => value);
  return hideIfSecure(activity, parameters, parts, values);
}

export function resolveNotebookRun(
  activity: SynapseNotebookActivity,
  values: SynapseValues,
): ResolvedNotebookRun {
  const name = evaluateArtifactName(activity, values);
  const notebook = findByName(values.scope.runScope.factory.synapse?.notebooks ?? [], name.value as string);
  const source: Source = {
    title: `notebook ${quoteShown(name)}`,
    artifact: notebook && { ...notebook, settings: notebook.session },
    isOpen: values.isOpen(name.value),
  };
  const isLeftToWorkspace =
    !notebook && !source.isOpen && !values.choose(activity.pool, undefined, 'sparkPool');
  const pool = isLeftToWorkspace ? undefined : resolvePool(activity, source, values);
  const sizes = resolveSizes(activity, source, values);
  const conf = mergeConf(activity, source, values);
  const request = toObjectValue([
    ['notebook', values.replace(name, notebook?.name ?? name.value)],
    ['sparkPool', pool === undefined ? undefined : { value: pool }],
    ['sessionOptions', toObjectValue([['conf', toConfValue(activity, conf, values)], ...sizes])],
    ['parameters', resolveParameters(activity, values)],
  ]);
  return {
    kind: 'notebookRun',
    pool,
    request: request.value as unknown as NotebookRun,
    shown: getShown(request) as Record<string, Json>,
    warnings: checkCommands([], conf, values),
  };
}
