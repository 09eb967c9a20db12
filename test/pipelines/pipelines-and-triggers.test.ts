import { MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import { linkedServices, pipeline, scheduled, spark, tumbling } from '../support/v2-definitions';

const startApp = useApp();
const statuses = (run: any) =>
  Object.fromEntries(run.activities.map(({ name, status }: any) => [name, status]));
const failing = (names: string[]) => ({
  job: ({ args }: any) => ({ outcome: names.includes(args[0]) ? ('fail' as const) : ('succeed' as const) }),
});
/** Its job's argument is `<name> <the parameter at>`. */
const timed = (name: string, more = {}) =>
  pipeline(
    name,
    [spark('Job', { args: [`${name} @{formatDateTime(pipeline().parameters.at, 'MM-dd HH:mm')}`] })],
    { parameters: { at: { type: 'String' } }, ...more },
  );
const windowStart = { at: '@trigger().outputs.windowStartTime' };
const scheduledTime = { at: '@trigger().scheduledTime' };

async function runByHand(app: TestApp, path = 'pipelines/P/runs', body = {}) {
  const { runId } = await app.post(path, body);
  await app.untilIdle();
  return app.get(`runs/${runId}`);
}

describe('a pipeline', () => {
  test('follows all four conditions, and can be rerun from its failed activities', async () => {
    const broken = ['Main'];
    const app = await startApp({ cluster: failing(broken) });
    const activities = [
      spark('First'),
      spark('Main', { after: { First: 'Succeeded' }, args: ['Main', "@activity('First').output.jobId"] }),
      spark('Next', { after: { Main: 'Succeeded' } }),
      spark('OnFailure', { after: { Main: 'Failed' } }),
      spark('OnSkip', { after: { Next: 'Skipped' }, state: 'Inactive' }),
      spark('Always', { after: { Main: 'Completed' } }),
      spark('Last', { after: { Next: 'Succeeded' } }),
    ];
    await app.deploy([...linkedServices, pipeline('P', activities)]);
    const failed = await runByHand(app);
    expect(failed.status).toBe('Failed');
    expect(statuses(failed)).toEqual({
      First: 'Succeeded',
      Main: 'Failed',
      Next: 'Skipped',
      OnFailure: 'Succeeded',
      OnSkip: 'Inactive',
      Always: 'Succeeded',
      Last: 'Skipped',
    });

    broken.pop();
    const resumed = await runByHand(app, `runs/${failed.runId}/rerun`, { fromFailedActivities: true });
    expect(resumed).toMatchObject({ status: 'Succeeded', resumes: failed.runId });
    expect(app.launched().slice(4).sort()).toEqual(['Always', 'Last', 'Main', 'Next']);
    expect(app.cluster.jobs[4].request.args).toEqual(['Main', '0']);
  });

  test('starts each activity when its own dependencies end, not when a slower branch does', async () => {
    const app = await startApp({
      cluster: { job: ({ args }) => ({ runMs: args?.[0] === 'Slow' ? 3 * MINUTE : SECOND }) },
    });
    await app.deploy([
      ...linkedServices,
      pipeline('P', [spark('Slow'), spark('Quick'), spark('Then', { after: { Quick: 'Succeeded' } })]),
    ]);
    await runByHand(app);
    const getEnd = (name: string) =>
      app.cluster.jobs.find(({ request }) => request.args![0] === name)!.endedAt!;
    expect(getEnd('Then')).toBeLessThan(getEnd('Slow'));
  });

  test('checks and converts parameters, and fixes utcNow() and guid() once for each attempt', async () => {
    const app = await startApp({ cluster: failing(['6']) });
    const args = [
      '@add(pipeline().parameters.n, 1)',
      "@variables('v')",
      '@pipeline().RunId',
      '@guid()',
      '@utcNow()',
    ];
    const more = {
      parameters: { n: { type: 'Int' } },
      variables: { v: { type: 'String', defaultValue: 'x' } },
    };
    await app.deploy([
      ...linkedServices,
      pipeline('P', [spark('Job', { args, policy: { retry: 1, retryIntervalInSeconds: 45 } })], more),
    ]);
    for (const parameters of [{}, { n: 'five' }, { n: 1, m: 2 }]) {
      expect((await app.request('POST', 'pipelines/P/runs', { parameters })).body).toMatchObject({
        status: 400,
        field: expect.stringMatching(/^parameters\.[nm]$/),
      });
    }
    const run = await runByHand(app, 'pipelines/P/runs', { parameters: { N: '5' } });
    const [first, second] = app.cluster.jobs.map(({ request }) => request.args!);
    expect([run.parameters, first.slice(0, 3), second.slice(0, 3)]).toEqual([
      { n: 5 },
      ['6', 'x', run.runId],
      ['6', 'x', run.runId],
    ]);
    expect(second[3]).not.toBe(first[3]);
    expect(Date.parse(second[4]) - Date.parse(first[4])).toBe(46 * SECOND);
    expect(run.attempts[1].request.args).toEqual(second);
  });

  test('queues the runs beyond its concurrency, and a queued run can be cancelled', async () => {
    const app = await startApp({ cluster: { job: () => ({ runMs: 20 * SECOND }) } });
    await app.deploy([...linkedServices, pipeline('P', [spark('Job')], { concurrency: 1 })]);
    for (let count = 0; count < 3; count++) {
      await app.post('pipelines/P/runs');
      await app.advance(SECOND);
    }
    const [third, second] = await app.runs();
    expect(third).toMatchObject({
      status: 'Queued',
      reason: 'It is number 2 in the queue of pipeline P, whose concurrency is 1.',
    });
    await app.post(`runs/${second.runId}/cancel`);
    await app.untilIdle();
    expect((await app.runs()).map(({ status }) => status)).toEqual(['Succeeded', 'Cancelled', 'Succeeded']);
    expect(app.cluster.jobs[1].postedAt).toBeGreaterThanOrEqual(app.cluster.jobs[0].endedAt!);
  });

  test('with another kind of activity is refused, never pretended', async () => {
    const app = await startApp();
    await app.deploy([
      ...linkedServices,
      pipeline('P', [spark('Job'), { name: 'Move', type: 'Copy', typeProperties: {} }]),
    ]);
    expect((await app.request('POST', 'pipelines/P/runs')).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining('Copy'),
    });
  });
});

