import { literal } from '../../src/model/template';
import { expression, linkedServices, pipeline, scheduled, spark, step } from '../support/v2-definitions';
import { dataset, expectRoundTrip, read, readClean, v1Activity, v1Pipeline } from './samples';

const at = (source: string) => ({ kind: 'at', source });
const after = (name: string) => ({ after: { [name]: 'Succeeded' } });
const YES = expression('@equals(1, 1)');

const wait = (name: string, more = {}) => step(name, 'Wait', { waitTimeInSeconds: 1 }, more);
const forEach = (name: string, activities: any, settings = {}, more = {}) =>
  step(name, 'ForEach', { items: [1], activities, ...settings }, more);
const until = (name: string, activities: any[], settings = {}) =>
  step(name, 'Until', { expression: YES, activities, ...settings });
const when = (name: string, ifTrueActivities: any[], settings = {}, more = {}) =>
  step(name, 'IfCondition', { expression: YES, ifTrueActivities, ...settings }, more);
const choose = (name: string, activities: any[], settings = {}) =>
  step(name, 'Switch', { on: '@pipeline().RunId', cases: [{ value: 'a', activities }], ...settings });
const set = (variableName: string, value: any, settings = {}, more = {}) =>
  step('Set', 'SetVariable', { variableName, value, ...settings }, more);
const call = (name: string, settings = {}, more = {}) =>
  step(
    `Run ${name}`,
    'ExecutePipeline',
    { pipeline: { referenceName: name, type: 'PipelineReference' }, waitOnCompletion: true, ...settings },
    more,
  );
const reads = (name: string, more = {}) =>
  spark('Reader', { args: [`@activity('${name}').output`], ...more });
const returns = (pairs: object) =>
  set(
    'pipelineReturnValue',
    Object.entries(pairs).map(([key, value]) => ({ key, value })),
    { setSystemVariable: true },
  );

const variables = { Text: { type: 'String' }, Count: { type: 'Integer' }, List: { type: 'Array' } };
const files = (activities: any[], ...others: any[]) => [
  ...linkedServices,
  pipeline('P', activities, { variables }),
  ...others,
];
const first = (activity: any, ...others: any[]) =>
  readClean(files([activity], ...others)).pipeline('P').activities[0];

