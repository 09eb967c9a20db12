import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiRun, ApiSchedule, ApiSlice, AppStatus } from '../../api/objects';
import { MINUTE_MS, SECOND_MS } from '../../model/time';
import { CliError, failedIf, type Outcome } from '../outcome';
import type { Client } from '../remote/client';
import { isOutage, ProblemError } from '../remote/errors';
import { eventTriggerTable } from '../remote/event-triggers';
import { failureLines, hintLine, readOverview, scheduleTable, waitingLines } from '../remote/overview';
import { commandLine } from '../terminal/command-line';
import type { Terminal } from '../terminal/terminal';
import { bold, type Line, stateText } from '../terminal/text';
import { displayTime } from '../times';
import type { BlobEvents } from './blob-events';
import { outputLines } from './program-output';
import { RunReporter, SIMULATED_NOTE } from './run-reporter';

const POLL_MS = { busy: 500, idle: SECOND_MS };
/** If work is pending but nothing has run for this long, explain what it is waiting for. */
const STALLED_AFTER_MS = 4 * SECOND_MS;
/** `--until-idle` is for scripts, which must not wait for ever on a host that never comes back. */
const OUTAGE_LIMIT_MS = 2 * MINUTE_MS;
const EARLIER_RESULTS = 3;
const SLICES_IN_SUMMARY = 10_000;

export interface AppMonitorOptions {
  untilIdle: boolean;
  /** A time before the host started. */
  since: number;
  overdue: number;
  isSimulated: boolean;
  blobEvents: BlobEvents;
  signal: AbortSignal;
}

