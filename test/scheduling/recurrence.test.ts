import * as fc from 'fast-check';
import { IANAZone } from 'luxon';
import { DAY_MS, FIRST_INSTANT, HOUR_MS, LAST_INSTANT, MINUTE_MS, toIso } from '../../src/model/time';
import { countFirings, firingAfter, firingAtOrBefore } from '../../src/scheduling/recurrence';

function every(frequency, start, rest = {}): any {
  return { frequency, interval: 1, startTime: Date.parse(start), timeZone: 'UTC', ...rest };
}

function firings(recurrence, count, after = FIRST_INSTANT - 1) {
  const found = [];
  while (found.length < count && (after = firingAfter(recurrence, after)) !== undefined) found.push(after);
  return found;
}

const berlin = { timeZone: 'Europe/Berlin' };

test.each([
  [
    'seconds come from the start',
    every('Day', '2024-01-01T10:20:30Z', { hours: [9] }),
    '2024-01-02T09:20:30 2024-01-03T09:20:30',
  ],
  [
    'minutes alone mean every hour',
    every('Day', '2024-01-01T22:20Z', { minutes: [10] }),
    '2024-01-01T23:10 2024-01-02T00:10',
  ],
  [
    'lists may be unsorted or empty',
    every('Day', '2024-01-01T00:05Z', { hours: [7, 3, 7], minutes: [] }),
    '2024-01-01T03:05 2024-01-01T07:05 2024-01-02T03:05',
  ],
  [
    'hours spread over minutes',
    every('Hour', '2024-01-01T01:20Z', { interval: 3, minutes: [10, 40] }),
    '2024-01-01T01:40 2024-01-01T04:10 2024-01-01T04:40',
  ],
  [
    'weeks begin on Sunday',
    every('Week', '2024-01-03T06:00Z', { interval: 2, weekDays: [0, 5] }),
    '2024-01-05T06:00 2024-01-14T06:00 2024-01-19T06:00',
  ],
  [
    'short months are passed over',
    every('Month', '2024-01-31T06:00Z'),
    '2024-01-31T06:00 2024-03-31T06:00 2024-05-31T06:00',
  ],
  ['2100 is no leap year', every('Year', '2096-02-29T06:00Z'), '2096-02-29T06:00 2104-02-29T06:00'],
  [
    'a time in the gap fires at its end',
    every('Day', '2024-03-30T01:30Z', berlin),
    '2024-03-30T01:30 2024-03-31T01:00 2024-04-01T00:30',
  ],
  [
    'a repeated time fires once',
    every('Day', '2024-10-26T00:30Z', berlin),
    '2024-10-26T00:30 2024-10-27T00:30 2024-10-28T01:30',
  ],
  [
    'Hour keeps its spacing',
    every('Hour', '2024-03-30T08:00Z', { ...berlin, interval: 24 }),
    '2024-03-30T08:00 2024-03-31T08:00',
  ],
])('%s', (_, recurrence, times) => {
  const expected = times.split(' ').map((time) => toIso(Date.parse(`${time}Z`)));
  expect(firings(recurrence, expected.length).map(toIso)).toEqual(expected);
});

test.each([
  ['30 February', every('Year', '2024-02-01T00:00Z', { ...berlin, monthDays: [30] })],
  ['31 April', every('Month', '2024-04-01T00:00Z', { interval: 12, monthDays: [31] })],
  ['an odd hour in steps of two', every('Hour', '2024-01-01T00:00Z', { interval: 2, hours: [5] })],
])('%s never comes', (_, recurrence) => {
  expect(firingAfter(recurrence, 0)).toBeUndefined();
  expect(firingAtOrBefore(recurrence, LAST_INSTANT)).toBeUndefined();
  expect(countFirings(recurrence, 0, LAST_INSTANT)).toBe(0);
});

