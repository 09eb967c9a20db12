import { isNumber, type Json } from '../../../model/json';
import { parseInteger } from '../../../model/parameter-value';
import type { ActivityNode, IfConditionActivity, SwitchActivity } from '../../../model/pipeline';
import { literal, type Template } from '../../../model/template';
import { describe, quote } from '../../message-text';
import type { Place } from '../../place';
import * as shapes from '../../shapes/activities';
import { flag } from '../../shapes/fields';
import { read, readItems } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';
import { checkUnusedPolicy } from './policy';
import type { ActivityScope } from './scope';
import { isBlank, readScalar } from './values';

const MAX_CASES = 25;

export function readIfCondition(
  place: Place,
  node: ActivityNode,
  { rules, readList }: ActivityScope,
): IfConditionActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.ifCondition);
  checkUnusedPolicy(place);
  const expression = readScalar(settings.at('expression'), rules, flag);
  const ifTrueActivities = readList(settings.at('ifTrueActivities'));
  const ifFalseActivities = readList(settings.at('ifFalseActivities'));
  return expression && { kind: 'ifCondition', ...node, expression, ifTrueActivities, ifFalseActivities };
}

export function readSwitch(
  place: Place,
  node: ActivityNode,
  scope: ActivityScope,
): SwitchActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.switchOn);
  checkUnusedPolicy(place);
  const on = readOn(settings, scope.rules);
  const cases = readCases(settings.at('cases'), scope);
  const defaultActivities = scope.readList(settings.at('defaultActivities'));
  return on && { kind: 'switch', ...node, on, cases, defaultActivities };
}

/** Data Factory's documentation calls it `expression`, and its editor `on`. */
function readOn(settings: Place, rules: TemplateRules): Template | undefined {
  const [on, expression] = [settings.at('on'), settings.at('expression')];
  if (on.exists && expression.exists)
    expression.warn('"expression" is ignored, since "on" is given. Remove it.');
  const place = on.exists || !expression.exists ? on : expression;
  if (isBlank(place))
    return place.error(`${place.label} is missing. Add it: an expression that gives the value of a case.`);
  const template = readTemplate(place, rules);
  if (!template || template.kind === 'at') return template;
  const text = readCaseText(place, template.kind === 'literal' ? template.value : place.value);
  return text === undefined ? undefined : literal(text);
}

function readCaseText(place: Place, value: Json | undefined): string | undefined {
  if (typeof value === 'string') return value;
  if (value === undefined)
    return place.error(`${place.label} is missing. Add it: the text that selects this case.`);
  return (
    (isNumber(value) ? parseInteger(value)?.toString() : undefined) ??
    place.error(`${place.label} is ${describe(value)}, but must be text or a whole number.`)
  );
}

function readCases(list: Place, { readList }: ActivityScope): SwitchActivity['cases'] {
  const places = readItems(list);
  if (places.length > MAX_CASES)
    list.error(`"cases" has ${places.length} entries; the limit is ${MAX_CASES}. Split the Switch in two.`);
  const seen = new Set<string>();
  return places.flatMap((place) => {
    if (!read(place, shapes.switchCase)) return [];
    const activities = readList(place.at('activities'));
    const value = readCaseText(place.at('value'), place.at('value').value);
    if (value === undefined) return [];
    if (seen.has(value))
      place.at('value').error(`Another case has the "value" ${quote(value)} too. Change or remove one.`);
    seen.add(value);
    return [{ value, activities }];
  });
}
