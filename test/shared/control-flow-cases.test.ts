/** Each case on the development host, in virtual time. */
import { useApp } from '../support/app';
import { scriptByArguments, whenEnded } from '../support/control-flow';
import { toFiles } from '../support/definitions';
import { linkedServices } from '../support/v2-definitions';
import { CASES, expectCase } from './control-flow-cases';

const startApp = useApp();

test.each(CASES)('$id', async (each) => {
  const app = await startApp({ cluster: { job: scriptByArguments } });
  await app.putBlob('jobs/cases/job.py');
  const { status } = await app.request('PUT', 'definitions', {
    files: toFiles([...linkedServices, ...each.pipelines]),
  });
  const started =
    status === 422 ? undefined : await app.post('pipelines/Main/runs', { parameters: each.parameters });
  const run = started && (await whenEnded(app, started.runId));
  expectCase(
    each,
    run,
    app.cluster.jobs.map(({ request }) => request.args!),
  );
});
