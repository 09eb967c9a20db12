import { randomUUID } from 'node:crypto';
import type { AffectedSlices, ApiRun, SliceRef } from '../../api/objects';
import { CliError, failedIf, type Outcome, usageError } from '../outcome';
import { Client } from '../remote/client';
import { hintLine, waitingSliceLines } from '../remote/overview';
import { readSlices } from '../remote/progress';
import { consequenceLines, isRunTarget, requireRange, sliceList, type SliceOptions } from '../remote/targets';
import { printCounts, readProgress, waitForSlices } from '../remote/waiting';
import type { Terminal } from '../terminal/terminal';
import { type Line, plural } from '../terminal/text';
import { isoRange } from '../times';
import { createRunWithRetries, followNewRun } from './run';

export interface RerunOptions extends SliceOptions {
  all?: boolean;
  upstream?: boolean;
  downstream?: boolean;
  fromFailedActivities?: boolean;
}

interface SliceSelection {
  name: string;
  range?: { from: string; to?: string };
  all: boolean;
}

/** The range from the schedule's first slice to `to`, or to its last slice. Undefined if it has no slices. */
async function rangeUpTo(
  client: Client,
  name: string,
  to: string | undefined,
): Promise<SliceSelection['range']> {
  const ends = ['oldest', 'newest'].map((order) =>
    client.call('listSlices', { params: { name }, query: { order, to, limit: 1 } }),
  );
  const [first, last] = (await Promise.all(ends)).map(({ items }) => items[0]);
  return first && last && { from: first.start, to: last.end };
}

async function selectSlices(client: Client, name: string, options: RerunOptions): Promise<SliceSelection> {
  const { all = false } = options;
  if (options.from !== undefined) return { name, all, range: requireRange(options) };
  if (all) throw usageError('--all needs --from, so that years of slices are not run again by accident.');
  return { name, all, range: await rangeUpTo(client, name, isoRange(options).to) };
}

/** A rerun does not affect a waiting slice, so explain what the slice waits for and how to unblock it. */
async function explainWaiting(client: Client, { schedule, start }: SliceRef): Promise<Line[]> {
  const slice = await client.call('getSlice', { params: { name: schedule, start } });
  const failed = (await readSlices(client, slice.waitsFor ?? [])).filter(({ state }) => state === 'Failed');
  return [
    ...waitingSliceLines(slice),
    ...failed.map((input) =>
      hintLine('Rerun', client.commandLine('rerun', input.schedule, '--from', input.start)),
    ),
  ];
}

async function rerunSlices(
  terminal: Terminal,
  client: Client,
  { name, range, all }: SliceSelection,
  options: RerunOptions,
): Promise<Outcome> {
  const { upstream, downstream, fromFailedActivities, ifPreview, dryRun = false } = options;
  const body = range && {
    ...range,
    only: all ? 'all' : 'failed',
    upstream,
    downstream,
    fromFailedActivities,
    ifPreview,
    dryRun,
  };
  const affected: AffectedSlices = body
    ? await client.call('rerunSlices', { params: { name }, body })
    : { items: [], next: null, count: 0, running: [], dryRun };
  const { items, count, running, waiting = [], queued = [] } = affected;
  if (count > 0)
    terminal.print(
      dryRun
        ? `Dry run. ${plural(count, 'slice')} would run again:`
        : `${plural(count, 'slice')} will run again:`,
    );
  else
    terminal.print(
      'Nothing to rerun',
      all || running.length + waiting.length > 0
        ? '.'
        : ': no slice there has failed. --all takes slices in any state.',
    );
  terminal.printAll(sliceList(items, count, dryRun));
  if (queued.length > 0)
    terminal.printAll([
      ['Of those, running now on the old input, and run again afterwards:'],
      ...sliceList(queued, queued.length, dryRun),
    ]);
  if (running.length > 0)
    terminal.printAll([
      ['Left alone, since they are running:'],
      ...sliceList(running, running.length, dryRun),
    ]);
  terminal.printAll(consequenceLines(affected));
  if (count === 0 && waiting[0]) terminal.printAll(await explainWaiting(client, waiting[0]));
  if (dryRun || count === 0) return { document: affected };
  if (!options.wait) {
    terminal.print(...hintLine('Watch', client.commandLine('status', name)));
    return { document: affected };
  }
  if (count > items.length) terminal.warn(`--wait follows the first ${plural(items.length, 'slice')} only.`);
  // The inputs were reset so that the requested slices can run, so wait for those slices too.
  const followed = [...items, ...(upstream ? waiting : [])];
  const counts = await waitForSlices(terminal, client, () => readProgress(client, followed));
  printCounts(terminal, client, counts);
  return { document: { ...affected, counts }, status: failedIf(counts.Ready < followed.length) };
}

async function repeatManualRun(
  terminal: Terminal,
  client: Client,
  { runId: id, pipeline }: ApiRun,
  options: RerunOptions,
): Promise<Outcome> {
  if (options.upstream ?? options.downstream)
    throw usageError('This run has no slice, so nothing is upstream or downstream of it.');
  if (options.dryRun) {
    terminal.print(`Dry run. ${pipeline} would run again, with the same parameters.`);
    return { document: { runId: null, dryRun: true } };
  }
  const call = {
    params: { id },
    body: { fromFailedActivities: options.fromFailedActivities },
    idempotencyKey: randomUUID(),
  };
  const advice = `Look at "${client.commandLine('runs')}" before you try again.`;
  return followNewRun(
    terminal,
    client,
    await createRunWithRetries(() => client.call('rerunRun', call), advice),
    options.wait,
  );
}

export async function rerun(terminal: Terminal, target: string, options: RerunOptions): Promise<Outcome> {
  const client = Client.fromOptions(options);
  if (!isRunTarget(target, options))
    return rerunSlices(terminal, client, await selectSlices(client, target, options), options);

  const run = await client.call('getRun', { params: { id: target } });
  if (run.endedAt === null) throw new CliError('Refused', 'The run has not ended. Let it end, or cancel it.');
  if (run.schedule === null || run.start === null) return repeatManualRun(terminal, client, run, options);
  // The run id in an alert may be out of date. If the slice has been fixed since, rerun it only with --all.
  const all = options.all ?? run.status === 'Succeeded';
  return rerunSlices(terminal, client, { name: run.schedule, range: { from: run.start }, all }, options);
}
