import { readFactory } from '../../src/definitions';
import { planRun, planSlices } from '../../src/pipelines/plan';
import { cli, definitionFiles, useWorkspace } from '../support/cli';
import {
  appendVariable,
  count,
  COUNTER,
  declare,
  execute,
  fail,
  forEach,
  ifCondition,
  setVariable,
  until,
  wait,
} from '../support/control-flow';
import { toFiles } from '../support/definitions';
import { expression, linkedServices, pipeline, spark, step, tumbling } from '../support/v2-definitions';

const workspace = useWorkspace();

function read(definitions: object[]) {
  const { factory, diagnostics } = readFactory({
    files: toFiles([...linkedServices, ...definitions]),
    purpose: 'check',
  });
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  return factory;
}

const plan = (activities: object[], { given = {}, others = [], ...more }: any = {}): any[] =>
  planRun(read([pipeline('Main', activities, more), ...others]), 'Main', given).activities;

/** Such as `Work 2 | Runs only if Check is true. | a b`, for each entry. */
const lines = (...args: Parameters<typeof plan>) =>
  plan(...args).map(({ name, iteration, condition, request, note, error }) =>
    [
      [name, iteration ?? []].flat().join(' '),
      condition,
      request?.args?.join(' '),
      note,
      error && `error: ${error}`,
    ]
      .filter(Boolean)
      .join(' | '),
  );

const job = (name: string, args: string[], after = {}) => spark(name, { args, after });
const get = (name: string, url = 'https://example.test/list', more = {}) =>
  step(name, 'WebActivity', { method: 'GET', url }, more);
const after = (name: string, condition = 'Succeeded') => ({ after: { [name]: condition } });
const returning = (value: string, more = {}) =>
  step(
    'Return',
    'SetVariable',
    {
      variableName: 'pipelineReturnValue',
      setSystemVariable: true,
      value: [{ key: 'path', value: { type: 'Expression', content: value } }],
    },
    more,
  );

describe('what is known', () => {
  it('unrolls a loop into a child, and reads its return value', () => {
    const child = pipeline(
      'Child',
      [
        job('Load', ['@pipeline().parameters.table']),
        returning('out/@{pipeline().parameters.table}', after('Load')),
      ],
      { parameters: declare({ table: 'String' }) },
    );
    const body = [
      job('Report', ["@activity('Run').output.pipelineReturnValue.path"], { Run: 'Succeeded' }),
      execute('Run', 'Child', { table: '@item()' }),
    ];
    const request = (arg: string) => ({
      file: 'wasbs://jobs@account.blob.core.windows.net/app/main.py',
      args: [arg],
      conf: {},
    });
    const type = 'HDInsightSpark';
    expect(plan([forEach('Loop', ['a', 'b'], body)], { others: [child] })).toEqual([
      { name: 'Load', type, pipeline: 'Child', calledBy: ['Run (iteration 1)'], request: request('a') },
      { name: 'Report', type, iteration: 1, request: request('out/a') },
      { name: 'Load', type, pipeline: 'Child', calledBy: ['Run (iteration 2)'], request: request('b') },
      { name: 'Report', type, iteration: 2, request: request('out/b') },
    ]);
  });

  it('lists a failure path with its condition, and nothing that can never run', () => {
    expect(
      lines([
        job('Work', ['w']),
        job('Catch', ["@activity('Work').error.message"], { Work: 'Failed' }),
        fail('Stop', 'No data.', '42', after('Catch')),
        job('Never', ['n'], { Stop: 'Succeeded' }),
      ]),
    ).toEqual([
      'Work | w',
      'Catch | Runs only if Work fails. | <error of Work> | Its request depends on the result of Work.',
      'Stop | Runs only if Work fails. | It fails with code 42: No data.',
    ]);
  });

  it('keeps what one path does to a variable from the other', () => {
    const activities = [
      job('Work', ['w']),
      setVariable('Good', 'v', 'good', after('Work')),
      job('Catch', ["@variables('v')"], { Work: 'Failed' }),
      setVariable('Bad', 'v', 'bad', after('Catch')),
      job('Next', ["@variables('v')"], { Good: 'Succeeded' }),
      job('Either', ["@variables('v')"], { Work: 'Completed' }),
    ];
    expect(lines(activities, { variables: { v: { type: 'String', defaultValue: 'none' } } })).toEqual([
      'Work | w',
      'Catch | Runs only if Work fails. | none',
      'Next | good',
      "Either | <variables('v')> | Its request depends on whether variable v is changed.",
    ]);
  });

  it('reports what would certainly fail', () => {
    const activities = [
      forEach('Loop', '@pipeline().parameters.text', [job('Inner', [])]),
      wait('Pause', '@sub(0, 1)'),
      job('Work', ['w']),
      job('Read', ["@activity('Work').output.rows"], { Work: 'Succeeded' }),
    ];
    expect(lines(activities, { parameters: declare({ text: 'String' }), given: { text: '[1]' } })).toEqual([
      'Loop | error: "items" must give an array, but gave a string. Text that holds JSON can be converted with json().',
      'Pause | error: "waitTimeInSeconds" must give a whole number from 0 to 7776000. Correct the expression, or its parameter.',
      'Work | w',
      'Read | error: "arguments[0]" cannot be evaluated. At character 25: there is no property rows. If it may be missing, put ? before the . or [.',
    ]);
  });
});

