import { atTemplate, evaluate, evaluateText, ExpressionError, findReferences } from '../../src/expressions';

const scope = {
  pipeline: {
    RunId: 'run-7',
    parameters: {
      count: 3,
      'in-path': 'raw',
      flag: true,
      none: null,
      tree: { Leaves: [{ n: 1 }, { n: 2 }] },
      a: 1,
      A: 2,
    },
    globalParameters: { env: 'test' },
  },
  trigger: { outputs: { windowStartTime: '2024-05-06T07:00:00Z' } },
  variables: { Folder: 'out' },
  activities: { 'Clean up': { output: { exitCode: 0 }, status: 'Succeeded' } },
  linkedService: { host: 'spark-1' },
};

test.each<[any, unknown]>([
  ['@pipeline().parameters.count', 3],
  ['@{pipeline().parameters.count}', '3'],
  ['@ PIPELINE ( ) . runid \n', 'run-7'],
  ['@pipeline().parameters.in-path', 'raw'],
  ["@pipeline()['parameters'].tree.leaves[sub(2, 1)]['N']", 2],
  ['@pipeline().parameters.A', 2],
  ["@pipeline().parameters?.missing?['x']?[0]", null],
  ['@pipeline().parameters.tree.leaves?[9]', null],
  ['@pipeline()?.constructor', null],
  ["@activity('clean UP').Output.exitCode", 0],
  ["@{linkedService().host}/@{variables('folder')}/@{pipeline().globalParameters.env}", 'spark-1/out/test'],
  ["d=@{formatDateTime(trigger().outputs.windowStartTime, 'yyyyMMdd')}", 'd=20240506'],
  [
    '@{pipeline().parameters.flag}|@{pipeline().parameters.none}|@{pipeline().parameters.tree.leaves[0]}',
    'True||{"n":1}',
  ],
  ["a@b @{'}@{'} @@{x} c@@d", 'a@b }@{ @{x} c@@d'],
  ['@@at @{1}', '@at @{1}'],
  ["@'it''s'", "it's"],
  [{ Value: '@add(1, 2)', Type: 'expression' }, 3],
  [
    { a: ['@add(1, 2)', { value: '@{1}', type: 'Expression' }], '@b': 4 },
    { a: [3, '1'], '@b': 4 },
  ],
])('%j', (value, expected) => {
  expect(evaluate(atTemplate(value), scope)).toEqual(expected);
});

test.each<[any, unknown]>([
  ['wasb://jobs@account/x', 'wasb://jobs@account/x'],
  ['$$SliceStart', '$$SliceStart'],
  [' @guid()', ' @guid()'],
  ['@@guid()', '@guid()'],
  ['a @@{a} @@{b}', 'a @{a} @{b}'],
  ['@', '@'],
  [{ value: 'plain', type: 'Expression' }, 'plain'],
  [
    { value: 'x', type: 'SecureString' },
    { value: 'x', type: 'SecureString' },
  ],
  [
    [1, null, { a: '@@' }],
    [1, null, { a: '@' }],
  ],
])('%j needs no evaluating', (value, expected) => {
  expect(atTemplate(value)).toEqual({ kind: 'literal', value: expected });
});

test('only text with an expression in it has a length limit', () => {
  expect(atTemplate('x'.repeat(20_000)).kind).toBe('literal');
  expect(atTemplate('@{1}'.padEnd(8192)).kind).toBe('at');
  expect(() => atTemplate('@{1}'.padEnd(8193))).toThrow(/8193 characters; the limit is 8192/);
});

test('Spark gets strings as they are and the rest as JSON', () => {
  const texts = ['"a"', true, null, 1.5, { a: ["@ticks('1970-01-01')"] }].map((value) =>
    evaluateText(atTemplate(value), {}),
  );
  expect(texts).toEqual(['"a"', 'true', '', '1.5', '{"a":[621355968000000000]}']);
});

test('__proto__ is a key like any other, also after the template has been stored', () => {
  const stored = JSON.parse(JSON.stringify(atTemplate(JSON.parse('{"__proto__": {"x": "@add(1, 1)"}}'))));
  expect(JSON.stringify(evaluate(stored, {}))).toBe('{"__proto__":{"x":2}}');
  expect(JSON.stringify(evaluate(atTemplate(`@json('{"__proto__":1}')`), {}))).toBe('{"__proto__":1}');
});

