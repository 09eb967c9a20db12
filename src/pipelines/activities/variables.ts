/** SetVariable, also of the pipeline's return value, and AppendVariable. */
import { isArrayOrObject, isNumber, type Json } from '../../model/json';
import { findByName } from '../../model/names';
import { convertToType } from '../../model/parameter-value';
import type {
  AppendVariableActivity,
  ParameterType,
  SetReturnValueActivity,
  SetVariableActivity,
} from '../../model/pipeline';
import { JobError } from '../../model/failure';
import { MAX_VALUE_BYTES, type RunValue } from '../../model/run-value';
import { MIN_EMBEDDED_SECRET_LENGTH } from '../../model/secrets';
import { isSecretName } from '../../secrets/names';
import type { ActivityRules, ControlEnding, Expressions } from '../activity-rules';
import { appendPart, combineValues, withVariable } from '../run-values';
import { refuseType } from '../typed-values';

const isText = (value: Json): boolean => value === null || typeof value === 'string';

/** Unlike a parameter, a variable converts nothing. Each row has the function that would. */
const TYPES: Record<ParameterType, [description: string, converter: string, fits: (value: Json) => boolean]> =
  {
    String: ['a string', 'string', isText],
    SecureString: ['a string', 'string', isText],
    Int: ['an integer', 'int', (value) => isNumber(value) && convertToType(value, 'Int') !== undefined],
    Float: ['a number', 'float', isNumber],
    Bool: ['true or false', 'bool', (value) => typeof value === 'boolean'],
    Array: ['an array', 'array() or json', Array.isArray],
    Object: ['an object', 'json', (value) => isArrayOrObject(value) && !Array.isArray(value)],
  };

function evaluateVariable(activity: SetVariableActivity, expressions: Expressions): RunValue {
  const { variable, variableType, isSecure } = activity;
  const result = expressions.evaluate(activity.value, 'value', isSecure || variableType === 'SecureString');
  const { value } = result;
  const [description, converter, fits] = TYPES[variableType];
  if (!fits(value))
    refuseType('value', `${description} for variable ${variable}`, value, `Convert it with ${converter}().`);
  if (variableType === 'Int') return { ...result, value: convertToType(value, 'Int')! };
  const looksSecret =
    isSecretName(variable) && typeof value === 'string' && value.length >= MIN_EMBEDDED_SECRET_LENGTH;
  return looksSecret ? expressions.evaluate(activity.value, 'value', true) : result;
}

function succeedWith(name: string, value: RunValue): ControlEnding {
  return { status: 'Succeeded', output: combineValues([value], ([each]) => ({ name, value: each! })) };
}

export const setVariableRules: ActivityRules<SetVariableActivity> = {
  type: 'SetVariable',

  evaluate(activity, context) {
    const { expressions, run } = context;
    const value = evaluateVariable(activity, expressions);
    const parts = [expressions.runScope.data.save(value)];
    context.changeRun({ variables: withVariable(run.variables, activity.variable, parts) });
    return succeedWith(activity.variable, value);
  },
};

export const setReturnValueRules: ActivityRules<SetReturnValueActivity> = {
  type: 'SetVariable',

  evaluate(activity, context) {
    const value = context.expressions.evaluate(activity.value, 'value', activity.isSecure);
    context.changeRun({ returnValue: context.expressions.runScope.data.save(value) });
    return succeedWith('pipelineReturnValue', value);
  },
};

export const appendVariableRules: ActivityRules<AppendVariableActivity> = {
  type: 'AppendVariable',

  evaluate({ variable, value: template }, context) {
    const { expressions, run } = context;
    const { data } = expressions.runScope;
    const value = expressions.evaluate(template, 'value');
    const added = data.save(combineValues([value], (values) => values));
    const parts = findByName(run.variables ?? [], variable)?.parts ?? [
      data.save(expressions.readVariable(variable)),
    ];
    if (parts.reduce((sum, { bytes }) => sum + bytes, added.bytes) > MAX_VALUE_BYTES)
      throw new JobError(
        'LimitExceeded',
        `Variable ${variable} would be over 4 MB. Collect large results in files.`,
      );
    context.changeRun({ variables: withVariable(run.variables, variable, appendPart(parts, added, data)) });
    return succeedWith(variable, value);
  },
};