describe('what only a run knows', () => {
  it('shows the body of a loop once', () => {
    const body = [
      spark('Work', {
        args: ['@item()', "@concat('--n=', add(1, 2), ',', item().name)", "it's @{add(item().n, 1)}"],
        job: { rootPath: 'jobs/@{item().app}' },
      }),
      appendVariable('Add', 'all', 'x'),
    ];
    const entries = plan(
      [
        get('List'),
        forEach('Loop', "@activity('List').output.value", body, after('List')),
        job('Last', ["@length(variables('all'))"], { Loop: 'Succeeded' }),
      ],
      { variables: declare({ all: 'Array' }) },
    );
    expect(entries.slice(1)).toMatchObject([
      { request: null, note: 'Its items depend on the result of List, so its activities are shown once.' },
      {
        condition: 'Runs only if Loop has items.',
        iteration: undefined,
        request: {
          file: 'wasbs://jobs@account.blob.core.windows.net/<app of item of Loop>/main.py',
          args: ['<item of Loop>', '--n=3,<name of item of Loop>', "it's <add(item().n, 1)>"],
        },
      },
      { condition: undefined, request: { args: ["<length(variables('all'))>"] } },
    ]);
  });

  it('shows every branch', () => {
    const check = ifCondition(
      'Check',
      '@equals(dayOfWeek(utcNow()), 0)',
      [job('Full', ['@guid()'])],
      [fail('Stop', 'Not today.', '1')],
    );
    expect(lines([check, job('Next', ['n'], { Check: 'Succeeded' })])).toEqual([
      'Check | Its branch depends on the time, so every branch is shown.',
      'Full | Runs only if Check is true. | <guid()> | Its request depends on a random value.',
      'Stop | Runs only if Check is false. | It fails with code 1: Not today.',
      'Next | Runs only if Check succeeds. | n',
    ]);
  });

  it('shows the first pass of an Until', () => {
    const loop = until('Poll', "@activity('Ask').output.done", [get('Ask'), ...count()]);
    expect(
      lines([loop, job('Last', ["@variables('i')"], { Poll: 'Succeeded' })], { variables: COUNTER }),
    ).toEqual([
      'Ask 1',
      'Poll | Whether it repeats after pass 1 depends on the result of Ask.',
      "Last | <variables('i')> | Its request depends on the number of passes of Poll.",
    ]);
  });

  it('passes that on to a child', () => {
    const child = pipeline('Child', [job('Load', ['@int(pipeline().parameters.id)'])], {
      parameters: declare({ id: 'String' }),
    });
    expect(
      lines(
        [
          job('Work', ['w']),
          execute('Run', 'Child', { id: "@activity('Work').output.jobId" }, after('Work')),
        ],
        { others: [child] },
      ),
    ).toEqual([
      'Work | w',
      'Load | <int(pipeline().parameters.id)> | Its request depends on the result of Work.',
    ]);
  });

  it('does not guess a variable that parallel iterations set', () => {
    const body = [setVariable('Set', 'v', '@item()'), job('Work', ["@variables('v')"], { Set: 'Succeeded' })];
    const list = (isSequential: boolean) =>
      plan([forEach('Loop', ['a', 'b'], body, { isSequential })], {
        variables: declare({ v: 'String' }),
      }).map(({ request }) => request.args[0]);
    expect([list(true), list(false)]).toEqual([
      ['a', 'b'],
      ["<variables('v')>", "<variables('v')>"],
    ]);
  });

  it('shows a web call whose address is an output', () => {
    const call = step(
      'Tell',
      'WebActivity',
      {
        method: 'POST',
        url: "@activity('List').output.next",
        headers: { 'X-Id': 'n@{guid()}' },
        body: { at: '@utcNow()', n: 1 },
      },
      after('List'),
    );
    expect(plan([get('List'), call])[1].request).toEqual({
      method: 'POST',
      url: '<next of List>',
      headers: { 'X-Id': 'n<guid()>' },
      body: { at: '<utcNow()>', n: 1 },
    });
  });
});