test.each<[any, RegExp]>([
  ['@hunter2', /^(?!.*hunter2).*write @@/],
  ['@round(1)', /round is not a known function.$/],
  ["@concatt('a')", /character 2: concatt is not a known function. Did you mean concat\?/],
  ['@toString()', /not a known function/],
  ["x @{FormatNumber(1, 'D2')}", /character 5: FormatNumber\(\) cannot be used: it belongs to Logic Apps/],
  ['@triggerOutputs().windowEndTime', /write trigger\(\).outputs in its place/],
  ['@roundUp(1.5)', /is not a known function.$/],
  ['@pow(2, 3)', /is not a known function.$/],
  ["@convertToUtc(utcNow(), 'A.U.S. Central Standard Time')", /Did you mean AUS Central Standard Time\?/],
  ["@convertToUtc(utcNow(), 'W Europe Standard Time')", /Did you mean W. Europe Standard Time\?/],
  ["@convertToUtc(utcNow(), 'Eastern Daylight Time')", /Did you mean Eastern Standard Time\?/],
  ["@convertToUtc(utcNow(), 'Europe/Lisben')", /Did you mean Europe\/Lisbon\?/],
  ["@convertToUtc(utcNow(), 'UTC+3')", /not known. Use a name such as/],
  ["@formatDateTime(utcNow(), 'D', 'no such')", /locale is not known/],
  ['@utcNow(1, 2)', /takes 0 to 1 arguments, but has 2/],
  ['@concat()', /takes at least 1 argument,/],
  ["@concat('a', @guid())", /character 14: no @ belongs/],
  ['@concat("a")', /single quotes/],
  ["@concat('it''s)", /never closed/],
  ["@concat('a',)", /character 13: expected a call/],
  ['@add(1, 2) + 3', /no operators/],
  ['a @{guid()', /expected \} to close/],
  ['@pipeline().', /property's name/],
  ["@utcNow('H')", /put % before it/],
  ["@getPastTime(1, 'Days')", /unit must be/],
  ["@convertFromUtc(utcNow(), 'Pacific Time')", /zone is not known/],
  ["@guid('Q')", /N, D, B, P or X/],
  ["@json('{a}')", /not JSON. At character 3 of it: expected a colon/],
  [`@${'not('.repeat(65)}true${')'.repeat(65)}`, /nested more than 64/],
  [`@${'null['.repeat(65)}`, /nested more than 64/],
  [JSON.parse('['.repeat(99) + ']'.repeat(99)), /nested more than 64/],
  [{ conf: [1, '@nope()'] }, /^In \["conf"\]\[1\]: At character 2/],
])('error %# is found when the definition is read', (value, message) => {
  expect(() => atTemplate(value)).toThrow(ExpressionError);
  expect(() => atTemplate(value)).toThrow(message);
});

test.each([
  ['@pipeline().parameters.cuont', /character 23: there is no property cuont. Did you mean count\?/],
  ['@pipeline().RunIdd', /Did you mean RunId\?/],
  ['@pipeline().parameters.tree.leafs', /no property leafs. If it may be missing, put \?/],
  ['@pipeline().parameters.tree.leaves[2]', /no item at that index/],
  ['@pipeline().parameters.none.x', /null has no property x/],
  ['@pipeline().RunId.length', /a string cannot be indexed by the name length/],
  ["@variables('foldr')", /Did you mean Folder\?/],
  ["@activity('Load')", /no activity of that name has ended/],
])('%s fails when it is evaluated', (value, message) => {
  expect(() => evaluate(atTemplate(value), scope)).toThrow(message);
});

test.each([
  'pipeline()',
  'trigger()',
  'linkedService()',
  "variables('v')",
  "activity('a')",
  'utcNow()',
  'guid()',
])('%s needs its part of the scope', (source) => {
  expect(() => evaluate(atTemplate(`@${source}`), {})).toThrow(/has no value here. Use it in/);
});

test('references', () => {
  const template = atTemplate({
    a: "@{pipeline().Parameters.x.deep} @{pipeline()['parameters']['x']} @{pipeline().globalParameters.g}",
    b: [
      "@if(true, pipeline().RunId, activity('Load').output[variables('v')])",
      '@pipeline().parameters?.maybe',
    ],
    c: '@concat(trigger().outputs.windowEndTime, linkedService().host, variables(guid()), utcNow())',
  });
  expect(findReferences(template)).toEqual([
    { scope: 'parameters', name: 'x' },
    { scope: 'globalParameters', name: 'g' },
    { scope: 'pipeline', name: 'RunId' },
    { scope: 'activity', name: 'Load' },
    { scope: 'variables', name: 'v' },
    { scope: 'parameters', optionalName: 'maybe' },
    { scope: 'trigger', name: 'outputs', output: { name: 'windowEndTime', isConditional: false } },
    { scope: 'linkedService', name: 'host' },
    { scope: 'variables' },
    { scope: 'random' },
    { scope: 'now' },
  ]);
});