describe('settings', () => {
  const inner = { kind: 'wait', name: 'W', dependsOn: [], seconds: literal(1) };

  test.each<[any, any]>([
    [
      forEach('A', [wait('W')]),
      { kind: 'forEach', items: literal([1]), batchCount: 20, activities: [inner] },
    ],
    [
      forEach(
        'A',
        [],
        { items: "@variables('List')", isSequential: 'true', batchCount: 5 },
        { userProperties: [] },
      ),
      { kind: 'forEach', items: at("@variables('List')"), batchCount: 1, activities: [] },
    ],
    [
      until('A', [wait('W')], { timeout: '90.00:00:00' }),
      { kind: 'until', expression: at(YES.value), timeout: literal('90.00:00:00'), activities: [inner] },
    ],
    [
      when('A', [wait('W')], { expression: 'True' }),
      { kind: 'ifCondition', expression: literal(true), ifTrueActivities: [inner], ifFalseActivities: [] },
    ],
    [
      step('A', 'Switch', {
        expression: 7,
        cases: [{ value: 7 }, { value: '' }],
        defaultActivities: [wait('W')],
      }),
      {
        kind: 'switch',
        on: literal('7'),
        cases: [
          { value: '7', activities: [] },
          { value: '', activities: [] },
        ],
        defaultActivities: [inner],
      },
    ],
    [step('A', 'Wait', { waitTimeInSeconds: '30' }), { kind: 'wait', seconds: literal(30) }],
    [
      step('A', 'filter', { items: '@range(0, 3)', condition: '@greater(item(), 1)' }),
      { kind: 'filter', items: at('@range(0, 3)'), condition: at('@greater(item(), 1)') },
    ],
    [
      step('A', 'Fail', { message: 'In @{pipeline().Pipeline}', errorCode: '500' }),
      { kind: 'fail', message: at('In @{pipeline().Pipeline}'), errorCode: literal('500') },
    ],
    [
      set('count', '3', {}, { name: 'A', policy: { timeout: '0.12:00:00', retry: 0, secureOutput: true } }),
      { kind: 'setVariable', variable: 'Count', variableType: 'Int', value: literal(3), isSecure: true },
    ],
    [
      step('A', 'AppendVariable', { variableName: 'list', value: '' }),
      { kind: 'appendVariable', variable: 'List', value: literal('') },
    ],
    [
      forEach('A', [step('C', 'Copy', {}), wait('A')], { items: 1 }, { state: 'Inactive' }),
      { kind: 'inactive', markAs: 'Succeeded', type: 'ForEach' },
    ],
  ])('are read: %#', (activity, expected) => {
    expect(first(activity)).toEqual({ name: 'A', dependsOn: [], ...expected });
  });

  const manyCases = Array.from({ length: 26 }, (_, value) => ({ value }));
  test.each<[any, string]>([
    [
      forEach('A', [], { items: '[1]' }),
      '"items" is "[1]", but must be a list, written [...], or an expression that gives one.',
    ],
    [
      forEach('A', [], { items: undefined }),
      '"items" is missing. Add it: a list, or an expression that gives one.',
    ],
    [forEach('A', [], { batchCount: 51 }), '"batchCount" is 51, but must be a whole number from 1 to 50.'],
    [forEach('A', {}), '"activities" must be a list, written [...].'],
    [when('A', [], { expression: expression('yes') }), '"expression" is "yes", but must be true or false.'],
    [when('A', [], { expression: expression('') }), '"expression" is empty. Fill it in.'],
    [until('A', [], { timeout: '91.00:00:00' }), '"timeout" is 91 d; the limit is 90 d. Shorten it.'],
    [
      until('A', [], { timeout: '00:00:00' }),
      '"timeout" is zero. Give a longer time, or remove it for the default.',
    ],
    [
      until('A', [], { timeout: 'soon' }),
      '"timeout" is "soon", but must be a timespan of zero or more, [d.]hh:mm:ss, such as 01:30:00.',
    ],
    [
      step('A', 'Wait', { waitTimeInSeconds: -1 }),
      '"waitTimeInSeconds" is -1, but must be a whole number from 0 to 7776000.',
    ],
    [
      choose('A', [], { on: undefined }),
      '"on" is missing. Add it: an expression that gives the value of a case.',
    ],
    [
      choose('A', [], { cases: manyCases }),
      '"cases" has 26 entries; the limit is 25. Split the Switch in two.',
    ],
    [
      choose('A', [], { cases: [{ value: 1 }, { value: '1' }] }),
      'Another case has the "value" "1" too. Change or remove one.',
    ],
    [choose('A', [], { cases: [{ value: 1.5 }] }), '"value" is 1.5, but must be text or a whole number.'],
    [set('Txt', 'a'), 'There is no variable "Txt". Did you mean "Text"?'],
    [set('Count', 'many'), 'The value of "Count" is not of its type, Int. Correct the value or the type.'],
    [set('Count', ''), '"value" is empty. Give it a value of type Int.'],
    [set('Text', undefined), '"value" is missing. Add it: a value, or an expression.'],
    [
      set('Text', "@concat(variables('text'), 'x')"),
      '"value" reads "Text", the variable that it sets. Set a second variable, and copy that back with another SetVariable.',
    ],
    [
      step('A', 'AppendVariable', { variableName: 'Text', value: 1 }),
      '"variableName" must name an Array, but "Text" is of type String. Change its type, or use SetVariable.',
    ],
    [
      returns({ n: { type: 'Int', content: 'x' } }),
      '"content" is "x", which is not of type Int. Correct it or its "type".',
    ],
    [{ ...wait('A'), type: 0 }, '"type" must be plain text, such as "HDInsightSpark".'],
  ])('are refused: %#', (activity, message) => {
    expect(read(files([activity])).errors).toEqual([message]);
  });

  test('a Fail without a code still runs', () => {
    const result = read(files([step('A', 'Fail', { message: 'No' })]));
    expect(result.warnings).toEqual([
      '"errorCode" is missing, so the activity fails with a standard one. Add it.',
    ]);
    expect(result.pipeline('P').activities[0].errorCode).toEqual(literal(''));
  });

  test('SetVariable gets a warning only in a parallel loop', () => {
    const inside = [when('If', [set('Text', '@item()')])];
    readClean(files([forEach('Each', inside, { isSequential: true })]));
    expect(read(files([forEach('Each', inside)])).warnings).toEqual([
      'The iterations of "Each" run side by side and share the variable "Text", so each may read another\'s value. Set "isSequential": true there, or use AppendVariable.',
    ]);
  });

  test('a return value is an object of its pairs', () => {
    const activity = returns({
      text: { type: 'String', content: 'a' },
      none: { type: 'Null' },
      list: {
        type: 'Array',
        content: [
          { type: 'Int', content: '2' },
          { type: 'Boolean', content: 'true' },
        ],
      },
      nested: {
        type: 'Object',
        content: [
          { key: 'share', value: { type: 'Float', content: 0.5 } },
          { key: 'run', value: { type: 'Expression', content: '@pipeline().RunId' } },
        ],
      },
    });
    expect(first(activity)).toEqual({
      kind: 'setReturnValue',
      name: 'Set',
      dependsOn: [],
      isSecure: false,
      value: {
        kind: 'object',
        entries: {
          text: literal('a'),
          none: literal(null),
          list: literal([2, true]),
          nested: { kind: 'object', entries: { share: literal(0.5), run: at('@pipeline().RunId') } },
        },
      },
    });
  });
});

