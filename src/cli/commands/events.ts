import type { ApiEvent } from '../../api/event-objects';
import { type Outcome, usageError } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { eventTriggerTable, formatSubject } from '../remote/event-triggers';
import { table } from '../terminal/table';
import type { Terminal } from '../terminal/terminal';
import { firstLine, plural, stateText, type Text } from '../terminal/text';
import { displayTime } from '../times';

interface EventsOptions extends ConnectionOptions {
  limit: number;
  cancelWaiting?: boolean;
}

function toRows(event: ApiEvent): Text[][] {
  const cells = [displayTime(event.receivedAt), formatSubject(event.subject) || event.eventType];
  if (event.ignored) return [[...cells, '', 'Ignored', '', event.ignored]];
  return event.runs.map(({ pipeline, status, runId, reason, error }) => [
    ...cells,
    pipeline,
    status ? stateText(status) : '',
    runId ?? '',
    firstLine(error?.message ?? reason ?? ''),
  ]);
}

async function cancelWaiting(terminal: Terminal, client: Client, name: string): Promise<Outcome> {
  let [cancelled, hasMore] = [0, true];
  while (hasMore) {
    const reply = await client.call('cancelEvents', { params: { name } });
    [cancelled, hasMore] = [cancelled + reply.cancelled, reply.hasMore];
  }
  terminal.print(`Cancelled ${plural(cancelled, 'waiting event')}. Runs that were already created go on.`);
  return { document: { cancelled } };
}

export async function events(
  terminal: Terminal,
  name: string | undefined,
  options: EventsOptions,
): Promise<Outcome> {
  const client = Client.fromOptions(options);
  if (name === undefined) {
    if (options.cancelWaiting) throw usageError('--cancel-waiting is for one trigger. Name it.');
    const page = await client.list('listEventTriggers');
    terminal.printAll(
      page.items.length > 0 ? eventTriggerTable(page.items) : [['No event trigger is deployed.']],
    );
    return { document: page };
  }
  if (options.cancelWaiting) return cancelWaiting(terminal, client, name);
  const page = await client.list('listEvents', { params: { name } }, options.limit);
  const header = ['Received', 'Subject', 'Pipeline', 'Status', 'Run', 'Reason'];
  terminal.printAll(
    page.items.length > 0 ? table(header, page.items.flatMap(toRows)) : [['No event has matched it yet.']],
  );
  if (page.next !== null) terminal.print('There are earlier ones: use --limit.');
  return { document: page };
}
