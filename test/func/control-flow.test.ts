/** One app runs all of these at once, each as a pipeline of its own. */
import { setTimeout as pause } from 'node:timers/promises';
import {
  appendVariable,
  count,
  COUNTER,
  declare,
  execute,
  fail,
  forEach,
  ifCondition,
  listStatuses,
  scriptByArguments,
  until,
  wait,
} from '../support/control-flow';
import { eventually } from '../support/host-process';
import { expression, linkedServices, pipeline, spark, step } from '../support/v2-definitions';
import { startWebServer } from '../support/web-server';
import { useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';

const after = (name: string, condition = 'Succeeded') => ({ after: { [name]: condition } });

describeWithFunc('control flow and web calls', () => {
  const app = useFuncApps()(({ activity, count }) =>
    activity === 'flaky' && count === 1 ? { outcome: 'fail' } : scriptByArguments({ args: [activity] }),
  );
  let server: Awaited<ReturnType<typeof startWebServer>>;
  const listRequests = (path: string) => server.requests.filter((request) => request.path === path);
  const start = async (name: string) => (await app.host.post(`pipelines/${name}/runs`)).runId;
  const whenEnded = (runId: string) =>
    eventually(async () => {
      const run = await app.host.get(`runs/${runId}`);
      return run.endedAt ? run : undefined;
    }, 1000);

  beforeAll(async () => {
    server = await startWebServer(async ({ path, body }) => {
      if (path === '/hook') {
        const callback = new URL(JSON.parse(body).callBackUri).pathname;
        void pause(2000).then(() => app.host.post(callback.slice('/api/'.length), { rows: 7 }));
      }
      return path === '/slow' ? { status: 202, headers: { Location: '/status' } } : { body: { at: path } };
    });
    app.onStop(server.stop);
    await app.startInstance({
      SPARKSLICE_REDIRECT_WEB: 'loopback',
      SPARKSLICE_PUBLIC_URL: 'https://app.example',
    });
    const post = (name: string, path: string, body: unknown, more = {}) =>
      step(name, 'WebActivity', { url: server.url + path, method: 'POST', body }, more);
    const callChild = (x: string) => execute('Call', 'Child', { x: expression(x) });
    await app.host.deploy([
      ...linkedServices,
      pipeline('Child', [spark('Work', { args: ['@pipeline().parameters.x'] })], {
        parameters: declare({ x: 'String' }),
      }),
      pipeline(
        'Tables',
        [
          forEach(
            'Loop',
            ['a', 'flaky', 'b'],
            [callChild('@item()'), appendVariable('Add', 'done', '@item()', after('Call'))],
          ),
          post(
            'Report',
            '/report',
            expression("@string(length(variables('done')))"),
            after('Loop', 'Failed'),
          ),
          fail('Stop', 'A table failed.', 'E1', after('Report')),
        ],
        { variables: declare({ done: 'Array' }) },
      ),
      pipeline('Web', [
        post('Slow', '/slow', {}),
        step('Hook', 'WebHook', { url: `${server.url}/hook`, method: 'POST', body: {} }, after('Slow')),
      ]),
      pipeline('Endless', [
        until('Loop', '@equals(1, 2)', [callChild("@concat('hang')")], { timeout: '00:00:20' }),
      ]),
      pipeline(
        'Passes',
        [
          until('Loop', "@equals(variables('i'), 1000)", [
            ...count(),
            ifCondition(
              'Rest',
              "@equals(mod(variables('i'), 250), 0)",
              [wait('Pause', 1)],
              [],
              after('Count'),
            ),
          ]),
        ],
        { variables: COUNTER },
      ),
    ]);
  });

  test.concurrent('a loop of children reports its failure, and a rerun repeats only that child', async () => {
    const failed = await whenEnded(await start('Tables'));
    expect([failed.error.code, listRequests('/report').map(({ body }) => body)]).toEqual(['E1', ['2']]);
    const rerun = await whenEnded(
      (await app.host.post(`runs/${failed.runId}/rerun`, { fromFailedActivities: true })).runId,
    );
    expect([rerun.status, rerun.variables.done.sort()]).toEqual(['Succeeded', ['a', 'b', 'flaky']]);
    expect(
      app
        .launched()
        .filter((name) => name !== 'hang')
        .sort(),
    ).toEqual(['a', 'b', 'flaky', 'flaky']);
  });

  test.concurrent('a 202 is followed, and a WebHook gets its callback', async () => {
    const run = await whenEnded(await start('Web'));
    expect(run.activities.map(({ output }) => output)).toMatchObject([{ at: '/status' }, { rows: 7 }]);
    expect([listRequests('/slow').length, listRequests('/hook').length]).toEqual([1, 1]);
  });

  test.concurrent("an Until's timeout stops its child's job", async () => {
    const run = await whenEnded(await start('Endless'));
    expect([run.error.code, listStatuses(run)]).toEqual(['TimedOut', ['Loop Failed', 'Call 1 Cancelled']]);
    expect(
      app.cluster.jobs.filter(({ request }) => request.args![0] === 'hang').map(({ outcome }) => outcome),
    ).toEqual(['killed']);
  });

  test.concurrent('an Until of 1,000 passes leaves a short history', async () => {
    const { runId, status, variables } = await whenEnded(await start('Passes'));
    const { historyEvents } = (await app.host.durable('GET', `instances/${runId}?showHistory=true`)).body;
    expect([status, variables.i]).toEqual(['Succeeded', 1000]);
    expect(historyEvents.length).toBeLessThan(30);
  });
});