describe('inner activities', () => {
  const move = 'Move it to a child pipeline, and run that with ExecutePipeline.';
  test.each<[any[], string]>([
    [[until('A', [forEach('B', [])])], `The ForEach "B" cannot be inside the Until "A". ${move}`],
    [[when('A', [until('B', [])])], `The Until "B" cannot be inside the IfCondition "A". ${move}`],
    [
      [forEach('L', [choose('A', [when('B', [])])])],
      `The IfCondition "B" cannot be inside the Switch "A". ${move}`,
    ],
    [
      [wait('W'), when('A', [wait('w')])],
      'Another activity elsewhere in this pipeline is named "w" too. Rename one.',
    ],
    [
      [wait('W'), when('A', [wait('X', after('W'))])],
      '"dependsOn" can name only activities of the same list, and "W" is in another. Put the dependency on the activity that holds the inner one.',
    ],
    [
      [until('A', [wait('X', after('Y')), wait('Y', after('X'))])],
      'These activities wait for each other in a cycle: X -> Y -> X. Remove one dependency.',
    ],
    [
      [
        until(
          'A',
          Array.from({ length: 500 }, (_, index) => wait(`W${index}`)),
        ),
      ],
      'The pipeline has 501 activities; the limit is 500. Split it.',
    ],
  ])('are refused: %#', (activities, message) => {
    expect(read(files(activities)).errors).toEqual([message]);
  });

  test('are reached by overrides through their names', () => {
    const activities = [forEach('Each', [choose('S', [spark('Job'), wait('W')])])];
    const overrides = {
      'P.Job.className': 'Main',
      'P.Each.W.waitTimeInSeconds': '9',
      'P.Each.items': '[4, 5]',
      'P.Each.batchCount': '2',
    };
    const result = readClean(files(activities), { overrides });
    expect(result.pipeline('P').activities[0]).toMatchObject({
      items: literal([4, 5]),
      batchCount: 2,
      activities: [
        { cases: [{ activities: [{ job: { className: literal('Main') } }, { seconds: literal(9) }] }] },
      ],
    });
    expectRoundTrip(result);
  });
});

