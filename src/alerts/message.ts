/** The JSON that the webhook receives about slices. Receivers depend on its names. */
import { type Instant, toIso } from '../model/time';
import type { AlertKind, AlertedSlice, AlertedSlices } from '../store/alerts';
import { asCode, formatText, shellWord, urlSegment } from './message-text';

interface AlertSlice extends Omit<AlertedSlice, 'start' | 'end'> {
  start: string;
  end: string;
  link: string | null;
  commands: string[];
}

export interface Alert {
  version: 1;
  id: string;
  type: AlertKind;
  createdAt: string;
  schedule: string;
  count: number;
  slices: AlertSlice[];
  text: string;
}

export interface AlertContent {
  id: string;
  kind: AlertKind;
  schedule: string;
  tally: AlertedSlices;
  createdAt: Instant;
  publicUrl: string | undefined;
}

function commandsFor({ kind, schedule }: AlertContent, { runId, start }: AlertedSlice): string[] {
  const name = `${schedule.startsWith('-') ? '-- ' : ''}${shellWord(schedule)}`;
  const status = `sparkslice status ${name}`;
  const logs = runId === null ? undefined : `sparkslice logs ${runId}`;
  if (kind === 'SliceLate') return logs ? [status, logs] : [status];
  return [logs ?? status, `sparkslice rerun --from ${toIso(start)} ${name}`];
}

function toAlertSlice(facts: AlertContent, incident: AlertedSlice): AlertSlice {
  const start = toIso(incident.start);
  const page = `schedules/${urlSegment(facts.schedule)}/slices/${urlSegment(start)}`;
  return {
    ...incident,
    start,
    end: toIso(incident.end),
    link: facts.publicUrl === undefined ? null : `${facts.publicUrl}/api/console#/${page}`,
    commands: commandsFor(facts, incident),
  };
}

function describeSlices({ kind, schedule, tally: { count } }: AlertContent, slices: AlertSlice[]): string {
  const subject = `${count === 1 ? 'A slice' : `${count} slices`} of ${asCode(schedule)}`;
  const headline = `${subject} ${kind === 'SliceFailed' ? 'failed' : 'missed the deadline'}.`;
  return formatText(
    headline,
    count,
    slices.map((slice) => ({ ...slice, label: slice.start })),
  );
}

export function createAlert(facts: AlertContent): Alert {
  const { id, kind, schedule, tally, createdAt } = facts;
  const slices = tally.listed.map((incident) => toAlertSlice(facts, incident));
  return {
    version: 1,
    id,
    type: kind,
    createdAt: toIso(createdAt),
    schedule,
    count: tally.count,
    slices,
    text: describeSlices(facts, slices),
  };
}
