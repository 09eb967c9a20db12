/** Every time on the page is UTC, as slices are. */
import { DAY_MS, MINUTE_MS } from '../../model/time';

export const floorTo = (ms: number, unitMs: number): number => Math.floor(ms / unitMs) * unitMs;

export const formatDate = (iso: string): string => iso.slice(0, 10);
export const formatMinute = (iso: string): string => `${formatDate(iso)} ${iso.slice(11, 16)}`;
export const formatSecond = (iso: string): string => `${formatDate(iso)} ${iso.slice(11, 19)}`;

export function formatWindow({ start, end }: { start: string; end: string }): string {
  const sameDay = formatDate(start) === formatDate(end);
  return `${formatMinute(start)} – ${sameDay ? end.slice(11, 16) : formatMinute(end)}`;
}

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.max(Math.round(ms), 0)} ms`;
  const seconds = Math.round(ms / 1000);
  const amounts = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60].map(
    Math.floor,
  );
  const first = amounts.findIndex(Boolean);
  return ['d', 'h', 'min', 's']
    .flatMap((unit, at) => (amounts[at] && at <= first + 1 ? `${amounts[at]} ${unit}` : []))
    .join(' ');
}

export function formatRelative(iso: string): string {
  const aheadMs = Date.parse(iso) - Date.now();
  const distanceMs = Math.abs(aheadMs);
  if (distanceMs < MINUTE_MS) return aheadMs > 0 ? 'in under a minute' : 'just now';
  const distance = formatDuration(floorTo(distanceMs, distanceMs > 2 * DAY_MS ? DAY_MS : MINUTE_MS));
  return aheadMs > 0 ? `in ${distance}` : `${distance} ago`;
}

export interface Span {
  startedAt: string | null;
  endedAt: string | null;
}

export function formatElapsed({ startedAt, endedAt }: Span): string {
  if (startedAt === null) return '–';
  return formatDuration((endedAt === null ? Date.now() : Date.parse(endedAt)) - Date.parse(startedAt));
}

export const formatCount = (count: number): string => count.toLocaleString('en-US');
export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
export const firstLine = (text: string): string => text.split('\n', 1)[0] ?? '';
export const contains = (text: string, searchText: string): boolean =>
  text.toLowerCase().includes(searchText.trim().toLowerCase());
