import { HOUR_MS, LAST_INSTANT } from '../../src/model/time';
import {
  at,
  binding,
  entity,
  read,
  readClean,
  containing,
  tumbling,
  v1Factory,
  v2Activity,
  v2Factory,
} from './samples';

const after = (activity: string, condition = 'Succeeded') => ({
  dependsOn: [{ activity, dependencyConditions: [condition] }],
});
const withArgument = (argument: any) => ({ typeProperties: { arguments: [argument] } });
const recurring = (recurrence: any, pipelines = [binding('Etl')]) =>
  entity('Nightly', {
    type: 'ScheduleTrigger',
    runtimeState: 'Started',
    pipelines,
    typeProperties: { recurrence: { frequency: 'Week', startTime: '2024-03-01T08:00:00', ...recurrence } },
  });

describe('pipelines', () => {
  test('keep their graph, policy, parameters and variables', () => {
    const activities = [
      v2Activity('Job', {
        policy: { retry: 2, timeout: '24:00:00', secureInput: true },
        ...withArgument({ type: 'Expression', value: '@pipeline().globalParameters.env' }),
      }),
      v2Activity('Report', {
        ...after('job', 'completed'),
        ...withArgument("@activity('Job').output.jobId"),
      }),
      {
        name: 'Mail',
        type: 'WebActivity',
        state: 'Inactive',
        onInactiveMarkAs: 'Skipped',
        ...after('Report', 'Failed'),
      },
    ];
    const rest = {
      activities,
      concurrency: 2,
      parameters: { n: { type: 'int', defaultValue: '3' } },
      variables: { on: { type: 'Boolean' } },
    };
    const factoryFile = {
      name: 'acme-df',
      location: 'westeurope',
      properties: { globalParameters: { env: { type: 'string', value: 'prod' } } },
    };
    const result = readClean([...v2Factory({}, rest), factoryFile]);
    expect(result.factory).toMatchObject({ name: 'acme-df', globalParameters: { env: 'prod' } });
    expect(result.pipeline('Etl')).toMatchObject({
      concurrency: 2,
      needsWindow: false,
      parameters: [{ name: 'n', type: 'Int', defaultValue: 3 }],
      variables: { on: false },
      activities: [
        {
          job: {
            retry: { attemptsPerRound: 3, intervalMs: 30_000, rounds: 1 },
            timeoutMs: 24 * HOUR_MS,
            secureInput: true,
            arguments: [{ kind: 'at' }],
          },
        },
        { dependsOn: [{ activity: 'Job', conditions: ['Completed'] }], job: { timeoutMs: 12 * HOUR_MS } },
        { kind: 'inactive', markAs: 'Skipped' },
      ],
    });
  });

  test.each([
    ['@pipeline().parameters.dya', 'Did you mean "day"?'],
    ["@variables('v')", 'no variable "v"'],
    ['@pipeline().globalParameters.env', 'no global parameter'],
    ['@pipeline().RunNumber', 'pipeline()'],
    ["@activity('Job').output", '"Job" has not ended when this is evaluated'],
    ['@trigger().startTime', 'only in a trigger'],
    ["@concatt('a')", 'concat'],
  ])('refuse %s', (argument, cause) => {
    expect(
      read(v2Factory(withArgument(argument), { parameters: { day: { type: 'String' } } })).errors,
    ).toEqual(containing(cause));
  });

  test.each([
    [{ activities: [v2Activity('A', after('B')), v2Activity('B', after('A'))] }, 'A -> B -> A'],
    [{ activities: [v2Activity('A', after('Z'))] }, 'No activity here is named "Z"'],
    [{ activities: [v2Activity('A'), v2Activity('a')] }, 'Rename one'],
    [{ parameters: { n: { type: 'Int', defaultValue: 'three' } } }, 'not of its type, Int'],
  ])('refuse a broken graph or parameter (%#)', (pipeline, cause) =>
    expect(read(v2Factory({}, pipeline)).errors).toEqual(containing(cause)),
  );

  test('with another type of activity cannot run, and are started by no trigger', () => {
    const result = read([
      ...v2Factory({}, { activities: [{ name: 'Load', type: 'Copy' }, v2Activity('Job', after('Load'))] }),
      tumbling('Hourly'),
    ]);
    expect(result.errors).toEqual([]);
    expect(result.pipeline('Etl').notRunnable).toContain('"Load" is of type Copy');
    expect(result.schedule('Hourly').source.kind).toBe('marked');
  });

  test('stay v2 with a leftover start, and mix with v1', () => {
    const result = read([...v1Factory(), v2Factory({}, { start: '2020-01-01' })[2]]);
    expect(result.warnings).toEqual(containing('"start" is ignored'));
    expect(result.factory.pipelines.map(({ needsWindow }) => needsWindow)).toEqual([true, false]);
  });
});