describe('a tumbling window trigger', () => {
  test('deploys stopped and says so, then backfills, waiting for another trigger and for itself', async () => {
    const app = await startApp({ now: '2026-01-01T03:05:00Z', cluster: failing(['Up 01-01 01:00']) });
    const dependsOn = [
      {
        type: 'TumblingWindowTriggerDependencyReference',
        referenceTrigger: { referenceName: 'Source', type: 'TriggerReference' },
      },
      { type: 'SelfDependencyTumblingWindowTriggerReference', offset: '-01:00:00' },
    ];
    const { diagnostics } = await app.deploy([
      ...linkedServices,
      timed('Up'),
      timed('Down'),
      tumbling(
        'Source',
        'Up',
        { delay: '00:10:00', retryPolicy: { count: 1, intervalInSeconds: 60 } },
        windowStart,
        'Stopped',
      ),
      tumbling('Sink', 'Down', { dependsOn, maxConcurrency: 5 }, windowStart),
    ]);
    expect(diagnostics.filter(({ message }: any) => /stopped/i.test(message))).toMatchObject([
      { file: 'Source.json' },
    ]);
    await app.advance(10 * SECOND);
    expect((await app.slices('Source'))[0].reason).toBe('Trigger Source is stopped; start it to go on.');
    await app.post('schedules/Source/start');
    await app.advance(30 * SECOND);
    expect(await app.states('Source')).toEqual([
      'Ready',
      'Waiting/Retry',
      'Waiting/ScheduleTime',
      'Waiting/ScheduleTime',
    ]);
    await app.advance(6 * MINUTE);
    expect(await app.states('Source')).toEqual(['Ready', 'Failed', 'Ready', 'Waiting/ScheduleTime']);
    expect((await app.get('schedules/Source/slices/2026-01-01T01:00:00Z')).runs).toHaveLength(2);
    expect(await app.states('Sink')).toEqual([
      'Ready',
      'Waiting/DatasetDependencies',
      'Waiting/DatasetDependencies',
      'Waiting/ScheduleTime',
    ]);
  });

  test('reruns a failed window from its failed activities', async () => {
    const broken = ['B'];
    const app = await startApp({ cluster: failing(broken) });
    await app.run([
      ...linkedServices,
      pipeline('P', [spark('A'), spark('B', { after: { A: 'Succeeded' } })]),
      tumbling('T', 'P', { endTime: '2026-01-01T01:00:00Z' }),
    ]);
    broken.pop();
    await app.post('schedules/T/rerun', { from: '2026-01-01', fromFailedActivities: true });
    await app.untilIdle();
    expect([app.launched(), await app.states('T')]).toEqual([['A', 'B', 'B'], ['Ready']]);
  });
});

