/** Control-flow activities for tests, and running a pipeline of them to its end. */
import type { JobScript } from '../../src/local/simulator/types';
import { HOUR, type TestApp } from './app';
import { expression, linkedServices, pipeline, step } from './v2-definitions';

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

/** A job fails if an argument is `fail`, and runs for a day if one is `hang`. */
export function scriptByArguments({ args = [] }: { args?: string[] }): JobScript {
  if (args.includes('hang')) return { runMs: 24 * HOUR };
  const stdout = `Traceback (most recent call last):\n  File "main.py", line 1, in <module>\nValueError: ${args.join(' ')}\n`;
  return args.includes('fail') ? { outcome: 'fail', stdout } : { stdout: `ran ${args.join(' ')}\n` };
}

export const listArguments = (app: TestApp) => app.cluster.jobs.map(({ request }) => request.args!.join(' '));

/** Deploys `Main` with these activities, beside `others`, and starts it. Gives the run's id. */
export async function startMain(
  app: TestApp,
  activities: object[],
  { given, others = [], ...more }: any = {},
) {
  await app.deploy([...linkedServices, pipeline('Main', activities, more), ...others]);
  return (await app.post('pipelines/Main/runs', { parameters: given })).runId as string;
}

export async function whenEnded(app: TestApp, runId: string, limitMs?: number) {
  await app.until(
    async () => (await app.runs('?limit=1000')).some((run) => run.runId === runId && run.endedAt),
    limitMs,
  );
  return app.get(`runs/${runId}`);
}

export const runMain = async (app: TestApp, activities: object[], more: any = {}) =>
  whenEnded(app, await startMain(app, activities, more));

/** Such as `Work 2 Failed`, for each activity. */
export const listStatuses = ({ activities }: any): string[] =>
  activities.map(({ name, iteration, status }: any) => [name, iteration ?? [], status].flat().join(' '));

export const findActivity = ({ activities }: any, name: string, iteration: number | null = null) =>
  activities.find((each: any) => each.name === name && each.iteration === iteration);
