/** A summary of the app's state, failures first. `status` prints it, and so does `dev` when the app becomes idle. */
import type { ApiEventTrigger } from '../../api/event-objects';
import type { ApiRun, ApiSchedule, ApiSlice } from '../../api/objects';
import { table } from '../terminal/table';
import { bold, cyan, dim, indent, type Line, plural, red, stateText, type Text } from '../terminal/text';
import { displayTime } from '../times';
import type { Client } from './client';
import { formatSubject, readEventTriggers } from './event-triggers';
import { findFailedJob, findRunToRerun, findWaitingParent, hasOnlySpark, wasSubmitted } from './run-parts';

/** Enough to show what is wrong, in a bounded number of requests. */
const SAMPLED_SCHEDULES = 10;
const FAILURES_PER_SCHEDULE = 2;
const RECENT_RUNS = 50;
const FAILED_EVENT_RUNS = 10;

export interface Overview {
  schedules: ApiSchedule[];
  eventTriggers: ApiEventTrigger[];
  /** The newest failed slices of each schedule. */
  failed: ApiSlice[];
  /** The latest run of each of those, if it is still kept. */
  failedSliceRuns: ApiRun[];
  /** Each schedule's oldest slice that is due and has not started. */
  waiting: ApiSlice[];
  /** Each pipeline's latest run that has no slice, if it failed and no parent has taken that over; and events' failed runs. */
  failedRuns: ApiRun[];
  running: ApiRun[];
}

async function sample(
  client: Client,
  schedules: ApiSchedule[],
  query: { state: ApiSlice['state']; order: 'oldest' | 'newest'; limit: number },
): Promise<ApiSlice[]> {
  const pages = schedules
    .filter(({ counts, sharesSlicesWith }) => counts[query.state] > 0 && sharesSlicesWith === null)
    .slice(0, SAMPLED_SCHEDULES)
    .map(({ name }) => client.call('listSlices', { params: { name }, query }));
  return (await Promise.all(pages)).flatMap(({ items }) => items);
}

export async function readOpenRuns(client: Client): Promise<ApiRun[]> {
  const pages = ['InProgress', 'Queued', 'Canceling'].map((status) =>
    client.list('listRuns', { query: { status } }),
  );
  return (await Promise.all(pages)).flatMap(({ items }) => items);
}

/** A later run is for another event, so it does not make up for one of these. */
async function readFailedEventRuns(client: Client): Promise<ApiRun[]> {
  const { items } = await client.list('listRuns', { query: { status: 'Failed' } }, RECENT_RUNS);
  return items
    .filter(({ trigger, rerunAs, dismissedAt }) => trigger.event && !rerunAs && !dismissedAt)
    .slice(0, FAILED_EVENT_RUNS);
}

export async function readOverview(client: Client, only?: ApiSchedule): Promise<Overview> {
  const schedules = only ? [only] : (await client.list('listSchedules')).items;
  const produced = schedules.filter(({ kind }) => only ?? kind === 'produced');
  const [failed, waiting, recent, running] = await Promise.all([
    sample(client, schedules, { state: 'Failed', order: 'newest', limit: FAILURES_PER_SCHEDULE }),
    sample(client, produced, { state: 'Waiting', order: 'oldest', limit: 1 }),
    only ? [] : client.list('listRuns', {}, RECENT_RUNS).then(({ items }) => items),
    only ? [] : readOpenRuns(client),
  ]);
  const details = await Promise.all(
    failed
      .filter(({ runId }) => runId !== null)
      .map(({ schedule: name, start }) => client.call('getSlice', { params: { name, start } })),
  );
  const manualRuns = recent.filter(({ schedule }) => schedule === null);
  const latestFailures = manualRuns.filter(
    (run) =>
      run.status === 'Failed' &&
      !run.trigger.event &&
      run === manualRuns.find(({ pipeline }) => pipeline === run.pipeline),
  );
  const eventTriggers = only ? [] : await readEventTriggers(client);
  const failedRuns = [
    ...latestFailures,
    ...(eventTriggers.length > 0 ? await readFailedEventRuns(client) : []),
  ];
  const parents = await Promise.all(failedRuns.map((run) => findWaitingParent(client, run)));
  return {
    schedules: schedules.toSorted((a, b) => Math.sign(b.counts.Failed) - Math.sign(a.counts.Failed)),
    eventTriggers,
    failed,
    failedSliceRuns: details.flatMap(({ runs, runId }) => runs.filter((run) => run.runId === runId)),
    waiting: waiting.filter(({ substate }) => substate !== 'ScheduleTime'),
    failedRuns: failedRuns.filter((_, index) => !parents[index]),
    running,
  };
}

export function describeOrigin({ parentRunId, trigger }: ApiRun): string {
  if (trigger.event) return formatSubject(trigger.event.subject) || trigger.event.eventType;
  return parentRunId ? `child of ${trigger.name}` : 'manual';
}