test('firings end with the year 9999', () => {
  const daily = every('Day', '2024-01-01T01:30Z', berlin);
  const last = Date.parse('9999-12-31T01:30Z');
  expect(firingAtOrBefore(daily, Infinity)).toBe(last);
  expect(firings(daily, 5, last - 1)).toEqual([last]);
  expect(countFirings(daily, -Infinity, Infinity)).toBe((last - daily.startTime) / DAY_MS + 1);
  expect(firings(every('Year', '2024-01-01T00:00Z', { interval: 1000 }), 99)).toHaveLength(8);
});

test('an hourly year loses the hour that does not exist, and does not repeat the other', () => {
  const hourly = every('Day', '1990-01-01T00:00Z', { ...berlin, minutes: [0] });
  const [from, to] = [Date.UTC(7023, 0), Date.UTC(7024, 0)];
  expect(firings(hourly, 8760, from - 1).indexOf(to)).toBe(8759);
  expect(countFirings(hourly, from, to)).toBe(8759);
});

const TICK_MS = 15 * MINUTE_MS;

/** Whether a reading of the local clock is one that a Day or coarser recurrence names. */
function names(recurrence, start: Date, clock: Date) {
  const { frequency, interval, hours, minutes, weekDays, monthDays, monthlyOccurrences } = recurrence;
  if (!(minutes ?? [start.getUTCMinutes()]).includes(clock.getUTCMinutes())) return false;
  if ((hours || !minutes) && !(hours ?? [start.getUTCHours()]).includes(clock.getUTCHours())) return false;
  const days = Math.floor(+clock / DAY_MS) - Math.floor(+start / DAY_MS);
  if (frequency === 'Day') return days % interval === 0;
  if (frequency === 'Week') {
    const weeks = Math.floor((days + start.getUTCDay()) / 7);
    return weeks % interval === 0 && (weekDays ?? [start.getUTCDay()]).includes(clock.getUTCDay());
  }
  const months =
    (clock.getUTCFullYear() - start.getUTCFullYear()) * 12 + clock.getUTCMonth() - start.getUTCMonth();
  if (months % (frequency === 'Year' ? 12 * interval : interval) !== 0) return false;
  if (!monthDays && !monthlyOccurrences) return clock.getUTCDate() === start.getUTCDate();
  const month = Array.from({ length: 63 }, (_, day) => new Date(+clock + (day - 31) * DAY_MS)).filter(
    (day) => day.getUTCMonth() === clock.getUTCMonth(),
  );
  const isNth = (list, n) => +list.at(n > 0 ? n - 1 : n) === +clock;
  const sameWeekday = month.filter((day) => day.getUTCDay() === clock.getUTCDay());
  return (
    monthDays?.some((n) => isNth(month, n)) ||
    monthlyOccurrences?.some(
      ({ day, occurrence }) => day === clock.getUTCDay() && (!occurrence || isNth(sameWeekday, occurrence)),
    )
  );
}

function isEvenStep({ frequency, interval, hours, minutes }, start: Date, clock: Date) {
  if (hours && !hours.includes(clock.getUTCHours())) return false;
  if (minutes && !minutes.includes(clock.getUTCMinutes())) return false;
  if (frequency === 'Minute') return (+clock - +start) % (interval * MINUTE_MS) === 0;
  const wholeHours = Math.floor(+clock / HOUR_MS) - Math.floor(+start / HOUR_MS);
  return wholeHours % interval === 0 && (!!minutes || clock.getUTCMinutes() === start.getUTCMinutes());
}

/** Watches the clock tick by tick, and fires on reaching or passing a named reading for the first time. */
function watch(recurrence, ticks) {
  const { startTime, timeZone, frequency } = recurrence;
  const start = new Date(startTime + IANAZone.create(timeZone).offset(startTime) * MINUTE_MS);
  const fired = [];
  let reached = ticks[0].clock - TICK_MS;
  for (const { instant, clock } of ticks) {
    let fires = false;
    if (frequency === 'Minute' || frequency === 'Hour') {
      fires = isEvenStep(recurrence, start, new Date(+start + instant - startTime));
    } else {
      for (; reached < clock; reached += TICK_MS)
        fires ||= names(recurrence, start, new Date(reached + TICK_MS));
    }
    if (fires && instant >= startTime) fired.push(instant);
  }
  return fired;
}

