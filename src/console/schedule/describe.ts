import type { ApiSchedule } from '../../api/objects';

const KINDS = { produced: 'Dataset', external: 'External', marked: 'Marked manually' };
const WHOLE_UNITS: Record<string, string> = { '1 min': 'minute', '1 h': 'hour', '1 d': 'day', '7 d': 'week' };

export function describeSchedule({ every, on, kind, trigger }: ApiSchedule): string {
  const frequency =
    every === 'once' ? every : `every ${WHOLE_UNITS[every] ?? every.replace(/^1 (?=\w{3,}$)/, '')}`;
  return `${trigger ? 'Trigger' : KINDS[kind]} · ${frequency}${on ? ` ${on}` : ''}`;
}

export function getInactiveState({ stopped }: ApiSchedule): 'Stopped' | 'Paused' {
  return stopped ? 'Stopped' : 'Paused';
}