describe('tumbling windows', () => {
  const on = (referenceName: string, rest = {}) => ({
    dependsOn: [
      { type: 'TumblingWindowTriggerDependencyReference', referenceTrigger: { referenceName }, ...rest },
    ],
  });
  const onItself = (offset: string, size?: string) => ({
    dependsOn: [{ type: 'SelfDependencyTumblingWindowTriggerReference', offset, size }],
  });
  const parameters = { from: { type: 'String' }, n: { type: 'Int', defaultValue: 1 } };

  test('count from an untruncated start', () => {
    const settings = { delay: '01:00:00', retryPolicy: { count: 2 }, ...onItself('-01:00:00') };
    const result = readClean([
      ...v2Factory({}, { parameters }),
      tumbling('Hourly', settings, { FROM: '@trigger().outputs.windowStartTime', n: '7' }),
    ]);
    const start = at('2024-03-01T00:10Z');
    expect(result.schedule('Hourly')).toMatchObject({
      grid: { kind: 'fixed', origin: start, stepMs: HOUR_MS },
      dueAt: 'end',
      trigger: { started: true },
    });
    expect(result.schedule('Hourly').source.producers).toEqual([
      {
        pipeline: 'Etl',
        period: { start, end: LAST_INSTANT },
        delayMs: HOUR_MS,
        concurrency: 2,
        order: 'OldestFirst',
        inputs: [{ schedule: 'Hourly', period: { kind: 'shifted', offsetMs: -HOUR_MS } }],
        parameters: {
          from: { kind: 'at', source: '@trigger().outputs.windowStartTime' },
          n: { kind: 'literal', value: 7 },
        },
        runRetry: { count: 2, intervalMs: 30_000 },
      },
    ]);
  });

  test.each([
    [[tumbling('A', on('B')), tumbling('B', on('A'))], 'A -> B -> A'],
    [[tumbling('A', onItself('-01:00:00', '02:00:00'))], 'A -> A'],
    [[tumbling('A', onItself('01:00:00'))], 'negative "offset"'],
    [[tumbling('A', on('Nightly')), recurring({})], 'no windows to wait for'],
    [[tumbling('A', { frequency: 'Day' })], 'Minute, Hour or Month'],
  ])('refuse %#', (triggers, cause) =>
    expect(read([...v2Factory(), ...triggers]).errors).toEqual(containing(cause)),
  );

  test('must bind the required parameters, with values of their type', () => {
    expect(read([...v2Factory({}, { parameters }), tumbling('A', {}, { n: 'x' })]).errors).toEqual(
      containing('needs its parameter "from"', 'not of its type'),
    );
  });

  test('are stopped unless they say Started', () => {
    const trigger = tumbling('A');
    delete trigger.properties.runtimeState;
    const result = read([...v2Factory(), trigger]);
    expect([result.schedule('A').trigger.started, result.warnings]).toEqual([
      false,
      containing('stopped when first deployed'),
    ]);
  });
});

describe('schedule triggers', () => {
  test('read local times, and give a schedule for each pipeline', () => {
    const recurrence = {
      timeZone: 'Eastern Standard Time',
      endTime: '2024-07-01T08:00:00',
      schedule: { hours: 18, minutes: [30, 0], weekDays: ['monday', 'Sunday'] },
    };
    const result = readClean([
      ...v2Factory(),
      entity('Other', { activities: [v2Activity('Job')] }),
      recurring(recurrence, [binding('Etl'), binding('Other')]),
    ]);
    expect(result.factory.schedules.map(({ name, trigger }) => [name, trigger?.name])).toEqual([
      ['Nightly', 'Nightly'],
      ['Nightly.Other', 'Nightly'],
    ]);
    const start = at('2024-03-01T13:00Z');
    expect(result.schedule('Nightly')).toMatchObject({
      dueAt: 'start',
      grid: {
        recurrence: {
          startTime: start,
          timeZone: 'America/New_York',
          hours: [18],
          minutes: [0, 30],
          weekDays: [0, 1],
        },
      },
      source: { producers: [{ period: { start, end: at('2024-07-01T12:00Z') + 1 }, concurrency: 100 }] },
    });
  });

  test.each([
    [{ timeZone: 'Mars Time' }, 'not a time zone'],
    [{ schedule: { monthDays: [1] } }, 'only with the frequency Month'],
    [{ schedule: { hours: [24] } }, 'from 0 to 23'],
  ])('refuse %j', (recurrence, cause) =>
    expect(read([...v2Factory(), recurring(recurrence)]).errors).toEqual(containing(cause)),
  );

  test('a trigger of another type gets a warning that it never fires', () => {
    expect(read([...v2Factory(), entity('After', { type: 'ChainingTrigger' })]).warnings).toEqual(
      containing('never fires'),
    );
  });
});

