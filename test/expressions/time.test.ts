import * as fc from 'fast-check';
import { IANAZone } from 'luxon';
import { WINDOWS_TO_IANA_MAP } from 'windows-iana';
import {
  checkDateFormat,
  formatDotNetDate,
  formatDuration,
  toIanaZone,
  parseDateTime,
  parseLocalDateTime,
  parseTimespan,
} from '../../src/expressions';
import { offsetMsAt } from '../../src/expressions/time/zone-clocks';
import { DAY_MS, FIRST_INSTANT, HOUR_MS, LAST_INSTANT } from '../../src/model/time';

const anyInstant = fc.bigInt(BigInt(FIRST_INSTANT), BigInt(LAST_INSTANT)).map(Number);

test.each([
  ['y yy yyy yyyy yyyyy', '4 04 2004 2004 02004'],
  ['M MM MMM MMMM/d dd ddd dddd', '3 03 Mar March/7 07 Sun Sunday'],
  ['H HH h hh m mm s ss t tt hhh', '0 00 12 12 5 05 9 09 A AM 12'],
  ['f ff fffffff FFFFFFF', '0 04 0400000 04'],
  ['ss.F|ss.FF', '09|09.04'],
  ['K z zz zzz g', 'Z +0 +00 +00:00 A.D.'],
  ['%M', '3'],
  [`'day'=d "it's" \\h 'a\\'b' \\\\ T`, "day=7 it's h a'b \\ T"],
  ['M', 'March 7'],
  ['d', '3/7/2004'],
  ['O', '2004-03-07T00:05:09.0400000Z'],
  ['R', 'Sun, 07 Mar 2004 00:05:09 GMT'],
  ['', '3/7/2004 12:05:09 AM'],
])('the date format %j', (format, expected) => {
  expect(formatDotNetDate(Date.parse('2004-03-07T00:05:09.040Z'), format)).toBe(expected);
});

test.each(['h', 'ffffffff', "yyyy 'open", 'yyyy\\', 'yyyy%', '%%', 'y'.repeat(9000)])(
  'bad date format %#',
  (format) => {
    expect(() => checkDateFormat(format)).toThrow(/^The date format /);
  },
);

test.each([
  ['2021-06-05', '2021-06-05T00:00:00Z'],
  [' 2021-6-5 7:8 ', '2021-06-05T07:08:00Z'],
  ['2021-06-05T07:08:09.9999999', '2021-06-05T07:08:09.999Z'],
  ['2021-06-05t07:08:09-0330', '2021-06-05T10:38:09Z'],
  ['2021-06-05T00:00:00+02:00', '2021-06-04T22:00:00Z'],
  ['9/9/9999', '9999-09-09T00:00:00Z'],
  ['6/5/2021 12:30 AM', '2021-06-05T00:30:00Z'],
  ['0001-01-01T00:00:00Z', '0001-01-01T00:00:00Z'],
])('the date %j', (text, expected) => {
  expect(parseDateTime(text)).toBe(Date.parse(expected));
});

test.each([
  '',
  '<start>',
  '2021',
  '2021-02-29',
  '2021-13-01',
  '2021-00-10',
  '2021-01-00',
  '0000-12-31',
  '10000-01-01',
  '2021-01-011',
  '2021-01-01T24:00',
  '2021-01-01T00:60',
  '2021-01-01T00:00:60',
  '2021-01-01T00:00:00.',
  '2021-01-01T00:00+15:00',
  '0001-01-01T00:00+01:00',
  '1/1/2021 13:00 AM',
  'Smarch 1, 2021',
])('%j is not a date', (text) => {
  expect(parseDateTime(text)).toBeUndefined();
});

test('what is formatted can be parsed again', async () => {
  await fc.assert(
    fc.property(anyInstant, (instant) => {
      expect(parseDateTime(formatDotNetDate(instant, 'o'))).toBe(instant);
      for (const format of 'suGFR') {
        expect(parseDateTime(formatDotNetDate(instant, format))).toBe(Math.floor(instant / 1000) * 1000);
      }
    }),
    { seed: 4, numRuns: 200 },
  );
});

