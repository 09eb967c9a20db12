import type { ApiEventTrigger } from '../../api/event-objects';
import { parseBlobSubject } from '../../model/event';
import { CliError } from '../outcome';
import { table } from '../terminal/table';
import type { Line } from '../terminal/text';
import { displayTime } from '../times';
import type { Client } from './client';

/** For a blob, its container and path. */
export function formatSubject(subject: string): string {
  const blob = parseBlobSubject(subject);
  return blob ? `${blob.container}/${blob.path}` : subject;
}

export async function readEventTriggers(client: Client): Promise<ApiEventTrigger[]> {
  try {
    return (await client.list('listEventTriggers')).items;
  } catch (error) {
    // An earlier release has no such route.
    if (error instanceof CliError && error.code === 'Usage') return [];
    throw error;
  }
}

export function eventTriggerTable(triggers: ApiEventTrigger[]): Line[] {
  const rows = triggers.map(
    ({ name, beginsWith, endsWith, pipelines, waiting, lastEventAt, held, subscription }) => [
      name,
      `${beginsWith ?? ''}*${endsWith ?? ''}`,
      pipelines.join(', '),
      String(waiting),
      displayTime(lastEventAt) || '-',
      held ?? (subscription === 'Missing' ? 'No Event Grid subscription has called for it.' : ''),
    ],
  );
  return table(['Event trigger', 'Matches', 'Starts', 'Waiting', 'Last event', ''], rows);
}
