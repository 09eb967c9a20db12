import type { ApiSchedule } from '../../api/objects';
import { DAY_MS, HOUR_MS, toIso, MINUTE_MS } from '../../model/time';
import { floorTo } from '../core/format';

export const PRESETS: [string, string][] = [
  ['1d', 'Day'],
  ['14d', '2 weeks'],
  ['90d', '90 days'],
  ['365d', 'Year'],
  ['all', 'All'],
];

export interface TimeRange {
  /** Empty if the URL gives `from` or `to`. */
  preset: string;
  from?: string | null;
  to?: string | null;
}

function getDefaultPreset({ start, end, counts }: ApiSchedule): string {
  if (!start || !end) return 'all';
  const stepMs =
    (Date.parse(end) - Date.parse(start)) / Object.values(counts).reduce((sum, count) => sum + count, 0);
  if (stepMs < 15 * MINUTE_MS) return '1d';
  return stepMs < 23 * HOUR_MS ? '14d' : stepMs < 27 * DAY_MS ? '365d' : 'all';
}

/** A preset counts back from now, or from the end of a schedule that is over. */
export function resolveTimeRange(schedule: ApiSchedule, query: URLSearchParams): TimeRange {
  if (query.has('from') || query.has('to'))
    return { preset: '', from: query.get('from'), to: query.get('to') };
  const preset = query.get('last') ?? getDefaultPreset(schedule);
  const days = Number(/^(\d{1,4})d$/.exec(preset)?.[1]);
  if (!days || !schedule.end) return { preset: days ? preset : 'all' };
  const endMs = Math.min(Date.now(), Date.parse(schedule.end));
  return { preset, from: toIso(floorTo(endMs - days * DAY_MS, days > 1 ? DAY_MS : HOUR_MS)) };
}