test.each([15, '15'])('the timespan %j means days, with a warning', (days) => {
  const result = read([...v2Factory({ policy: { timeout: days } }), tumbling('Hourly', { delay: days })]);
  expect(result.warnings).toEqual(
    containing(
      '"timeout" is a bare number, which means 15 days',
      '"delay" is a bare number, which means 15 days',
    ),
  );
  expect([result.errors, result.job.timeoutMs]).toEqual([[], 15 * 24 * HOUR_MS]);
});

test('a timespan of 0 needs no unit', () => {
  readClean([...v2Factory(), tumbling('Hourly', { delay: 0 })]);
});

describe('trigger().outputs', () => {
  const pipeline = v2Factory({}, { parameters: { from: { type: 'String' } } });
  const passing = (from: any) => [...pipeline, tumbling('Hourly', {}, { from })];
  const message = 'trigger().outputs has no "windowStart". It has windowStartTime and windowEndTime.';

  test.each<any>([
    '@trigger().outputs.windowStart',
    "@trigger()['Outputs']['windowStart']",
    '@trigger()?.outputs.windowStart',
    "day=@{formatDateTime(trigger().outputs.windowStart, 'yyyy')}",
    "@coalesce(trigger().outputs.windowStart, 'none')",
    { type: 'Expression', value: '@trigger().outputs.windowStart' },
  ])('%j is an error, since every run would fail', (from) => {
    expect(read(passing(from)).diagnostics).toMatchObject([
      {
        severity: 'error',
        file: 'Hourly.json',
        line: 12,
        path: 'properties.pipeline.parameters.from',
        message,
      },
    ]);
  });

  test.each([
    '@trigger().outputs?.windowStart',
    '@trigger().outputs.WINDOWENDTIME',
    '@string(trigger().outputs)',
  ])('%s is fine', (from) => void readClean(passing(from)));

  test('a wrong name that a run may skip is only a warning', () => {
    const from = '@coalesce(trigger().outputs.windowStartTime, string(trigger().outputs.windowStart))';
    expect(read(passing(from))).toMatchObject({ errors: [], warnings: containing(message) });
  });

  test.each([
    ['@trigger().outputs.windowStartTime', 1],
    ['@trigger()?.outputs.windowStartTime', 1],
    ['@trigger()?.outputs?.windowStartTime', 0],
  ])('in a schedule trigger, %s gives %i errors', (from, count) => {
    expect(read([...pipeline, recurring({}, [binding('Etl', { from })])]).errors).toEqual(
      containing(...Array(count).fill('A ScheduleTrigger has no trigger().outputs.')),
    );
  });
});

test.each([
  ['TumblingWindow', 'Did you mean "TumblingWindowTrigger"?'],
  ['Tumbling', 'Did you mean "TumblingWindowTrigger"?'],
  ['schedule', 'Did you mean "ScheduleTrigger"?'],
  ['Shedule', 'Did you mean "ScheduleTrigger"?'],
  ['ChainingTrigger', 'HTTP API'],
  ['BlobEventTrigger', 'Did you mean "BlobEventsTrigger"?'],
  ['Event', 'HTTP API'],
])('a trigger of type %s gets the advice %s', (type, advice) => {
  for (const runtimeState of ['Started', undefined]) {
    const trigger = entity('Hourly', { ...tumbling('Hourly').properties, type, runtimeState });
    expect(read([...v2Factory(), trigger])).toMatchObject({ errors: [], warnings: containing(advice) });
  }
});
