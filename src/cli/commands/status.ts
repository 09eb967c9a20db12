import type { ApiSlice } from '../../api/objects';
import { findByName } from '../../model/names';
import { SECOND_MS } from '../../model/time';
import { type Outcome, usageError } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { eventTriggerTable } from '../remote/event-triggers';
import { failureLines, readOverview, scheduleTable, formatRunTitle, waitingLines } from '../remote/overview';
import { table } from '../terminal/table';
import type { Terminal } from '../terminal/terminal';
import { bold, firstLine, indent, type Line, plural, red, stateText } from '../terminal/text';
import { isoRange, type RangeOptions, displayDuration, displayTime } from '../times';

const DEFAULT_SLICES = 20;
const RUNNING_SHOWN = 10;

export interface StatusOptions extends ConnectionOptions, RangeOptions {
  state?: string;
  limit?: number;
}

async function appStatus(terminal: Terminal, client: Client): Promise<Outcome> {
  const summary = await client.call('getStatus');
  const overview = await readOverview(client);
  const { schedules, eventTriggers, running } = overview;
  for (const { schedule, since, error } of summary.undeliveredAlerts ?? [])
    terminal.print(
      red('Undelivered alert'),
      ` for ${schedule} since ${displayTime(since)}. The webhook is tried again: ${error}.\n`,
    );
  terminal.printAll(await failureLines(client, overview));
  for (const run of running.slice(0, RUNNING_SHOWN)) {
    terminal.print(stateText(run.status), ' ', bold(formatRunTitle(run)), `, run ${run.runId}`);
    terminal.printAll([[indent(run.reason, '  ')], []]);
  }
  if (running.length > RUNNING_SHOWN)
    terminal.print(`${plural(running.length, 'run')} have not ended, in all.\n`);
  terminal.printAll(waitingLines(overview));
  if (summary.version === null) terminal.print(`Nothing is deployed to ${client.url}.`);
  else if (schedules.length + eventTriggers.length === 0) terminal.print('Nothing is scheduled.');
  if (schedules.length > 0) terminal.printAll(scheduleTable(schedules));
  if (schedules.length > 0 && eventTriggers.length > 0) terminal.print();
  if (eventTriggers.length > 0) terminal.printAll(eventTriggerTable(eventTriggers));
  // In the document, `running` is the API's count.
  return { document: { ...overview, ...summary, openRuns: running } };
}

function sliceTable(slices: ApiSlice[]): Line[] {
  const rows = slices.map(({ start, state, substate, durationSeconds, runId, reason }) => [
    start,
    stateText(state, substate),
    durationSeconds === undefined ? '' : displayDuration(durationSeconds * SECOND_MS),
    runId ?? '',
    firstLine(reason),
  ]);
  return table(['Slice', 'State', 'Took', 'Run', 'Reason'], rows);
}

async function scheduleStatus(
  terminal: Terminal,
  client: Client,
  name: string,
  options: StatusOptions,
): Promise<Outcome> {
  const { state, limit = DEFAULT_SLICES } = options;
  const range = isoRange(options);
  const order = range.from === undefined ? 'newest' : 'oldest';
  // This request goes first, because it rejects an unknown name and suggests the closest one.
  const { items, next } = await client.list(
    'listSlices',
    { params: { name }, query: { ...range, state, order } },
    limit,
  );
  const slices = order === 'newest' ? items.toReversed() : items;
  const schedule = findByName((await client.list('listSchedules')).items, name);
  const isFiltered = (state ?? range.from ?? range.to) !== undefined;
  if (schedule && !isFiltered)
    terminal.printAll(await failureLines(client, await readOverview(client, schedule)));
  if (schedule) terminal.printAll([...scheduleTable([schedule]), []]);
  terminal.printAll(
    slices.length > 0 ? sliceTable(slices) : [[isFiltered ? 'No slice matches.' : 'It has no slices yet.']],
  );
  if (next !== null)
    terminal.print(
      `There are ${order === 'newest' ? 'earlier' : 'later'} ones: use --limit, --from or --to.`,
    );
  return { document: { schedule, slices, hasMore: next !== null } };
}

export function status(
  terminal: Terminal,
  name: string | undefined,
  options: StatusOptions,
): Promise<Outcome> {
  const client = Client.fromOptions(options);
  if (name !== undefined) return scheduleStatus(terminal, client, name, options);
  if ((options.state ?? options.from ?? options.to ?? options.limit) === undefined)
    return appStatus(terminal, client);
  throw usageError('--state, --from, --to and --limit choose slices of one schedule. Name it.');
}
