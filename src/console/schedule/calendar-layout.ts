/** Lays slices out in rows of an hour, a day, a month or a year, whichever suits their length. */
import type { ApiSlice } from '../../api/objects';
import { DAY_MS, HOUR_MS, toIso, MINUTE_MS } from '../../model/time';
import { floorTo, formatDate, formatMinute } from '../core/format';

export interface CalendarCell {
  slice: ApiSlice;
  /** The position among all slices, oldest first. */
  index: number;
  /** Fractions of the row. */
  left: number;
  width: number;
}

export interface CalendarRow {
  label: string;
  cells: CalendarCell[];
}

export interface CalendarLayout {
  /** Evenly spread across a row. */
  ticks: string[];
  rows: CalendarRow[];
}

interface Scale {
  ticks: string[];
  formatLabel: (iso: string) => string;
  /** The position of a time within its row, from 0 to 1. */
  getPosition: (ms: number) => number;
  /** Where a row ends, if some rows are shorter than the full width. */
  getRowEnd?: (iso: string) => number;
}

const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const numbers = (count: number, format: (at: number) => string): string[] =>
  Array.from({ length: count }, (_, at) => format(at));
const twoDigits = (value: number): string => String(value).padStart(2, '0');
const within = (ms: number, rowMs: number, columnMs: number): number =>
  (floorTo(ms, columnMs) - floorTo(ms, rowMs)) / rowMs;

function scaleFor(stepMs: number): Scale {
  if (stepMs < 15 * MINUTE_MS) {
    return {
      ticks: numbers(12, (at) => `:${twoDigits(at * 5)}`),
      formatLabel: (iso) => formatMinute(toIso(floorTo(Date.parse(iso), HOUR_MS))),
      getPosition: (ms) => within(ms, HOUR_MS, 1),
    };
  }
  // A daily trigger's slice has 23 hours when the clocks go forward.
  if (stepMs < 23 * HOUR_MS) {
    return {
      ticks: numbers(24, twoDigits),
      formatLabel: (iso) => `${formatDate(iso)} ${WEEKDAYS[new Date(iso).getUTCDay()]}`,
      getPosition: (ms) => within(ms, DAY_MS, stepMs < HOUR_MS ? 1 : HOUR_MS),
    };
  }
  if (stepMs < 27 * DAY_MS) {
    return {
      ticks: numbers(31, (at) => String(at + 1)),
      formatLabel: (iso) => `${MONTHS[new Date(iso).getUTCMonth()]} ${iso.slice(0, 4)}`,
      getPosition: (ms) => (new Date(ms).getUTCDate() - 1) / 31,
      getRowEnd: (iso) =>
        new Date(Date.UTC(Number(iso.slice(0, 4)), Number(iso.slice(5, 7)), 0)).getUTCDate() / 31,
    };
  }
  return {
    ticks: MONTHS,
    formatLabel: (iso) => iso.slice(0, 4),
    getPosition: (ms) => new Date(ms).getUTCMonth() / 12,
  };
}

export function layOutCalendar(slices: ApiSlice[]): CalendarLayout {
  const stepMs = slices.reduce(
    (least, { start, end }) => Math.min(least, Date.parse(end) - Date.parse(start)),
    Infinity,
  );
  const { ticks, formatLabel, getPosition, getRowEnd = () => 1 } = scaleFor(stepMs);
  const column = 1 / ticks.length;
  const rows: CalendarRow[] = [];
  slices.forEach((slice, index) => {
    const label = formatLabel(slice.start);
    if (rows.at(-1)?.label !== label) rows.push({ label, cells: [] });
    const left = getPosition(Date.parse(slice.start));
    const right =
      formatLabel(slice.end) === label ? getPosition(Date.parse(slice.end)) : getRowEnd(slice.start);
    rows.at(-1)!.cells.push({ slice, index, left, width: right > left ? right - left : column });
  });
  return { ticks, rows };
}

/** The slice that a key moves to from the one at `index`. */
export function moveInCalendar(rows: CalendarRow[], index: number, key: string): number | undefined {
  const at = rows.findIndex(({ cells }) => cells.some((cell) => cell.index === index));
  const here = rows[at]?.cells.find((cell) => cell.index === index);
  const last = rows.at(-1)?.cells.at(-1)?.index;
  const nearestIn = (offset: number): number | undefined => {
    const { cells = [] } = rows[Math.min(Math.max(at + offset, 0), rows.length - 1)] ?? {};
    return (cells.findLast(({ left }) => left <= (here?.left ?? 0)) ?? cells[0])?.index;
  };
  const all = (): CalendarCell[] => rows.flatMap(({ cells }) => cells);
  const moves: Record<string, () => number | undefined> = {
    ArrowLeft: () => all().findLast((cell) => cell.index < index)?.index ?? index,
    ArrowRight: () => all().find((cell) => cell.index > index)?.index ?? index,
    ArrowUp: () => nearestIn(-1),
    ArrowDown: () => nearestIn(1),
    PageUp: () => nearestIn(-7),
    PageDown: () => nearestIn(7),
    Home: () => rows[0]?.cells[0]?.index,
    End: () => last,
  };
  if (!Object.hasOwn(moves, key)) return undefined;
  return here || key === 'Home' ? moves[key]!() : last;
}
