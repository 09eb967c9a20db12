import * as fc from 'fast-check';
import {
  checkInstantExpression,
  dollarTemplate,
  evaluate,
  evaluateInstant,
  evaluateText,
  ExpressionError,
  MAX_EXPRESSION_LENGTH,
  neverMovesBackwards,
  findReferences,
} from '../../src/expressions';

const window = { start: Date.parse('2024-01-31T17:40:05Z'), end: Date.parse('2024-02-01T00:00:00Z') };
const run = (source) => evaluate(dollarTemplate(`$$${source}`), { window });

test.each([
  ['SliceStart', '2024-01-31T17:40:05Z'],
  [' windowend ', '2024-02-01T00:00:00Z'],
  ['Time.AddMinutes(WindowStart, 25)', '2024-01-31T18:05:05Z'],
  ['time.addhours(SliceEnd, - 3)', '2024-01-31T21:00:00Z'],
  ['Time.StartOfHour(SliceStart)', '2024-01-31T17:00:00Z'],
  ['Date.AddDays(SliceStart, -Date.DayOfWeek(SliceStart))', '2024-01-28T17:40:05Z'],
  ['Date.AddWeeks(SliceEnd, -2)', '2024-01-18T00:00:00Z'],
  ['Date.AddMonths(SliceStart, 1)', '2024-02-29T17:40:05Z'],
  ['Date.AddQuarters(SliceStart, 1)', '2024-04-30T17:40:05Z'],
  ["Date.AddYears(DateTime.From('2024-02-29'), -2000)", '0024-02-29T00:00:00Z'],
  ["Date.AddYears(DateTime.From('2024-02-29'), 1)", '2025-02-28T00:00:00Z'],
  ['Date.Day(SliceStart)', 31],
  ['Date.DayOfYear(SliceEnd)', 32],
  ['Date.DaysInMonth(SliceEnd)', 29],
  ['Date.StartOfDay(SliceStart)', '2024-01-31T00:00:00Z'],
  ['Date.EndOfDay(SliceEnd)', '2024-02-01T23:59:59Z'],
  ['Date.EndOfMonth(SliceEnd)', '2024-02-29T23:59:59Z'],
  ["Date.EndOfMonth(DateTime.From('9999-12-05'))", '9999-12-31T23:59:59Z'],
  ["DateTime.Ticks(DateTime.From('1970-01-01T00:00:00.001Z'))", 621355968000010000],
  ["Text.Format('{1:%M}/{0:dd}/{1:yy}', SliceStart, SliceEnd, 7)", '2/31/24'],
  ["Text.Format('{0}', SliceStart)", '1/31/2024 5:40:05 PM'],
  ['Text.Format(\'{{"day":{0:dd}}}\', SliceStart)', '{"day":31}'],
  ["Text.Format('d = \\'{0: HH:mm}\\' C:\\in', SliceStart)", "d = ' 17:40' C:\\in"],
  ["Text.Format('{0:D3} {0:00} {1:D2} [{0,3}|{2,-3}]', 7, -4, 'a')", '007 07 -04 [  7|a  ]'],
  ["Text.Format('{0}', '{1}$&')", '{1}$&'],
  ["Text.Format('t{0}', DateTime.Ticks(SliceEnd))", 't638423424000000000'],
])('$$%s', (source, expected) => {
  expect(run(source)).toBe(expected);
  expect(evaluateText(dollarTemplate(`$$${source}`), { window })).toBe(String(expected));
});

test.each(['', '$5', ' $$SliceStart', 'a$$b', '@utcNow()'])('%j is plain text', (text) => {
  expect(dollarTemplate(text)).toEqual({ kind: 'literal', value: text });
});

