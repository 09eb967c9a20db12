import type { Recurrence } from '../../src/model/schedule';
import { describeRecurrence } from '../../src/scheduling/describe-recurrence';

test.each<[Partial<Recurrence>, string | undefined]>([
  [{}, undefined],
  [{ weekDays: [5, 1, 2, 3, 4], hours: [6], minutes: [30] }, 'on Monday to Friday at 06:30'],
  [{ weekDays: [1, 3, 5], timeZone: 'Europe/Berlin' }, 'on Monday, Wednesday, Friday (Europe/Berlin)'],
  [{ monthDays: [1, -1] }, 'on day 1, the last day'],
  [{ monthlyOccurrences: [{ day: 5, occurrence: -2 }] }, 'on the second last Friday'],
  [{ hours: [1, 2, 3], minutes: [0, 30] }, 'at hour 1, 2, 3 and minute 0, 30'],
])('%j reads as %s', (named, text) => {
  const recurrence: Recurrence = { frequency: 'Week', interval: 1, startTime: 0, timeZone: 'UTC', ...named };
  expect(describeRecurrence(recurrence)).toBe(text);
});