export function formatRunTitle(run: ApiRun): string {
  return run.schedule === null ? `${run.pipeline} (${describeOrigin(run)})` : `${run.schedule} ${run.start}`;
}

export function hintLine(label: string, command: string): Line {
  return [dim(`  ${`${label}:`.padEnd(7)}`), cyan(command)];
}

/** Nothing where no job was submitted, or where what failed was not a job, since there is then no log to read. */
export async function logHintLines(client: Client, run: ApiRun): Promise<Line[]> {
  const needsFailedJob = run.status === 'Failed' && !hasOnlySpark(run);
  const jobs = needsFailedJob ? [(await findFailedJob(client, run))?.attempt ?? []].flat() : run.attempts;
  return jobs.some(wasSubmitted) ? [hintLine('Log', client.commandLine('logs', run.runId))] : [];
}

export async function rerunHintLine(client: Client, run: ApiRun): Promise<Line> {
  const target = await findRunToRerun(client, run);
  return hintLine('Rerun', client.commandLine('rerun', target.runId));
}

/** The cause, then the suggested commands. */
export async function failedRunLines(
  client: Client,
  run: ApiRun,
  cause: string,
  { showsActivities = false } = {},
): Promise<Line[]> {
  const offersActivities = !showsActivities && !hasOnlySpark(run);
  return [
    [indent(cause, '  ')],
    ...(offersActivities ? [hintLine('Show', client.commandLine('runs', run.runId))] : []),
    ...(await logHintLines(client, run)),
    await rerunHintLine(client, run),
  ];
}

async function failedSliceLines(
  client: Client,
  { schedule, start, substate, reason }: ApiSlice,
  run?: ApiRun,
): Promise<Line[]> {
  const title = [stateText('Failed', substate), ' ', bold(`${schedule} ${start}`)];
  if (run) return [title, ...(await failedRunLines(client, run, reason))];
  return [
    title,
    [indent(reason, '  ')],
    hintLine('Rerun', client.commandLine('rerun', schedule, '--from', start)),
  ];
}

/** Each paragraph ends with an empty line. */
export async function failureLines(
  client: Client,
  { schedules, failed, failedSliceRuns, failedRuns }: Overview,
): Promise<Line[]> {
  const scheduleLines = async ({ name, counts, sharesSlicesWith }: ApiSchedule): Promise<Line[]> => {
    const shown = failed.filter(({ schedule }) => schedule === name);
    const lines: Line[] = [];
    for (const slice of shown) {
      const run = failedSliceRuns.find(({ runId }) => runId === slice.runId);
      lines.push(...(await failedSliceLines(client, slice, run)), []);
    }
    if (sharesSlicesWith !== null || counts.Failed <= Math.max(shown.length, 1)) return lines;
    return [
      ...lines,
      [`${name} has ${plural(counts.Failed, 'failed slice')} in all.`],
      hintLine('List', client.commandLine('status', name, '--state', 'Failed')),
      hintLine('Rerun', client.commandLine('rerun', name)),
      [],
    ];
  };
  const runLines = async (run: ApiRun): Promise<Line[]> => [
    [stateText('Failed'), ' ', bold(formatRunTitle(run)), ` at ${displayTime(run.endedAt)}`],
    ...(await failedRunLines(client, run, run.error?.message ?? run.reason)),
    [],
  ];
  return (await Promise.all([...schedules.map(scheduleLines), ...failedRuns.map(runLines)])).flat();
}

export function waitingSliceLines({ schedule, start, substate, reason }: ApiSlice): Line[] {
  return [[stateText('Waiting', substate), ' ', bold(`${schedule} ${start}`)], [indent(reason, '  ')]];
}

export function waitingLines({ waiting }: Overview): Line[] {
  return waiting.flatMap((slice) => [...waitingSliceLines(slice), []]);
}

export function scheduleTable(schedules: ApiSchedule[]): Line[] {
  const getNote = ({ held, kind, sharesSlicesWith }: ApiSchedule): string =>
    held ??
    (sharesSlicesWith && `Made with ${sharesSlicesWith}.`) ??
    { produced: '', external: 'External data.', marked: 'Waits to be marked.' }[kind];
  const rows = schedules.map((schedule): Text[] => {
    const { Failed, InProgress, Waiting, Ready, Skipped } = schedule.counts;
    return [
      schedule.name,
      schedule.every,
      Failed > 0 ? red(String(Failed)) : '0',
      ...[InProgress, Waiting, Ready, Skipped].map(String),
      displayTime(schedule.nextDueAt) || '-',
      getNote(schedule),
    ];
  });
  return table(
    ['Schedule', 'Every', 'Failed', 'Running', 'Waiting', 'Ready', 'Skipped', 'Next due', ''],
    rows,
  );
}
