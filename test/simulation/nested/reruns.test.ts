import { startManualRun } from '../../../src/api/routes/manual-runs';
import { MINUTE_MS } from '../../../src/model/time';
import { requestCancel } from '../../../src/steps/shared/cancel';
import { findReusableActivities } from '../../../src/steps/shared/new-run';
import { forEach, scriptByArguments } from '../../support/control-flow';
import * as v2 from '../../support/v2-definitions';
import { Scenario } from '../scenario';

async function startScenario(items: string[]) {
  const system = new Scenario({ cluster: { job: scriptByArguments } });
  const loop = forEach('Each', '@pipeline().parameters.items', [v2.spark('Work', { args: ['@item()'] })], {
    isSequential: true,
  });
  const parameters = { items: { type: 'Array', defaultValue: items } };
  await system.deploy([...v2.linkedServices, v2.pipeline('Main', [loop], { parameters, concurrency: 1 })]);
  const start = (parameters = {}) =>
    system.perform((context) => startManualRun(context, 'Main', { parameters }));
  const resume = (runId: string) =>
    system.perform(async (context) => {
      const inherited = await findReusableActivities(context, (await context.store.runs.get(runId))!);
      return startManualRun(context, 'Main', { inherited });
    });
  const whenEnded = async (runId: string) => {
    await system.until(() => system.runs().find((run) => run.runId === runId)?.result);
    return runId;
  };
  const cancel = async (runId: string) => {
    await system.perform((context) => requestCancel(context, runId, 'Stop.'));
    return whenEnded(runId);
  };
  const listJobs = () => system.cluster.jobs.map(({ request }) => request.args![0]);
  return { system, start, resume, whenEnded, cancel, listJobs };
}

test('a rerun that is cancelled in the queue passes on what it would have kept', async () => {
  const { system, start, resume, whenEnded, cancel, listJobs } = await startScenario(['one', 'fail']);
  const failed = await whenEnded(await start());
  const blocker = await start({ items: ['hang'] });
  await system.run(MINUTE_MS);
  const queued = await cancel(await resume(failed));
  await cancel(blocker);
  await whenEnded(await resume(queued));
  expect(listJobs()).toEqual(['one', 'fail', 'hang', 'fail']);
});

test('a rerun that is cancelled inside a loop passes on the iterations that it had not reached', async () => {
  const { system, start, resume, whenEnded, cancel, listJobs } = await startScenario(['fail', 'two']);
  const rerun = await resume(await whenEnded(await start()));
  await system.until(() => listJobs().length === 3);
  await whenEnded(await resume(await cancel(rerun)));
  expect(listJobs()).toEqual(['fail', 'two', 'fail', 'fail']);
});
