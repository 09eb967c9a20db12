import * as fc from 'fast-check';
import { atTemplate, evaluate, evaluateText, ExpressionError } from '../../src/expressions';
import { AT_FUNCTIONS } from '../../src/expressions/at/functions';
import { JsonNumber } from '../../src/model/json';

const scope = { now: Date.parse('2024-03-31T10:20:30.4Z'), seed: 'attempt-1' };
const run = (source) => evaluate(atTemplate(`@${source}`), scope);
const T = "'2024-01-31T22:15:07.1234567Z'";

test.each<[string, unknown]>([
  ["concat('n=', 2, null, true, 0.5, createArray('a'))", 'n=2True0.5["a"]'],
  ['concat(range(0, 2), createArray(range(5, 1)))', '[0,1][[5]]'],
  ["replace('a.A.a', 'a', '$&')", '$&.A.$&'],
  ["substring('sparkle', 2, 3)", 'ark'],
  ["substring('sparkle', 5)", 'le'],
  ["split('a--b--', '--')", ['a', 'b', '']],
  ["split('ab', '')", ['ab']],
  ["toUpper('straße é')", 'STRAßE É'],
  ["toLower(trim(' ÉA\t'))", 'éa'],
  ["indexOf('ßxAbab', 'aB')", 2],
  ["lastIndexOf('Abab', 'AB')", 2],
  ["indexOf('a', 'b')", -1],
  ["and(startsWith('Spark', 'sP'), endsWith('Spark', 'RK'))", true],

  ["contains('Spark', 'spark')", false],
  ['contains(createArray(1, range(0, 2)), createArray(0, 1))', true],
  [`contains(json('{"Key":null}'), 'Key')`, true],
  [`contains(json('{"Key":null}'), 'key')`, true],
  ["contains(json('{}'), 'constructor')", false],
  [
    "createArray(empty(null), empty(json('{}')), empty(createArray()), empty(' '))",
    [true, true, true, false],
  ],
  ["createArray(first(range(4, 3)), last('xyz'), first(''), length(range(0, 9)))", [4, 'z', '', 9]],
  ["join(createArray(1, null, 'b'), ', ')", '1, , b'],
  ['skip(take(range(0, 9), 4), 2)', [2, 3]],
  ["take('ab', 10)", 'ab'],
  ["union(createArray(2, 2, '2'), createArray(1, 2))", [2, '2', 1]],
  [`union(json('{"a":1,"b":1}'), json('{"b":2}'))`, { a: 1, b: 2 }],
  ['intersection(range(0, 5), range(2, 9), range(3, 9))', [3, 4]],
  [`intersection(json('{"a":1,"b":1}'), json('{"b":2}'))`, { b: 2 }],

  ["if(less(1, 1.5), 'kept', div(1, 0))", 'kept'],
  ["if(false, div(1, 0), 'other')", 'other'],
  ['and(false, div(1, 0))', false],
  ['or(false, true, div(1, 0))', true],
  ["coalesce(null, '', div(1, 0))", ''],
  [`equals(json('{"a":1,"b":[2]}'), json('{"b":[2],"a":1}'))`, true],
  [
    "createArray(equals('a', 'A'), equals('1', 1), equals(false, 0), equals(null, ''))",
    [false, false, true, false],
  ],
  [
    "createArray(greater('b', 'a'), greater(9, 10), greaterOrEquals(2, 2.0), not(lessOrEquals(3, 2)))",
    [true, false, true, true],
  ],

  [`string(json('{ "a": [1, true, null] }'))`, '{"a":[1,true,null]}'],
  [
    "createArray(int(' -007 '), int(4.0), float('1e-3'), bool('FALSE'), bool(-1))",
    [-7, 4, 0.001, false, true],
  ],
  ["json('{''a'': \"\\u00e9\\n\\\"\"}')", { a: 'é\n"' }],
  ["array('a')", ['a']],
  ["base64('é')", 'w6k='],
  ["concat(base64ToString('w6k='), decodeBase64('YQ=='))", 'éa'],
  ["dataUriToString(dataUri('é, a'))", 'é, a'],
  ["dataUriToString('data:,a%20b')", 'a b'],
  ["uriComponent('é (a)~!')", '%C3%A9%20%28a%29~%21'],
  ["uriComponentToString('%C3%a9+100%')", 'é 100%'],
  ["decodeUriComponent(encodeUriComponent('a/%41'))", 'a/%41'],

  ['createArray(div(7, 2), div(-7, 2), div(7.0, 2), div(float(7), 2), mod(-7, 4))', [3, -3, 3.5, 3.5, -3]],
  ['sub(mul(add(.5, 1), 4), 1)', 5],
  ['createArray(min(3, -1.5, 2), max(range(3, 4)))', [-1.5, 6]],

  ['utcNow()', '2024-03-31T10:20:30.4000000Z'],
  ["getPastTime(1, 'month', 'yyyyMMdd')", '20240229'],
  ["getFutureTime(2, 'Week', 's')", '2024-04-14T10:20:30'],
  [`addSeconds(${T}, -8)`, '2024-01-31T22:14:59.1234567Z'],
  [`addDays(addHours(addMinutes(${T}, 45), 1), 28, 'u')`, '2024-02-29 00:00:07Z'],
  [`addToTime(${T}, 3, 'Month', 'd')`, '4/30/2024'],
  [`subtractFromTime(${T}, 24, 'Year', 'yyyy')`, '2000'],
  [`startOfHour(${T})`, '2024-01-31T22:00:00.0000000Z'],
  [`startOfMonth(${T})`, '2024-01-01T00:00:00.0000000Z'],
  ["startOfDay('2024-05-06 07:08')", '2024-05-06T00:00:00.0000000'],
  ["formatDateTime('2024-05-06T01:00:00+02:00')", '2024-05-05T23:00:00.0000000+00:00'],
  [`createArray(dayOfMonth(${T}), dayOfWeek(${T}), dayOfYear('2024-12-31'))`, [31, 3, 366]],
  [`convertFromUtc(${T}, 'India Standard Time')`, '2024-02-01T03:45:07.1234567'],
  ["convertToUtc('2024-07-01T12:00', 'W. Europe Standard Time')", '2024-07-01T10:00:00.0000000Z'],
  [
    "convertTimeZone('2024-07-01T12:00', 'Tokyo Standard Time', 'America/New_York', 's')",
    '2024-06-30T23:00:00',
  ],

  [`ticks(${T})`, new JsonNumber('638423361071234567')],
  [`add(ticks(${T}), 1)`, new JsonNumber('638423361071234568')],
  [`div(sub(ticks(${T}), ticks('1970-01-01')), 10000000)`, 1706739307],
  [`greater(add(ticks(${T}), 1), ticks(${T}))`, true],
  [`equals(add(ticks(${T}), 1), ticks(${T}))`, false],
  ["string(json('[638423361071234567]'))", '[638423361071234567]'],
  ["sub('638423361071234567', int('638423361071234560'))", 7],
])('%s', (source, expected) => {
  expect(run(source)).toEqual(expected);
});

