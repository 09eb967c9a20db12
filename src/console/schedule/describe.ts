import type { ApiEventTrigger } from '../../api/event-objects';
import type { ApiRun, ApiSchedule } from '../../api/objects';
import { parseBlobSubject } from '../../model/event';
import { formatCount } from '../core/format';

const KINDS = { produced: 'Dataset', external: 'External', marked: 'Marked manually' };
const WHOLE_UNITS: Record<string, string> = { '1 min': 'minute', '1 h': 'hour', '1 d': 'day', '7 d': 'week' };

export function describeSchedule({ every, on, kind, trigger }: ApiSchedule): string {
  const frequency =
    every === 'once' ? every : `every ${WHOLE_UNITS[every] ?? every.replace(/^1 (?=\w{3,}$)/, '')}`;
  return `${trigger ? 'Trigger' : KINDS[kind]} · ${frequency}${on ? ` ${on}` : ''}`;
}

export function describeEventTrigger({ type, waiting }: ApiEventTrigger): string {
  const kind = type === 'BlobEventsTrigger' ? 'Blob events' : 'Custom events';
  return waiting > 0 ? `${kind} · ${formatCount(waiting)} waiting` : kind;
}

/** A blob by its container and path. */
export function describeSubject({ id, subject }: NonNullable<ApiRun['trigger']['event']>): string {
  const blob = parseBlobSubject(subject);
  return blob ? `${blob.container}/${blob.path}` : subject || id;
}