describe('references', () => {
  test.each<[string, any[]]>([
    [
      'what is upstream of a container',
      [wait('W'), forEach('Each', [when('If', [reads('W')])], {}, after('W'))],
    ],
    ['the inside of an earlier branch', [choose('S', [wait('W')]), reads('w', after('S'))]],
    ['the last pass of an Until', [until('U', [when('If', [wait('W')])]), reads('W', after('U'))]],
    [
      "an Until's own activities",
      [until('U', [when('If', [wait('W')])], { expression: "@empty(activity('W'))" })],
    ],
    ['the same iteration', [forEach('Each', [when('If', [wait('W')]), reads('W', after('If'))])]],
    ['item() at any depth', [forEach('Each', [when('If', [spark('Job', { args: ['@item()'] })])])]],
  ])('may read %s', (_what, activities) => {
    readClean(files(activities));
  });

  const noItem =
    'item() has a value only in the activities inside a ForEach, and in the "condition" of a Filter. Move the expression there.';
  test.each<[any[], string]>([
    [
      [forEach('Each', [wait('W')]), reads('W', after('Each'))],
      'The activity "W" runs once for each item of "Each", so it cannot be read from outside that ForEach. Collect its results there with AppendVariable.',
    ],
    [
      [wait('W'), reads('W')],
      'The activity "W" need not have ended when this one starts. Add it to "dependsOn".',
    ],
    [
      [when('If', [wait('W')]), until('U', [reads('W')])],
      'The activity "W" need not have ended when this one starts. Add "If" to the "dependsOn" of "U".',
    ],
    [
      [when('If', [wait('W')], { ifFalseActivities: [reads('W')] })],
      'The activity "W" is in another branch, so it never runs together with this one. Read it in its own branch.',
    ],
    [
      [until('U', [wait('W')], { timeout: "@activity('W').output" })],
      'The activity "W" has not ended when this is evaluated. Read it in an activity that comes after it.',
    ],
    [[forEach('Each', [], { items: '@item()' })], noItem],
    [[step('F', 'Filter', { items: '@item()', condition: true })], noItem],
    [[until('U', [spark('Job', { args: ['@item()'] })])], noItem],
  ])('are refused: %#', (activities, message) => {
    expect(read(files(activities)).errors).toEqual([message]);
  });

  test('item() is refused in a default and in a trigger', () => {
    const computed = { variables: { v: { type: 'String', defaultValue: '@item()' } } };
    expect(read([pipeline('P', [wait('W')], computed)]).errors).toEqual([
      'The default of "v" uses item(), which has no value as a run begins. Set the variable inside the ForEach.',
    ]);
    const trigger = scheduled(
      'T',
      ['P'],
      { frequency: 'Day', startTime: '2026-01-01T00:00:00Z' },
      { p: '@item()' },
    );
    expect(
      read([pipeline('P', [wait('W')], { parameters: { p: { type: 'String' } } }), trigger]).errors,
    ).toEqual(['A trigger can use only trigger() and functions. Move the rest into the pipeline.']);
  });
});