test.each([
  [
    'toUpper(1)',
    /character 2, in toUpper\(\): argument 1 must be a string, but is an integer. Convert it with string\(\)/,
  ],
  ["concat('a', add('1', 2))", /^At character 14, in add\(\): argument 1 must be a number/],
  ['length(null)', /coalesce/],
  ["if('true', 1, 2)", /must be a boolean/],
  ["greater(1, 'a')", /argument 2 must be a number/],
  ["substring('abc', 2, 2)", /within the text/],
  ["take('abc', -1)", /negative/],
  ["replace('a', '', 'b')", /empty/],
  ['mod(1, 0)', /divisor is zero/],
  ['div(1.5, 0)', /divisor is zero/],
  ['add(9223372036854775807, 1)', /too large/],
  ['mul(1e308, 10)', /too large/],
  ['max(createArray())', /empty/],
  ["int('1.5')", /whole number/],
  ["float('')", /a number or its digits/],
  ["bool('yes')", /'true' or 'false'/],
  ["base64ToString('a*b=')", /not base64/],
  ["dataUriToString('text')", /not a data URI/],
  ['rand(3, 2)', /below the minimum/],
  [`addDays(${T}, 1.5)`, /must be an integer/],
  [`addToTime(${T}, 9000000000000000000, 'Month')`, /outside the years/],
])('%s is refused', (source, message) => {
  expect(() => run(source)).toThrow(message);
});

