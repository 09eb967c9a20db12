import { findByName, sameName } from '../../../model/names';
import type {
  ActivityNode,
  AppendVariableActivity,
  Parameter,
  SetReturnValueActivity,
  SetVariableActivity,
} from '../../../model/pipeline';
import { literal, type Template } from '../../../model/template';
import { quote } from '../../message-text';
import { readTypedValue } from '../../parameters';
import type { Place } from '../../place';
import * as shapes from '../../shapes/activities';
import { parseBoolean, parseNumber } from '../../shapes/fields';
import { read, unwrapValue } from '../../shapes/read';
import { findNameError, readTemplate, type TemplateRules } from '../../templates';
import type { OutlineNode } from '../outline';
import { checkUnusedPolicy, readControlPolicy } from './policy';
import { readReturnValue } from './return-value';
import type { ActivityScope } from './scope';

const RETURN_VALUE = 'pipelineReturnValue';

export function readSetVariable(
  place: Place,
  node: ActivityNode,
  { rules, variables, containers }: ActivityScope,
): SetVariableActivity | SetReturnValueActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.setVariable);
  const { secureInput, secureOutput } = readControlPolicy(place);
  if (!fields) return undefined;
  const isSecure = secureInput || secureOutput;
  const [name, valuePlace] = [settings.at('variableName'), settings.at('value')];

  const isReturnValue = sameName(fields.variableName, RETURN_VALUE);
  if (isReturnValue && (fields.setSystemVariable || !findByName(variables, RETURN_VALUE)))
    return { kind: 'setReturnValue', ...node, value: readReturnValue(valuePlace, rules), isSecure };
  if (fields.setSystemVariable) {
    return name.error(
      `"variableName" is ${quote(fields.variableName)}, but the only system variable is ${RETURN_VALUE}. Name that, or remove "setSystemVariable".`,
    );
  }

  const variable = findVariable(name, fields.variableName, variables);
  if (!variable) return undefined;
  const loop = containers.find(isParallelLoop);
  if (loop) {
    name.warn(
      `The iterations of "${loop.name}" run side by side and share the variable "${variable.name}", so each may read another's value. Set "isSequential": true there, or use AppendVariable.`,
    );
  }
  const written = readValue(valuePlace, withoutVariable(rules, variable.name));
  const value = written && convertLiteral(valuePlace, written, variable);
  return (
    value && {
      kind: 'setVariable',
      ...node,
      variable: variable.name,
      variableType: variable.type,
      value,
      isSecure,
    }
  );
}

export function readAppendVariable(
  place: Place,
  node: ActivityNode,
  { rules, variables }: ActivityScope,
): AppendVariableActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.appendVariable);
  checkUnusedPolicy(place);
  const name = settings.at('variableName');
  const variable = fields && findVariable(name, fields.variableName, variables);
  const value = readValue(settings.at('value'), rules);
  if (variable && variable.type !== 'Array') {
    return name.error(
      `"variableName" must name an Array, but "${variable.name}" is of type ${variable.type}. Change its type, or use SetVariable.`,
    );
  }
  return variable && value && { kind: 'appendVariable', ...node, variable: variable.name, value };
}

function findVariable(place: Place, name: string, variables: Parameter[]): Parameter | undefined {
  const names = variables.map((each) => each.name);
  const problem = findNameError('variable', name, names);
  return problem ? place.error(problem) : findByName(variables, name);
}

function isParallelLoop({ type, place }: OutlineNode): boolean {
  const getSetting = (key: string): Place['value'] => unwrapValue(place.at('typeProperties', key).value);
  return (
    type === 'ForEach' &&
    parseBoolean(getSetting('isSequential') ?? null) !== true &&
    parseNumber(getSetting('batchCount') ?? null) !== 1
  );
}

function withoutVariable(rules: TemplateRules, variable: string): TemplateRules {
  return {
    ...rules,
    findError: (reference) =>
      reference.scope === 'variables' && sameName(reference.name ?? '', variable)
        ? `"value" reads "${variable}", the variable that it sets. Set a second variable, and copy that back with another SetVariable.`
        : rules.findError(reference),
  };
}

function readValue(place: Place, rules: TemplateRules): Template | undefined {
  return place.exists
    ? readTemplate(place, rules)
    : place.error('"value" is missing. Add it: a value, or an expression.');
}

function convertLiteral(place: Place, template: Template, { name, type }: Parameter): Template | undefined {
  if (template.kind !== 'literal') return template;
  const value = readTypedValue(place, name, type, template.value);
  if (value !== undefined) return literal(value);
  return template.value === ''
    ? place.error(`"value" is empty. Give it a value of type ${type}.`)
    : undefined;
}
