import { formatActivityId } from '../../model/activity-id';
import { RequestRefused } from '../../model/errors';
import { findByName } from '../../model/names';
import { type Outcome, usageError } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { describeOrigin } from '../remote/overview';
import { requireRunId } from '../remote/targets';
import { activityListLines, outputLines } from '../runs/activity-lines';
import { attemptLines, runLines } from '../runs/run-lines';
import { table } from '../terminal/table';
import type { Terminal } from '../terminal/terminal';
import { firstLine, stateText } from '../terminal/text';
import { isoRange, type RangeOptions, displayTime, timeTaken } from '../times';

export interface RunsOptions extends ConnectionOptions, RangeOptions {
  pipeline?: string;
  status?: string;
  activity?: string;
  iteration?: number;
  limit: number;
}

async function listActivities(
  terminal: Terminal,
  client: Client,
  id: string,
  options: RunsOptions,
): Promise<Outcome> {
  const { activity, iteration, status, limit } = options;
  const query = { activity, iteration, status };
  const page = await client.list('listRunActivities', { params: { id }, query }, limit);
  const { items } = page;
  terminal.printAll(items.length > 0 ? activityListLines(items) : [['No activity matches.']]);
  const only = items.length === 1 ? items[0] : undefined;
  if (only) terminal.printAll([...outputLines(only), ...only.attempts.flatMap(attemptLines)]);
  if (page.next !== null) terminal.print('There may be more: use --limit.');
  return { document: page };
}

async function showRun(
  terminal: Terminal,
  client: Client,
  id: string,
  options: RunsOptions,
): Promise<Outcome> {
  if ((options.activity ?? options.iteration ?? options.status) !== undefined)
    return listActivities(terminal, client, id, options);
  const run = await client.call('getRun', { params: { id } });
  if (!terminal.isJson) terminal.printAll(await runLines(client, run));
  return { document: run };
}

/** A pipeline that is no longer deployed is accepted if it has runs. */
async function requirePipeline(client: Client, pipeline: string): Promise<void> {
  const { items } = await client.list('listPipelines');
  if (findByName(items, pipeline)) return;
  if ((await client.list('listRuns', { query: { pipeline } }, 1)).items.length > 0) return;
  throw usageError(RequestRefused.noSuch('pipeline', pipeline, items).message);
}

export async function runs(
  terminal: Terminal,
  id: string | undefined,
  options: RunsOptions,
): Promise<Outcome> {
  const client = Client.fromOptions(options);
  if (id !== undefined) return showRun(terminal, client, requireRunId(client, id), options);
  const { pipeline, status, limit } = options;
  if ((options.activity ?? options.iteration) !== undefined)
    throw usageError('--activity and --iteration choose among the activities of one run. Give its id.');
  if (status === 'Skipped' || status === 'Inactive')
    throw usageError(`Only an activity can be ${status}. Give a run's id.`);
  const page = await client.list('listRuns', { query: { ...isoRange(options), pipeline, status } }, limit);
  if (page.items.length === 0 && pipeline !== undefined) await requirePipeline(client, pipeline);
  const rows = page.items.map((run) => [
    run.runId,
    run.pipeline,
    run.schedule === null ? describeOrigin(run) : (run.start ?? ''),
    stateText(run.status),
    displayTime(run.createdAt),
    timeTaken(run),
    run.status === 'Succeeded' ? '' : firstLine(run.reason),
  ]);
  terminal.printAll(
    rows.length > 0
      ? table(['Run', 'Pipeline', 'Slice', 'Status', 'Created', 'Took', ''], rows)
      : [['No run matches.']],
  );
  if (page.next !== null) terminal.print('There are earlier ones: use --limit or --to.');
  return { document: page };
}

export async function history(terminal: Terminal, id: string, options: ConnectionOptions): Promise<Outcome> {
  const client = Client.fromOptions(options);
  const page = await client.list('getRunHistory', { params: { id: requireRunId(client, id) } });
  const rows = page.items.map((step) => [
    displayTime(step.startedAt),
    step.name,
    step.activity === null ? '' : formatActivityId({ ...step, activity: step.activity }),
    stateText(step.status),
    timeTaken(step),
    firstLine(step.error ?? step.result ?? ''),
  ]);
  if (rows.length > 0)
    terminal.printAll(table(['Started', 'Step', 'Activity', 'Status', 'Took', 'Result'], rows));
  if (page.purged)
    terminal.print(
      `Its history has been purged. "${client.commandLine('runs', id)}" still shows its attempts.`,
    );
  else if (page.incomplete)
    terminal.print(
      `Durable has left steps out, as it may after a crash. "${client.commandLine('runs', id)}" shows every attempt.`,
    );
  else if (rows.length === 0) terminal.print('It has taken no step yet.');
  return { document: page };
}