/** Polls the app and prints its progress while `dev` runs. */
export class AppMonitor {
  private readonly reporter: RunReporter;
  private activeAtMs = performance.now();
  private reportedStatus?: string;
  private reportedStall?: string;
  private reportedWarning?: string;
  private hasBeenIdle = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly client: Client,
    private readonly options: AppMonitorOptions,
  ) {
    this.reporter = new RunReporter(terminal, client, options.since, options.isSimulated);
    this.reporter.startBusyPeriod(options.overdue);
  }

  /** Ends only with `untilIdle`, or by throwing once the signal aborts. */
  async run(): Promise<Outcome> {
    const { untilIdle, signal } = this.options;
    let answeredAtMs = performance.now();
    for (;;) {
      let isIdle = false;
      try {
        const status = await this.step();
        isIdle = status.idle;
        if (isIdle && untilIdle) return await this.summary(status);
        answeredAtMs = performance.now();
      } catch (error) {
        // One failed request is no reason to stop the jobs. If the host has died, that is already reported.
        if (error instanceof ProblemError) this.warnOnce(error.message);
        else if (!isOutage(error)) throw error;
        if (untilIdle && performance.now() - answeredAtMs > OUTAGE_LIMIT_MS)
          throw new CliError('NoConnection', `The app has not answered for two minutes. ${error.message}`);
      }
      await sleep(isIdle ? POLL_MS.idle : POLL_MS.busy, undefined, { signal });
    }
  }

  private async step(): Promise<AppStatus> {
    const { blobEvents } = this.options;
    const delivered = blobEvents.raised - blobEvents.undelivered;
    // Read the status first: if it says idle, the runs that are read next have all ended.
    const reply = await this.client.call('getStatus');
    // An event that the app did not have by then may yet start a run.
    const status = { ...reply, idle: reply.idle && delivered === blobEvents.raised };
    const hasChanged = await this.reporter.poll();
    if (hasChanged || status.running > 0) this.activeAtMs = performance.now();
    if (hasChanged || !status.idle) this.reportedStatus = undefined;
    if (status.idle && this.reportedStatus !== JSON.stringify(status)) {
      await this.reportIdle(status);
      this.reportedStatus = JSON.stringify(status);
    } else if (!status.idle && performance.now() - this.activeAtMs > STALLED_AFTER_MS) {
      await this.reportStall();
    }
    return status;
  }

  private async reportStall(): Promise<void> {
    const lines = waitingLines(await readOverview(this.client));
    if (JSON.stringify(lines) !== this.reportedStall) this.report(lines);
    this.reportedStall = JSON.stringify(lines);
    this.activeAtMs = performance.now();
  }

  private async reportIdle({ version }: AppStatus): Promise<void> {
    const overview = await readOverview(this.client);
    const { schedules, eventTriggers } = overview;
    if (!this.hasBeenIdle && this.reporter.runs.size === 0) await this.reportEarlierResults(schedules);
    const isUnreported = ({ runId }: ApiSlice | ApiRun): boolean => !this.reporter.runs.has(runId ?? '');
    const unreported = this.hasBeenIdle
      ? { failed: overview.failed.filter(({ runId }) => runId === null), failedRuns: [] }
      : {
          failed: overview.failed.filter(isUnreported),
          failedRuns: overview.failedRuns.filter(isUnreported),
        };
    const note = this.options.isSimulated ? [[SIMULATED_NOTE]] : [];
    this.report([
      ...(this.reporter.runs.size > 0 ? [[]] : []),
      ...(await failureLines(this.client, { ...overview, ...unreported })),
      ...waitingLines(overview),
      ...(schedules.length > 0 ? [...scheduleTable(schedules), ...note, []] : []),
      ...(eventTriggers.length > 0 && !this.hasBeenIdle ? [...eventTriggerTable(eventTriggers), []] : []),
    ]);
    const isUnscheduled = version !== null && schedules.length + eventTriggers.length === 0;
    if (isUnscheduled && !this.hasBeenIdle) {
      const when = this.options.untilIdle ? 'Leave out --until-idle, and start' : 'Start';
      this.terminal.report(`Nothing is scheduled. ${when} a pipeline with: ${commandLine('run')} <pipeline>`);
    }
    if (!this.options.untilIdle)
      this.terminal.report('Nothing is running or due. The app stays up until Ctrl-C.');
    this.hasBeenIdle = true;
    this.reporter.startBusyPeriod(0);
  }

  /** After a restart with nothing left to run, shows the results of earlier runs. */
  private async reportEarlierResults(schedules: ApiSchedule[]): Promise<void> {
    const withResults = schedules.filter(
      (each) => each.kind === 'produced' && !each.sharesSlicesWith && each.counts.Ready > 0,
    );
    for (const { name } of withResults.slice(0, EARLIER_RESULTS)) {
      const query = { state: 'Ready', order: 'newest', limit: 1 };
      const [slice] = (await this.client.call('listSlices', { params: { name }, query })).items;
      if (!slice?.runId) continue;
      const run = await this.client.call('getRun', { params: { id: slice.runId } });
      if (run.status !== 'Succeeded') continue;
      this.terminal.report(
        stateText('Ready'),
        ' ',
        bold(`${name} ${slice.start}`),
        `, from a run at ${displayTime(run.endedAt)}`,
      );
      this.report(await outputLines(this.client, run));
      this.report([hintLine('Rerun', this.client.commandLine('rerun', run.runId)), []]);
    }
  }

  private async summary({ version, failedSlices }: AppStatus): Promise<Outcome> {
    const status = failedIf(failedSlices > 0);
    if (!this.terminal.isJson) return { document: undefined, status };
    const { items: schedules } = await this.client.list('listSchedules');
    const slices: ApiSlice[] = [];
    for (const { name } of schedules) {
      const { items } = await this.client.list(
        'listSlices',
        { params: { name }, query: { order: 'newest' } },
        SLICES_IN_SUMMARY,
      );
      slices.push(...items.reverse());
    }
    const runs = [...this.reporter.runs.values()];
    return {
      document: { version, failedSlices, schedules, slices, runs, simulated: this.options.isSimulated },
      status,
    };
  }

  private warnOnce(message: string): void {
    if (message !== this.reportedWarning) this.terminal.warn(message);
    this.reportedWarning = message;
  }

  private report(lines: Line[]): void {
    for (const line of lines) this.terminal.report(...line);
  }
}