const some = (item) => fc.option(fc.array(item, { minLength: 1, maxLength: 5 }), { nil: undefined, freq: 3 });
const signed = (max) => fc.integer({ min: -max, max }).filter((n) => n !== 0);
const shapes = fc.record({
  frequency: fc.constantFrom('Minute', 'Hour', 'Day', 'Day', 'Day', 'Week', 'Month', 'Month', 'Year'),
  interval: fc.constantFrom(1, 1, 1, 2, 3, 7),
  minutes: some(fc.constantFrom(0, 15, 30, 45)),
  hours: some(fc.constantFrom(0, 1, 2, 3, 12, 23)),
  weekDays: some(fc.nat(6)),
  monthDays: some(signed(31)),
  monthlyOccurrences: some(
    fc.record({ day: fc.nat(6), occurrence: fc.option(signed(5), { nil: undefined }) }),
  ),
});

test.each([
  ['UTC', '2024-02-29'],
  ['Europe/Berlin', '2024-03-31'],
  ['America/New_York', '2024-11-03'],
  ['America/Santiago', '2023-09-03'], // Midnight does not exist.
  ['America/Santiago', '2024-04-07'], // The clocks go back into the day before.
  ['Australia/Lord_Howe', '2023-10-01'], // By half an hour.
  ['Pacific/Apia', '2011-12-30'], // The whole day does not exist.
  ['Europe/London', '8024-10-27'],
])('in %s around %s, all three functions agree with watching the clock', async (timeZone, day) => {
  const TICKS = 20 * 96;
  const from = Date.parse(day) - (TICKS / 2) * TICK_MS;
  const ticks = Array.from({ length: TICKS }, (_, tick) => {
    const instant = from + tick * TICK_MS;
    return { instant, clock: instant + IANAZone.create(timeZone).offset(instant) * MINUTE_MS };
  });
  const nearChange = fc.integer({ min: TICKS / 2 - 8, max: TICKS / 2 + 64 });
  const probe = fc
    .tuple(fc.oneof(fc.integer({ min: 1, max: TICKS - 1 }), nearChange), fc.constantFrom(-1, 0, 1))
    .map(([tick, nudgeMs]) => from + tick * TICK_MS + nudgeMs);
  const startTick = fc.oneof(fc.integer({ min: -100_000, max: TICKS / 2 }), nearChange);
  const to = from + TICKS * TICK_MS;

  await fc.assert(
    fc.property(shapes, startTick, fc.array(probe, { minLength: 8 }), (shape, tick, probes) => {
      const interval = shape.interval * (shape.frequency === 'Minute' ? 15 : 1);
      const recurrence: any = { ...shape, interval, timeZone, startTime: from + tick * TICK_MS };
      const expected = watch(recurrence, ticks);
      const inView = (firing) => (firing >= from && firing < to ? firing : undefined);

      expect(firings(recurrence, expected.length + 1, from - 1).filter((firing) => firing < to)).toEqual(
        expected,
      );
      for (const at of probes) {
        expect(inView(firingAfter(recurrence, at))).toBe(expected.find((firing) => firing > at));
        expect(inView(firingAtOrBefore(recurrence, at))).toBe(expected.findLast((firing) => firing <= at));
        expect(countFirings(recurrence, from, at)).toBe(expected.filter((firing) => firing < at).length);
        expect(countFirings(recurrence, at, to)).toBe(expected.filter((firing) => firing >= at).length);
      }
    }),
    { seed: 6, numRuns: 80 },
  );
});