describe('results are bounded', () => {
  const repeated = (times) => `${'replace('.repeat(times)}'a'${", 'a', 'aaaaaaaaaa')".repeat(times)}`;
  const fiveMillion = `replace(${repeated(6)}, 'a', 'aaaaa')`;
  test.each([
    ['range', 'range(0, 100001)', /from 0 to 100000/],
    ['replace', repeated(40), /limit of 5000000/],
    ['one large replace', `replace(${repeated(5)}, 'a', ${repeated(5)})`, /limit of 5000000/],
    ['join', `join(range(0, 100000), ${repeated(5)})`, /limit of 5000000/],
    ['concat', `concat(${fiveMillion}, 'a')`, /limit of 5000000/],
    ['createArray', `createArray(${fiveMillion}, 'a')`, /limit of 5000000/],
    ['interpolation', `{${fiveMillion}}a`, /limit of 5000000/],
    ['total work', `${'trim('.repeat(20)}${fiveMillion}${')'.repeat(20)}`, /characters in all/],
    ['a slow search', `lastIndexOf(${repeated(5)}, concat(${repeated(4)}, 'b'))`, /too long to search/],
    ['deep JSON', `json(replace(${repeated(5)}, 'a', '['))`, /nested more than 64/],
  ])('%s', (_, source, message) => {
    expect(() => run(source)).toThrow(message);
  });
});

describe('guid() and rand()', () => {
  const template = atTemplate(['@guid()', '@guid()', '@{guid()} @{guid()}']);
  const guids = (seed, place) => (evaluate(template, { seed }, place) as string[]).join(' ').split(' ');

  test('repeat within a scope, and differ by call, place and seed', () => {
    expect(guids('a', 'x')).toEqual(guids('a', 'x'));
    const all = [...guids('a', 'x'), ...guids('a', 'y'), ...guids('b', 'x')];
    expect(new Set(all).size).toBe(12);
    for (const guid of all)
      expect(guid).toMatch(/^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
  });

  test.each([
    ['n', /^[\da-f]{32}$/],
    ['B', /^\{[\da-f-]{36}\}$/],
    ['P', /^\([\da-f-]{36}\)$/],
    ['X', /^\{0x\w{8},0x\w{4},0x\w{4},\{(0x\w\w,){7}0x\w\w\}\}$/],
  ])('format %s', (format, pattern) => {
    expect(run(`guid('${format}')`)).toMatch(pattern);
  });

  test('rand() reaches every value below the maximum', () => {
    const draws = Array.from({ length: 60 }, (_, seed) =>
      evaluate(atTemplate('@rand(-1, 2)'), { seed: `${seed}` }),
    );
    expect(new Set(draws)).toEqual(new Set([-1, 0, 1]));
  });
});

test('json() and string() undo each other', async () => {
  await fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 4 }), (value) => {
      const text = JSON.stringify([value]);
      expect(evaluateText(atTemplate("@json(variables('v'))"), { variables: { v: text } })).toBe(text);
    }),
    { seed: 2, numRuns: 300 },
  );
});

test('no function, whatever it is given, fails with another error or shows a value', async () => {
  const values = [
    'hunter2',
    '%hunter2%',
    '{"hunter2',
    'UTC',
    '2024-01-01',
    3,
    -1,
    0.5,
    1e300,
    true,
    null,
    ['hunter2'],
    { hunter2: 1 },
  ];
  const choices = values.map((_, index) => `pipeline().parameters.p[${index}]`);
  const hidden = { ...scope, pipeline: { parameters: { p: values } }, variables: {}, activities: {} };
  const messages = new Set();
  for (const [name, { minArguments: least, maxArguments: most }] of Object.entries(AT_FUNCTIONS)) {
    const args = fc.array(fc.constantFrom(...choices), { minLength: least, maxLength: Math.min(most, 4) });
    for (const sample of await fc.sample(args, { seed: 3, numRuns: 60 })) {
      for (const suffix of ['', '.other', `[${choices[0]}]`]) {
        try {
          evaluate(atTemplate(`@${name}(${sample.join()})${suffix}`), hidden);
        } catch (error) {
          if (!(error instanceof ExpressionError)) throw error;
          messages.add(error.message);
        }
      }
    }
  }
  expect(messages.size).toBeGreaterThan(100);
  expect([...messages].filter((message: string) => /hunter2/i.test(message))).toEqual([]);
});