describe('secrets', () => {
  const parameters = { key: { type: 'SecureString', defaultValue: 'stored-default' } };

  it.each([{}, { key: 'given-by-hand' }, { key: 'abc' }])('are not shown and decide nothing: %j', (given) => {
    const child = pipeline('Child', [job('Load', ['@pipeline().parameters.plain'])], {
      parameters: declare({ plain: 'String' }),
    });
    const activities = [
      setVariable('Set', 'v', '@pipeline().parameters.key'),
      job('Work', ["@variables('v')", "@base64(variables('v'))"], { Set: 'Succeeded' }),
      execute('Run', 'Child', { plain: '@pipeline().parameters.key' }),
      ifCondition('Check', "@equals(pipeline().parameters.key, 'x')", [
        fail('Stop', 'Key @{pipeline().parameters.key}', '1'),
      ]),
    ];
    expect(
      lines(activities, { parameters, given, variables: declare({ v: 'String' }), others: [child] }),
    ).toEqual([
      "Work | *** <base64(variables('v'))> | Its request depends on a secret.",
      'Load | ***',
      'Check | Its branch depends on a secret, so every branch is shown.',
      'Stop | Runs only if Check is true. | It fails with code 1: Key ***',
    ]);
  });

  it('are masked in web calls', () => {
    const call = (name: string, more = {}) =>
      step(
        name,
        'WebActivity',
        {
          method: 'POST',
          url: `https://example.test/${name}`,
          headers: { Authorization: 'Bearer abcdefgh' },
          body: { n: 1 },
        },
        more,
      );
    const calls = [
      call('Plain'),
      call('Secure', { policy: { secureInput: true } }),
      get('Hook', '@pipeline().parameters.key'),
    ];
    expect(plan(calls, { parameters }).map(({ request }) => request)).toEqual([
      {
        method: 'POST',
        url: 'https://example.test/Plain',
        headers: { Authorization: '***' },
        body: { n: 1 },
      },
      { method: 'POST', url: '***', headers: '***', body: '***' },
      { method: 'GET', url: '***', headers: {} },
    ]);
  });

  it('do not keep a list that holds some from being unrolled', () => {
    const loop = forEach('Loop', '@pipeline().parameters.all', [
      job('Work', ['@toUpper(item().name)', '@item().password']),
    ]);
    const given = { all: [{ name: 'a', password: 'first-login' }] };
    expect(lines([loop], { parameters: declare({ all: 'Array' }), given })).toEqual(['Work 1 | A ***']);
  });
});

describe('limits', () => {
  const endless = until('Loop', '@equals(1, 2)', count());

  it('leaves out most of a long loop, and goes on after it', () => {
    const all = lines([
      forEach('Loop', '@range(0, 100000)', [job('Work', ['@item()'])]),
      job('Last', ['l'], { Loop: 'Succeeded' }),
    ]);
    expect(all.slice(899)).toEqual([
      'Work 900 | 899',
      'Loop | The plan leaves out the last 99100 of its 100000 iterations.',
      'Last | l',
    ]);
  });

  it('stops an endless Until', () => {
    expect(lines([endless], { variables: COUNTER })).toEqual([
      expect.stringMatching(
        /^Loop \| It has not ended after pass \d{4}, and the plan leaves out the rest\.$/,
      ),
    ]);
  });

  it('lists at most 1,000 entries for a run', () => {
    const many = (make: (name: string) => object) => Array.from({ length: 35 }, (_, at) => make(`A${at}`));
    const all = lines(
      many((name) => execute(name, 'Child')),
      { others: [pipeline('Child', many(spark))] },
    );
    expect(all.slice(998)).toEqual([
      'A18 | A18',
      'Main | The run is too large to show in full, and the plan leaves out the rest.',
    ]);
  });

  it('bounds a plan of many slices', () => {
    const copy = until('Loop', '@equals(1, 2)', [setVariable('Copy', 'v', 'text '.repeat(20_000))]);
    const factory = read([
      pipeline('Main', [copy], { variables: declare({ v: 'String' }) }),
      tumbling('Hourly', 'Main', {}),
    ]);
    expect(planSlices(factory, { limit: 100 })[99].activities).toEqual([
      { name: 'Main', request: null, note: 'The plan is too large to show this run. Plan fewer slices.' },
    ]);
  });
});

test('the CLI prints iterations, children, notes and bodies', async () => {
  const call = step('Tell', 'WebActivity', {
    method: 'POST',
    url: 'https://example.test/',
    body: { at: [expression('@utcNow()')] },
  });
  const main = pipeline('Main', [
    forEach(
      'Loop',
      ['a'],
      [execute('Run', 'Child'), fail('Stop', 'Bad @{item()}.', '7', after('Run', 'Failed'))],
    ),
  ]);
  const cwd = workspace.folder(definitionFiles([main, pipeline('Child', [call])]));
  const { status, stdout } = await cli(['plan', '.', '--pipeline', 'Main'], { cwd });
  expect([status, ...stdout.trimEnd().split('\n')]).toEqual([
    0,
    'Main, manual run',
    '  Child / Tell, called by Run (iteration 1)',
    '    note: Its request depends on the time.',
    '    method    POST',
    '    url       https://example.test/',
    '    body      {"at":["<utcNow()>"]}',
    '  Main / Stop (iteration 1)',
    '    note: Runs only if Run fails.',
    '    note: It fails with code 7: Bad a.',
  ]);
});
