/** Runs a pipeline of control-flow activities to its end. */
import type { JobScript } from '../../src/local/simulator/types';
import { HOUR, type TestApp } from './app';
import { linkedServices, pipeline } from './v2-definitions';

export * from './control-flow-definitions';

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