test.each([
  ['', /character 3: expected a function.*text ends/],
  ['WindowsStart', /character 3: WindowsStart is not a known variable. Did you mean WindowStart\?/],
  ['Date.AddDay(SliceStart, 1)', /Did you mean Date.AddDays\?/],
  ['constructor(1)', /not a known function/],
  ['Date.AddDays(SliceStart)', /in Date.AddDays\(\): it takes 2 arguments, but has 1/],
  ["Date.AddDays('2024-01-01', 1)", /argument 1 must be a date.*DateTime.From/],
  ['Date.AddDays(SliceStart, 0.5)', /must be whole/],
  ['Date.Day(SliceStart', /expected a comma or \)/],
  ['Date.Day($$SliceStart)', /character 12: no \$\$ belongs here/],
  ['-SliceStart', /needs an integer/],
  ["Text.Format('a\\')", /never closed/],
  ["Text.Format('a') + 'b'", /more text after/],
  ["Text.Format('{1}', SliceStart)", /uses \{1\}, but no argument/],
  ["Text.Format('{year}', SliceStart)", /For a brace write \{\{/],
  ["Text.Format('{0:H}', SliceStart)", /put % before it/],
  ["Text.Format('{0:yyyy}', Date.Day(SliceStart))", /an integer has a pattern/],
  ["Text.Format('{0,99999999999}', 1)", /limit of 5000000/],
  ["DateTime.From('2023-02-29')", /not a date/],
  ['-'.repeat(100) + '1', /nested more than 64/],
  ['1'.repeat(MAX_EXPRESSION_LENGTH), /the limit is 8192/],
])('error %# is found when the definition is read', (source, message) => {
  expect(() => dollarTemplate(`$$${source}`)).toThrow(ExpressionError);
  expect(() => dollarTemplate(`$$${source}`)).toThrow(message);
});

test('errors that depend on the slice', () => {
  expect(() => run('Date.AddYears(SliceStart, 8000)')).toThrow(/outside the years 1 to 9999/);
  expect(() => run(`Date.AddMonths(SliceStart, ${'9'.repeat(400)})`)).toThrow(/outside the years/);
  expect(() => run(`${"Text.Format('{0}{0}{0}{0}', ".repeat(30)}SliceEnd${')'.repeat(30)}`)).toThrow(/limit/);
  expect(() => evaluate(dollarTemplate('$$SliceEnd'), {})).toThrow(/SliceEnd has no value without a slice/);
});

test('references name each variable once', () => {
  expect(
    findReferences(dollarTemplate("$$Text.Format('', sliceend, -Date.Day(WindowStart), SliceEnd)")),
  ).toEqual([
    { scope: 'window', name: 'SliceEnd' },
    { scope: 'window', name: 'WindowStart' },
  ]);
});

describe("an input's startTime and endTime", () => {
  test('give an instant', () => {
    expect(evaluateInstant('Time.AddHours(SliceEnd, -1)', window)).toBe(window.end - 3_600_000);
    expect(() => checkInstantExpression('Date.Day(SliceStart)')).toThrow(/must give a date/);
    expect(() => checkInstantExpression('$$SliceStart')).toThrow(/character 1: no \$\$/);
  });

  test.each([
    ['SliceEnd', true],
    ['Date.EndOfMonth(Date.AddWeeks(Time.StartOfHour(SliceStart), -2))', true],
    ["Date.AddMonths(DateTime.From('2020-01-31'), 1)", true],
    ['Date.AddMonths(SliceStart, 1)', false],
    ['Date.AddDays(Date.AddYears(SliceStart, 1), 1)', false],
    ['Date.AddDays(SliceStart, -Date.DayOfWeek(SliceStart))', false],
    ["DateTime.From(Text.Format('{0:yyyy-MM-dd hh:mm}', SliceStart))", false],
  ])('neverMovesBackwards(%s) is %s', (source, expected) => {
    expect(neverMovesBackwards(source)).toBe(expected);
  });

  test('an expression that neverMovesBackwards() accepts is monotonic', async () => {
    const shifts = ['Time.AddHours', 'Date.AddDays', 'Date.AddWeeks', 'Date.AddMonths', 'Date.AddYears'];
    const layer = fc.constantFrom(
      ...['Time.StartOfHour', 'Date.StartOfDay', 'Date.EndOfDay', 'Date.EndOfMonth'].map(
        (name) => `${name}(_)`,
      ),
      ...shifts.flatMap((name) => ['1', '-5', '-Date.Day(SliceEnd)'].map((count) => `${name}(_, ${count})`)),
    );
    await fc.assert(
      fc.property(fc.array(layer, { maxLength: 3 }), (layers) => {
        const source = layers.reduce((inner, outer) => outer.replace('_', inner), 'SliceStart');
        fc.pre(neverMovesBackwards(source));
        const starts = Array.from({ length: 160 }, (_, step) => Date.UTC(2024, 0, 25, step * 7));
        const results = starts.map((start) => evaluateInstant(source, { start, end: start + 3_600_000 }));
        expect(results).toEqual(results.toSorted((a, b) => a - b));
      }),
      { seed: 1, numRuns: 150 },
    );
  });
});
