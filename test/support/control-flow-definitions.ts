/** Control-flow activities for tests. `after` maps an activity to a condition. */
import { expression, step } from './v2-definitions';

const toValue = (value: any) =>
  typeof value === 'string' && value.startsWith('@') ? expression(value) : value;

export const forEach = (name: string, items: any, activities: object[], { after, ...more }: any = {}) =>
  step(name, 'ForEach', { items: toValue(items), activities, ...more }, { after });

export const until = (name: string, test: string, activities: object[], { after, ...more }: any = {}) =>
  step(name, 'Until', { expression: expression(test), activities, ...more }, { after });

export const ifCondition = (
  name: string,
  test: string,
  ifTrueActivities: object[],
  ifFalseActivities: object[] = [],
  more = {},
) => step(name, 'IfCondition', { expression: expression(test), ifTrueActivities, ifFalseActivities }, more);

export const setVariable = (name: string, variableName: string, value: any, more = {}) =>
  step(name, 'SetVariable', { variableName, value: toValue(value) }, more);

export const appendVariable = (name: string, variableName: string, value: any, more = {}) =>
  step(name, 'AppendVariable', { variableName, value: toValue(value) }, more);

export const wait = (name: string, seconds: any, more = {}) =>
  step(name, 'Wait', { waitTimeInSeconds: toValue(seconds) }, more);

export const fail = (name: string, message: string, errorCode: string, more = {}) =>
  step(name, 'Fail', { message: toValue(message), errorCode: toValue(errorCode) }, more);

export const execute = (
  name: string,
  child: string,
  parameters = {},
  { waitOnCompletion = true, ...more }: any = {},
) =>
  step(
    name,
    'ExecutePipeline',
    { pipeline: { referenceName: child, type: 'PipelineReference' }, parameters, waitOnCompletion },
    more,
  );

/** Two activities that add one to the variable `i`, by way of `next`. The second is named `Count`. */
export const count = (after = {}) => [
  setVariable('Next', 'next', "@add(variables('i'), 1)", { after }),
  setVariable('Count', 'i', "@variables('next')", { after: { Next: 'Succeeded' } }),
];
export const COUNTER = { i: { type: 'Integer' }, next: { type: 'Integer' } };

/** `{name: 'String'}` as Data Factory declares parameters and variables. */
export const declare = (types: Record<string, string>) =>
  Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