test.each([
  ['2024-07-01T09:00', '2024-07-01T07:00:00Z'],
  ['2024-07-01T09:00Z', '2024-07-01T09:00:00Z'],
  ['2024-03-31T02:30', '2024-03-31T01:30:00Z'],
  ['2024-10-27T02:30', '2024-10-27T00:30:00Z'],
  ['2024-10-27T03:00', '2024-10-27T02:00:00Z'],
])('%s in Berlin', (text, expected) => {
  expect(parseLocalDateTime(text, 'Europe/Berlin')).toBe(Date.parse(expected));
});

test('offsets agree with Luxon, in far years too', async () => {
  const zones = [
    'America/Santiago',
    'Australia/Lord_Howe',
    'Africa/Casablanca',
    'Asia/Gaza',
    'Europe/Dublin',
  ];
  const recent = fc.integer({ min: 0, max: 130 * 8760 }).map((hours) => hours * HOUR_MS);
  await fc.assert(
    fc.property(fc.constantFrom(...zones), fc.oneof(recent, anyInstant), (zone, instant) => {
      fc.pre(instant > Date.UTC(200, 0));
      expect(offsetMsAt(instant, zone)).toBe(Math.round(IANAZone.create(zone).offset(instant) * 60_000));
    }),
    { seed: 5, numRuns: 400 },
  );
});

test('zone names', () => {
  expect(toIanaZone(' pacific standard time')).toBe('America/Los_Angeles');
  expect(toIanaZone('europe/oslo')).toBe('Europe/Oslo');
  expect(toIanaZone('Etc/UTC')).toBe('UTC');
  expect(['', 'Mars/Olympus', '+01:00', '__proto__'].map(toIanaZone)).toEqual(Array(4).fill(undefined));
  const windowsNames = new Set(WINDOWS_TO_IANA_MAP.map((zone) => zone.windowsName));
  expect(windowsNames.size).toBeGreaterThan(130);
  expect([...windowsNames].filter((name) => !IANAZone.isValidZone(toIanaZone(name)))).toEqual([]);
});

test.each([
  ['Mountain Standard Time (Mexico)', -7],
  ['Central Asia Standard Time', 6],
])('%s keeps its offset although its former city changed', (name, hours) => {
  expect(offsetMsAt(Date.UTC(2025, 0), toIanaZone(name))).toBe(hours * HOUR_MS);
});

test.each([
  ['01:0:00', HOUR_MS, HOUR_MS],
  [' 2:30 ', 2.5 * HOUR_MS, 2.5 * HOUR_MS],
  ['3', 3 * DAY_MS, 3 * DAY_MS],
  ['-2.12:00:00', -2.5 * DAY_MS, -2.5 * DAY_MS],
  ['2:12:00:00', 2.5 * DAY_MS, 2.5 * DAY_MS],
  ['2.12:00', 2.5 * DAY_MS, 2.5 * DAY_MS],
  ['00:00:01.25', 1250, 1250],
  ['-00:00:00', 0, 0],
  ['48:00:00', 48 * DAY_MS, 48 * HOUR_MS],
  ['36:12:00', 36.5 * DAY_MS, 36.2 * HOUR_MS],
  ['36:30:00', undefined, 36.5 * HOUR_MS],
  ...['', '1h', '1.5', '00:60:00', '00:00:60', '1.24:00:00', '1:2:3:4:5', '99999999'].map((text) => [
    text,
    undefined,
    undefined,
  ]),
])('the timespan %j', (text: string, asDays, asHours: number) => {
  expect(parseTimespan(text, { overflowHours: 'days' })).toBe(asDays);
  expect(parseTimespan(text, { overflowHours: 'hours' })).toBe(asHours && Math.round(asHours));
});

test('durations in messages', () => {
  expect([0, 250, 61_400, 1.5 * HOUR_MS, -DAY_MS - 60_000].map(formatDuration)).toEqual([
    '0 s',
    '250 ms',
    '1 min 1 s',
    '1 h 30 min',
    '-1 d 1 min',
  ]);
});
