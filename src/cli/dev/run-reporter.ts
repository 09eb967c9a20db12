import type { ApiRun } from '../../api/objects';
import { SECOND_MS, toIso } from '../../model/time';
import type { Client } from '../remote/client';
import { failedRunLines, formatRunTitle, logHintLines, readOpenRuns } from '../remote/overview';
import { findWaitingParent, isJob, wasSubmitted } from '../remote/run-parts';
import type { Terminal } from '../terminal/terminal';
import { dim, firstLine, indent, type Line, stateText } from '../terminal/text';
import { timeTaken } from '../times';
import { describeRetry } from './describe-retry';
import { outputLines } from './program-output';
import { reportEvent } from './report-event';

/** A run appears in the list shortly after its creation time. */
const LISTING_LAG_MS = 10 * SECOND_MS;
/** In each busy period, this many runs are reported in full. The rest get one line each. */
const RUNS_IN_FULL = 3;
/** Of a loop, only this many iterations have each change of their jobs reported. */
const ITERATIONS_IN_FULL = 3;
const LONG_WAIT_MS = 5 * SECOND_MS;

export const SIMULATED_NOTE = '(simulated: no job really ran)';

interface FollowedRun {
  isInFull: boolean;
  reason: string;
  /** When that reason was first seen. */
  since: number;
  reportedReason?: string;
}

/** Reports the progress of each run. */
export class RunReporter {
  /** Every run that has been followed, as last seen, oldest first. */
  readonly runs = new Map<string, ApiRun>();
  private readonly open = new Map<string, FollowedRun>();
  private listedAt?: number;
  private busyPeriod = { started: 0, children: 0, ended: 0, failed: 0, expected: 0 };

  /** `since` is a time before the host started. */
  constructor(
    private readonly terminal: Terminal,
    private readonly client: Client,
    private readonly since: number,
    private readonly isSimulated: boolean,
  ) {}

  /** Begins a busy period, with the expected number of runs if that is known. */
  startBusyPeriod(runs: number): void {
    this.busyPeriod = { started: 0, children: 0, ended: 0, failed: 0, expected: runs };
  }

  /** Returns true if anything has changed. */
  async poll(): Promise<boolean> {
    const now = Date.now();
    const from = toIso(Math.max(this.since, (this.listedAt ?? 0) - LISTING_LAG_MS));
    const carriedOver = this.listedAt === undefined ? await readOpenRuns(this.client) : [];
    const { items } = await this.client.list('listRuns', { query: { from } });
    const latest = new Map([...carriedOver, ...items.toReversed()].map((run) => [run.runId, run]));
    for (const id of this.open.keys())
      if (!latest.has(id)) latest.set(id, await this.client.call('getRun', { params: { id } }));

    let hasChanged = false;
    const oldestFirst = [...latest.values()].sort((a, b) => a.runId.localeCompare(b.runId));
    const children = Map.groupBy(oldestFirst, ({ parentRunId }) => parentRunId);
    const visit = async (run: ApiRun): Promise<void> => {
      if (this.runs.get(run.runId)?.endedAt) return;
      hasChanged ||= run.endedAt !== null || !this.runs.has(run.runId);
      const followed = this.follow(run);
      if (run.endedAt === null) this.reportProgress(run, followed);
      else {
        // Its children are newer, but have usually ended before it.
        for (const child of children.get(run.runId) ?? []) await visit(child);
        await this.reportEnd(run, followed);
      }
      this.runs.set(run.runId, run);
    };
    for (const run of oldestFirst) await visit(run);
    this.listedAt = now;
    return hasChanged;
  }

  private follow(run: ApiRun): FollowedRun {
    const known = this.open.get(run.runId);
    if (known) return known;
    const place = run.parentRunId === null ? ++this.busyPeriod.started : ++this.busyPeriod.children;
    const followed = { isInFull: place <= RUNS_IN_FULL, reason: '', since: 0 };
    this.open.set(run.runId, followed);
    if (followed.isInFull) this.report(run, [`Run ${run.runId} has started.`]);
    return followed;
  }

  /** Brief steps are not reported. Long waits are, even in a backfill, which would otherwise seem stuck. */
  private reportProgress(run: ApiRun, followed: FollowedRun): void {
    const reason = firstLine(run.reason);
    if (reason !== followed.reason) Object.assign(followed, { reason, since: Date.now() });
    const attempt = run.attempts.findLast(isJob);
    const isOnCluster = attempt?.status === 'InProgress' && wasSubmitted(attempt);
    const shouldReport = isOnCluster
      ? followed.isInFull && (attempt.iteration ?? 0) <= ITERATIONS_IN_FULL
      : Date.now() - followed.since > LONG_WAIT_MS;
    if (!shouldReport || reason === followed.reportedReason) return;
    followed.reportedReason = reason;
    this.report(run, [reason]);
  }

  private async reportEnd(run: ApiRun, { isInFull }: FollowedRun): Promise<void> {
    // These requests go first: if one fails, the run is reported at the next poll.
    const output = run.status === 'Succeeded' && isInFull ? await outputLines(this.client, run) : [];
    const retry = run.status === 'Failed' ? await describeRetry(this.client, run) : undefined;
    const cause = run.status === 'Failed' ? (run.error?.message ?? run.reason) : undefined;
    // A parent that waited reports the same cause, with the commands for it.
    const hasOwnCause = cause !== undefined && !(await findWaitingParent(this.client, run));
    const isCauseInFull = hasOwnCause && this.busyPeriod.failed < RUNS_IN_FULL;
    const details = isCauseInFull ? await this.causeLines(run, cause, retry) : output;
    if (hasOwnCause) this.busyPeriod.failed++;
    this.open.delete(run.runId);
    const { expected } = this.busyPeriod;
    // `expected` counts slices, and a slice that will be retried is not done.
    const count =
      run.schedule !== null && !retry && ++this.busyPeriod.ended <= expected && expected > 1
        ? ` (${this.busyPeriod.ended} of ${expected})`
        : '';
    const state = stateText(run.status === 'Succeeded' && run.schedule !== null ? 'Ready' : run.status);
    const shortCause = cause === undefined || isCauseInFull ? '' : `: ${firstLine(cause)}`;
    const shortRetry = retry && !isCauseInFull ? ` ${retry}` : '';
    this.report(run, [
      state,
      run.startedAt ? ` after ${timeTaken(run)}` : '',
      dim(count),
      this.isSimulated ? ` ${SIMULATED_NOTE}` : '',
      shortCause,
      shortRetry,
    ]);
    for (const line of details) this.terminal.report(...line);
  }

  /** Does not suggest a rerun for a slice that will be retried automatically. */
  private async causeLines(run: ApiRun, cause: string, retry: string | undefined): Promise<Line[]> {
    if (!retry) return failedRunLines(this.client, run, cause);
    return [[indent(cause, '  ')], [indent(retry, '  ')], ...(await logHintLines(this.client, run))];
  }

  private report(run: ApiRun, line: Line): void {
    reportEvent(this.terminal, formatRunTitle(run), line);
  }
}
