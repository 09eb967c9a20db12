import type { Recurrence } from '../model/schedule';

const DAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
const OCCURRENCES = ['', 'first', 'second', 'third', 'fourth', 'fifth'];
/** More times than this are given as their hours and minutes. */
const MAX_TIMES = 4;

const inOrder = (numbers: number[]): number[] => numbers.toSorted((a, b) => a - b);
const pad = (number: number): string => String(number).padStart(2, '0');

function describeWeekDays(weekDays: number[]): string {
  const names = inOrder(weekDays).map((day) => DAYS[day]);
  const isRange = names.length > 2 && Math.max(...weekDays) - Math.min(...weekDays) === names.length - 1;
  return isRange ? `${names[0]} to ${names.at(-1)}` : names.join(', ');
}

function describeMonthDay(day: number): string {
  return day > 0 ? `day ${day}` : day === -1 ? 'the last day' : `day ${-day} from the end`;
}

function describeOccurrence({ day, occurrence }: { day: number; occurrence?: number }): string {
  if (!occurrence) return `each ${DAYS[day]}`;
  if (occurrence === -1) return `the last ${DAYS[day]}`;
  return `the ${OCCURRENCES[Math.abs(occurrence)]}${occurrence < 0 ? ' last' : ''} ${DAYS[day]}`;
}

function describeTimes({ hours = [], minutes = [] }: Recurrence): string {
  const times = inOrder(hours).flatMap((hour) =>
    inOrder(minutes).map((minute) => `${pad(hour)}:${pad(minute)}`),
  );
  if (times.length > 0 && times.length <= MAX_TIMES) return times.join(', ');
  const list = (unit: string, numbers: number[]): string[] =>
    numbers.length > 0 ? [`${unit} ${inOrder(numbers).join(', ')}`] : [];
  return [...list('hour', hours), ...list('minute', minutes)].join(' and ');
}

/** The days and times that a trigger names, such as "on Monday to Friday at 06:30". Undefined where it names none. */
export function describeRecurrence(recurrence: Recurrence): string | undefined {
  const { weekDays = [], monthDays = [], monthlyOccurrences = [], timeZone } = recurrence;
  const days = [
    describeWeekDays(weekDays),
    ...monthDays.map(describeMonthDay),
    ...monthlyOccurrences.map(describeOccurrence),
  ].filter(Boolean);
  const times = describeTimes(recurrence);
  const parts = [days.length > 0 && `on ${days.join(', ')}`, times && `at ${times}`].filter(Boolean);
  const zone = /^(Etc\/)?UTC$/.test(timeZone) ? '' : ` (${timeZone})`;
  return parts.length > 0 ? parts.join(' ') + zone : undefined;
}
