/** The single settings of a Synapse activity. A literal is checked now, by the rule that a run applies to it. */
import { toObject } from '../../../model/json';
import type { SynapseActivity, SynapseNotebookActivity } from '../../../model/pipeline';
import { hasSecretMarker } from '../../../model/secrets';
import { literal, type Template } from '../../../model/template';
import { findSettingPlace } from '../../../pipelines/shell-text';
import { isUnset, PARAMETER_TYPES, type SettingRule, TEXT } from '../../../pipelines/synapse-settings';
import { describe } from '../../message-text';
import { findKey, getType, isEmpty, isObject } from '../../objects';
import type { Place } from '../../place';
import { findArmPlaceholder, findPlaceholder } from '../../placeholders';
import { read, unwrapValue } from '../../shapes/read';
import { notebookParameter } from '../../shapes/synapse';
import { warnOfShellEffects } from '../../shell-warning';
import { getNamePlace } from '../../synapse/artifacts';
import { readTemplate, type TemplateRules } from '../../templates';
import { isBlank, readItemsTemplate, toObjectTemplate } from './values';

/** `named` is the place whose label and override key a message gives. */
function checkLiteral(named: Place, template: Template | undefined, rule: SettingRule<unknown>): void {
  if (!template || template.kind === 'at') return;
  const value = template.kind === 'literal' ? template.value : (named.value ?? null);
  const text = typeof value === 'string' ? value : '';
  if (findArmPlaceholder(text) || hasSecretMarker(text)) return;
  if (rule.convert(value) === undefined)
    named.error(`${named.label} is ${describe(value)}, but must be ${rule.expected}. Correct it.`);
}

/** Undefined where it is left blank, which keeps the artifact's value. */
export function readOverride(
  place: Place,
  rules: TemplateRules,
  rule: SettingRule<unknown> = TEXT,
): Template | undefined {
  const template = isBlank(place) ? undefined : readTemplate(place, rules, 'trimmed');
  const text = template?.kind === 'literal' ? TEXT.convert(template.value) : undefined;
  const placeholder =
    template?.kind === 'at' ? findArmPlaceholder(template.source) : findPlaceholder(text ?? '');
  if (placeholder) place.incomplete(place.describePlaceholder(placeholder));
  else checkLiteral(place, template, rule);
  return template;
}

/** A reference, whose name may be an expression. */
export function readName(reference: Place, rules: TemplateRules, rule = TEXT): Template | undefined {
  return readOverride(reference.withValue(getNamePlace(reference).value), rules, rule);
}

/** Undefined where it has no items. An expression that gives the list is read as a whole. */
function readList(
  place: Place,
  rules: TemplateRules,
  readItem: (item: Place) => Template | undefined,
): Template | undefined {
  if (!Array.isArray(place.value)) return isBlank(place) ? undefined : readItemsTemplate(place, rules);
  const items = place.items().flatMap((item) => readItem(item) ?? []);
  if (items.length === 0) return undefined;
  return items.every((item) => item.kind === 'literal')
    ? literal(items.map(({ value }) => value))
    : { kind: 'array', items };
}

export function readPaths(place: Place, rules: TemplateRules): Template | undefined {
  return readList(place, rules, (item) => readOverride(item, rules));
}

export function readArguments(place: Place, rules: TemplateRules): Template | undefined {
  return readList(place, rules, (item) =>
    item.exists ? warnOfShellEffects(item, readTemplate(item, rules), 'commandLine') : undefined,
  );
}

export function readConf(place: Place, rules: TemplateRules): Template | undefined {
  if (isBlank(place)) return undefined;
  if (!isObject(place.value) || getType(place.value) === 'expression') {
    const template = readTemplate(place, rules);
    if (!template || template.kind === 'at') return template;
    if (template.kind === 'object' || (template.kind === 'literal' && isObject(template.value)))
      return template;
    return place.error(
      `${place.label} is ${describe(unwrapValue(place.value))}, but must be an object, or an expression that gives one. Write it as {"spark.name": "value"}.`,
    );
  }
  const entries = place.entries().flatMap(([key, each]): [string, Template][] => {
    const template = key === '' || isUnset(unwrapValue(each.value)) ? undefined : readTemplate(each, rules);
    warnOfShellEffects(each, template, findSettingPlace(key));
    return template ? [[key, template]] : [];
  });
  return entries.length > 0 ? toObjectTemplate(entries) : undefined;
}

/** Without a `configurationType`, whichever of the two settings is filled in counts. */
export function readConfiguration(
  settings: Place,
  type: 'Default' | 'Customized' | 'Artifact' | undefined,
  rules: TemplateRules,
): SynapseActivity['configuration'] {
  const [named, own] = [settings.at('targetSparkConfiguration'), settings.at('sparkConfig')];
  const isNamed = !isBlank(getNamePlace(named));
  const chosen = type ?? (isNamed || isEmpty(own.value) ? 'Artifact' : 'Customized');
  const warnIgnored = (place: Place, needed: string): void =>
    place.warn(
      `${place.label} is ignored, since "configurationType" is not ${needed}. Change that, or remove this.`,
    );
  if (isNamed && chosen !== 'Artifact') warnIgnored(named, 'Artifact');
  if (!isBlank(own) && chosen !== 'Customized') warnIgnored(own, 'Customized');
  if (chosen === 'Default') return 'default';
  if (chosen === 'Customized') return { sparkConfig: readConf(own, rules) ?? literal({}) };
  const name = readName(named, rules);
  return name && { name };
}

/** `{value, type}`, as against a bare value, which may be an Expression or a SecureString object. */
function isDeclaration({ value }: Place): boolean {
  if (!isObject(value) || ['expression', 'securestring'].includes(getType(value))) return false;
  return isEmpty(value) || (findKey(value, 'value') ?? findKey(value, 'type')) !== undefined;
}

export function readParameters(map: Place, rules: TemplateRules): SynapseNotebookActivity['parameters'] {
  const entries = map.entries().flatMap(([name, place]) => {
    const type = isDeclaration(place) ? read(place, notebookParameter)?.type : undefined;
    const written = isDeclaration(place) ? place.withValue(place.at('value').value) : place;
    const value = written.exists && name !== '' ? readTemplate(written, rules) : undefined;
    if (type && !isUnset(unwrapValue(written.value))) checkLiteral(written, value, PARAMETER_TYPES[type]);
    return value ? [[name, { type, value }] as const] : [];
  });
  return toObject(entries);
}