describe('child pipelines', () => {
  const parameters = { Days: { type: 'Array' }, Mode: { type: 'String', defaultValue: 'full' } };
  const child = pipeline('Child', [wait('W')], { parameters });
  const chain = (length: number) =>
    Array.from({ length: length + 1 }, (_, index) =>
      pipeline(`C${index}`, [index < length ? call(`C${index + 1}`) : wait('W')]),
    );

  test('get their values as they are written', () => {
    expect(
      first(call('child', { parameters: { days: '[1]' } }, { policy: { secureInput: true } }), child),
    ).toEqual({
      kind: 'executePipeline',
      name: 'Run child',
      dependsOn: [],
      pipeline: 'Child',
      parameters: { Days: literal('[1]') },
      waitOnCompletion: true,
      secureInput: true,
    });
  });

  test('doubtful calls get warnings', () => {
    const result = read(
      files([call('Child', { waitOnCompletion: undefined, parameters: { Day: 1 } })], child),
    );
    expect(result.warnings).toEqual([
      '"waitOnCompletion" is missing, so the activity succeeds as soon as "Child" has started. Set it to true or false.',
      'Pipeline "Child" gets null for its parameter "Days", which has no default. Add it under "parameters" here.',
      'Pipeline "Child" has no parameter "Day", so it is ignored. Did you mean "Days"?',
    ]);
    const [{ waitOnCompletion, parameters }] = result.pipeline('P').activities;
    expect([waitOnCompletion, parameters]).toEqual([false, {}]);
  });

  test.each<[any[], string]>([
    [[], 'No pipeline is named "Child". Add its file, or correct the name.'],
    [[pipeline('Child', [set('Gone', 1)])], 'There is no variable "Gone". Declare it, or correct the name.'],
    [
      [dataset('Out', { linkedServiceName: 'Storage' }), v1Pipeline('Child', [v1Activity('Job', ['Out'])])],
      '"pipeline" names "Child", a v1 pipeline, which its datasets schedule. Write that pipeline for v2.',
    ],
    [
      [pipeline('Child', [when('If', [call('Other')])]), pipeline('Other', [call('Child')])],
      'These pipelines run each other in a cycle: Child -> Other -> Child. Remove one ExecutePipeline activity; to repeat work, use Until.',
    ],
  ])('a wrong one invalidates its parent: %#', (others, message) => {
    const result = read(files([call('Child')], ...others));
    expect([result.errors, result.pipeline('P')]).toEqual([[message], undefined]);
  });

  test('may be ten deep', () => {
    readClean(chain(10));
    const result = read(chain(12));
    expect([result.errors, result.warnings]).toEqual([
      [],
      [
        '"pipeline" starts a chain of 11 child pipelines; the limit is 10: C1 -> C2 -> C3 -> C4 -> C5 -> C6 -> C7 -> C8 -> C9 -> C10 -> C11 -> C12. The call past the limit will fail. Run some of them from a pipeline higher up.',
      ],
    ]);
  });

  test('what keeps one from running keeps its parents from running', () => {
    const result = read([
      pipeline('A', [when('If', [call('B')])]),
      pipeline('B', [call('C')]),
      pipeline('C', [forEach('Each', [step('Load', 'Copy', {})])]),
      pipeline('D', [call('E')]),
      pipeline('E', []),
      pipeline('F', [call('C', {}, { state: 'Inactive' })]),
    ]);
    const inChild =
      'The activity "Load" of its child pipeline "C" is of type Copy, which sparkslice does not run.';
    expect(
      result.pipelines.map(({ name, runnable, blockedBy }) => [
        runnable,
        blockedBy,
        result.pipeline(name).notRunnable,
      ]),
    ).toEqual([
      [false, ['Copy'], inChild],
      [false, ['Copy'], inChild],
      [false, ['Copy'], 'Its activity "Load" is of type Copy, which sparkslice does not run.'],
      [false, [], 'Its child pipeline "E" has no activities.'],
      [false, [], 'It has no activities.'],
      [true, [], undefined],
    ]);
  });
});

test('a secure flag on an activity that cannot have one gets a warning, unless it is false', () => {
  const withPolicy = (policy: object) =>
    read(
      files(
        [
          wait('Wait'),
          forEach('Each', [wait('A')]),
          until('Until', [wait('B')]),
          when('If', [wait('C')]),
          choose('Switch', [wait('D')]),
          step('Filter', 'Filter', { items: [1], condition: YES }),
          step('Fail', 'Fail', { message: 'No', errorCode: '1' }),
          step('Append', 'AppendVariable', { variableName: 'List', value: 'a' }),
          set('Text', 'a'),
        ].map((activity) => ({ ...activity, policy })),
      ),
    );
  for (const flag of ['secureInput', 'secureOutput']) {
    const { errors, warnings } = withPolicy({ [flag]: true });
    expect([errors, warnings]).toEqual([[], Array(8).fill(expect.stringContaining(`"${flag}" is ignored`))]);
  }
  expect(withPolicy({ secureInput: false, secureOutput: false }).warnings).toEqual([]);
});