describe('a schedule trigger', () => {
  const everyHour = { frequency: 'Hour', interval: 1, startTime: '2020-01-01T00:00:00Z' };

  test('fires from its activation on, once for each day across a change of the clocks and an outage', async () => {
    const app = await startApp({ now: '2026-03-06T12:00:00Z' });
    const recurrence = {
      frequency: 'Day',
      interval: 1,
      startTime: '2020-01-01T02:30:00',
      timeZone: 'Eastern Standard Time',
    };
    await app.run([...linkedServices, timed('P'), scheduled('T', ['P'], recurrence, scheduledTime)]);
    expect(await app.slices('T')).toMatchObject([
      { start: '2026-03-07T07:30:00Z', dueAt: '2026-03-07T07:30:00Z', substate: 'ScheduleTime' },
    ]);
    await app.jumpTo('2026-03-09T12:00:00Z');
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['P 03-07 07:30', 'P 03-08 07:00', 'P 03-09 06:30']);
  });

  test('starts and stops all its pipelines together, and passes over the firings in between', async () => {
    const app = await startApp({ now: '2026-01-01T00:30:00Z' });
    await app.deploy([
      ...linkedServices,
      timed('P'),
      timed('Q'),
      scheduled('T', ['P', 'Q'], everyHour, scheduledTime),
    ]);
    await app.jumpTo('2026-01-01T01:00:00Z');
    await app.post('schedules/T/stop');
    await app.jumpTo('2026-01-01T03:30:00Z');
    await app.post('schedules/T/start');
    await app.jumpTo('2026-01-01T04:00:00Z');
    await app.untilIdle();
    expect(app.launched().sort()).toEqual([
      'P 01-01 01:00',
      'P 01-01 04:00',
      'Q 01-01 01:00',
      'Q 01-01 04:00',
    ]);
    expect(await app.states('T.Q')).toEqual(['Ready', 'Skipped', 'Skipped', 'Ready', 'Waiting/ScheduleTime']);
  });

  test('does not make up the firings that it missed while it had ended', async () => {
    const app = await startApp({ now: '2026-01-01T00:30:00Z' });
    const deploy = (more = {}) =>
      app.run([
        ...linkedServices,
        timed('P'),
        scheduled('T', ['P'], { ...everyHour, ...more }, scheduledTime),
      ]);
    await deploy({ endTime: '2026-01-01T01:00:00Z' });
    await app.jumpTo('2026-01-01T03:30:00Z');
    await deploy();
    expect(await app.states('T')).toEqual(['Ready', 'Skipped', 'Skipped', 'Waiting/ScheduleTime']);
  });

  test('carries on when it comes back, and passes over only the firings of its absence', async () => {
    const app = await startApp({ now: '2026-01-01T00:30:00Z' });
    const pipelines = [...linkedServices, timed('P')];
    const deploy = (recurrence: object) =>
      app.deploy([...pipelines, scheduled('T', ['P'], recurrence, scheduledTime)]);
    await deploy(everyHour);
    await app.jumpTo('2026-01-01T01:00:00Z');
    await app.untilIdle();
    await app.post('pipelines/P/pause');
    await app.jumpTo('2026-01-01T02:30:00Z');
    await app.deploy(pipelines);
    await app.jumpTo('2026-01-01T03:10:00Z');
    await app.deploy([...pipelines, timed('Q')]);
    await app.jumpTo('2026-01-01T04:30:00Z');
    expect((await deploy(everyHour)).overdue).toEqual([]);
    await app.post('pipelines/P/resume');
    await app.untilIdle();
    expect(await app.states('T')).toEqual(['Ready', 'Ready', 'Skipped', 'Skipped', 'Waiting/ScheduleTime']);
    expect(app.launched()).toEqual(['P 01-01 01:00', 'P 01-01 02:00']);

    await app.deploy(pipelines);
    expect((await deploy({ ...everyHour, interval: 2 })).diagnostics).toMatchObject([
      { message: expect.stringContaining('The firings of T have changed') },
    ]);
    expect(await app.states('T')).toEqual(['Waiting/ScheduleTime']);
  });

  test('does not make up, when it comes back, the firings after its old end', async () => {
    const app = await startApp({ now: '2026-01-01T00:30:00Z' });
    const deploy = (more = {}) =>
      app.deploy([
        ...linkedServices,
        timed('P'),
        scheduled('T', ['P'], { ...everyHour, ...more }, scheduledTime),
      ]);
    await deploy({ endTime: '2026-01-01T01:30:00Z' });
    await app.jumpTo('2026-01-01T03:30:00Z');
    await app.untilIdle();
    await app.deploy(linkedServices);
    await deploy();
    await app.untilIdle();
    expect(await app.states('T')).toEqual(['Ready', 'Skipped', 'Skipped', 'Waiting/ScheduleTime']);
  });

  describe('with several pipelines', () => {
    const firing = (...targets: string[]) => [
      ...linkedServices,
      ...['P', 'Q', 'R'].map(timed),
      ...(targets.length > 0 ? [scheduled('T', targets, everyHour, scheduledTime)] : []),
    ];

    test.each([
      ['P', [['Q'], ['P', 'Q']]],
      ['Q', [['Q'], ['P', 'Q']]],
      ['P', [['Q', 'P']]],
      ['Q', [['Q', 'P']]],
      ['P', [['R', 'P', 'Q']]],
      ['P', [[], ['Q', 'P']]],
    ])('runs each firing once for each, with %s paused while [P, Q] becomes %j', async (paused, changes) => {
      const app = await startApp({ now: '2026-01-01T00:30:00Z' });
      await app.deploy(firing('P', 'Q'));
      await app.post(`pipelines/${paused}/pause`);
      await app.jumpTo('2026-01-01T01:10:00Z');
      await app.untilIdle();
      for (const targets of changes) {
        await app.deploy(firing(...targets));
        await app.untilIdle();
      }
      expect(app.launched()).toHaveLength(1);
      await app.post(`pipelines/${paused}/resume`);
      await app.untilIdle();
      expect(app.launched().sort()).toEqual(['P 01-01 01:00', 'Q 01-01 01:00']);
    });

    test.each([
      ['stop', []],
      ['start', ['P 01-01 01:00', 'Q 01-01 01:00']],
    ])('gives a pipeline that is put back the %s that it missed', async (action, launched) => {
      const app = await startApp({ now: '2026-01-01T00:30:00Z' });
      await app.deploy(firing('P', 'Q'));
      if (action === 'start') await app.post('schedules/T/stop');
      await app.deploy(firing('P'));
      await app.post(`schedules/T/${action}`);
      await app.deploy(firing('P', 'Q'));
      await app.jumpTo('2026-01-01T01:10:00Z');
      await app.untilIdle();
      expect(app.launched().sort()).toEqual(launched);
    });

    test('stays stopped where a new pipeline comes first', async () => {
      const app = await startApp();
      await app.deploy(firing('P'));
      await app.post('schedules/T/stop');
      await app.deploy(firing('Q', 'P'));
      expect((await app.get('schedules')).items).toMatchObject([{ stopped: true }, { stopped: true }]);
    });
  });

  test('says that it goes on running where only its file is changed to Stopped', async () => {
    const app = await startApp();
    const deploy = (state: string) =>
      app.deploy([...linkedServices, timed('P'), scheduled('T', ['P'], everyHour, scheduledTime, state)]);
    await deploy('Started');
    expect((await deploy('Stopped')).diagnostics).toMatchObject([
      { severity: 'warning', message: expect.stringContaining('Trigger T goes on running') },
    ]);
    expect((await deploy('Stopped')).diagnostics).toEqual([]);
  });

  test('follows a changed recurrence at once, without firing twice', async () => {
    const app = await startApp({ now: '2026-01-01T23:59:00Z' });
    const deploy = (recurrence: object) =>
      app.deploy([...linkedServices, timed('P'), scheduled('T', ['P'], recurrence, scheduledTime)]);
    await deploy({ ...everyHour, frequency: 'Day' });
    await app.jumpTo('2026-01-02T00:00:00Z');
    await deploy(everyHour);
    await app.jumpTo('2026-01-02T01:00:00Z');
    await app.untilIdle();
    expect(app.launched()).toEqual(['P 01-02 00:00', 'P 01-02 01:00']);
  });
});
