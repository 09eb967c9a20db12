import type { ApiAttempt, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { type AttemptFilter, AttemptFinder } from '../logs/attempt-finder';
import { chooseLog, explainNoLog, refuseActivityWithoutLog, refuseUnknownAttempt } from '../logs/choose-log';
import { LogReader } from '../logs/log-reader';
import { CliError, type Outcome } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { formatRunTitle, hintLine, rerunHintLine } from '../remote/overview';
import { getRun, hasOnlySpark, type RunAttempt } from '../remote/run-parts';
import { requireRunId } from '../remote/targets';
import { poll } from '../remote/waiting';
import type { Terminal } from '../terminal/terminal';
import { bold, dim, firstLine, indent, stateText } from '../terminal/text';

export interface LogsOptions extends ConnectionOptions, AttemptFilter {
  follow?: boolean;
  stream: string;
}

/** One use of the command. */
class LogPrinter {
  readonly readers: LogReader[] = [];
  private readonly finder: AttemptFinder;
  private offersStderr = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly client: Client,
    private readonly options: LogsOptions,
  ) {
    this.finder = new AttemptFinder(client, options);
  }

  /** Returns the run as it was last seen. */
  async print(first: ApiRun): Promise<ApiRun> {
    const { client, finder, options } = this;
    if (options.activity !== undefined) await refuseActivityWithoutLog(client, first, options.activity);
    await finder.readEarlier(first);
    const follows = options.follow && first.endedAt === null;
    if (!follows && (options.attempt ?? options.iteration) !== undefined && finder.list(first).length === 0)
      refuseUnknownAttempt(first);
    const run = follows ? await this.follow(first) : first;
    if (this.terminal.closed.aborted) return run;
    const chosen = await chooseLog(client, run, finder, options);
    // Following has printed the run's own jobs, but not its children's.
    if (chosen && (!follows || chosen.run.runId !== run.runId)) await this.open(run, chosen).catchUp();
    return run;
  }

  /** Prints the cause and the suggested commands on stderr. They come last, so that they are easy to see. */
  async noteFailure(run: ApiRun): Promise<void> {
    const { terminal, client } = this;
    terminal.note();
    terminal.note(stateText(run.status), ' ', bold(formatRunTitle(run)));
    terminal.note(indent(run.error?.message ?? run.reason, '  '));
    const { stream, activity, iteration } = this.options;
    const named = Object.entries({ activity, iteration }).flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name}`, String(value)],
    );
    if (!hasOnlySpark(run)) terminal.note(...hintLine('Show', client.commandLine('runs', run.runId)));
    if (stream === 'stdout' && this.offersStderr)
      terminal.note(
        ...hintLine('More', client.commandLine('logs', run.runId, ...named, '--stream', 'stderr')),
      );
    terminal.note(...(await rerunHintLine(client, run)));
  }

  /** Where something other than a job has failed, no job's stderr says more. */
  private noteJobs(run: ApiRun, jobs: ApiAttempt[]): void {
    this.offersStderr ||= jobs.some(
      ({ applicationId, status }) => applicationId !== null && (status === 'Failed' || hasOnlySpark(run)),
    );
  }

  /** Says whose log follows, unless that is plain. */
  private open(named: ApiRun, { run, attempt }: RunAttempt): LogReader {
    const { terminal, readers } = this;
    readers.at(-1)?.endLine();
    const isChild = run.runId !== named.runId;
    if (isChild) terminal.note(dim(`This log is from a child: run ${run.runId} of ${run.pipeline}.`));
    if (isChild || readers.length > 0 || !hasOnlySpark(run))
      terminal.note(dim(`${formatActivityId(attempt)}, attempt ${attempt.number}:`));
    this.noteJobs(run, hasOnlySpark(run) ? run.attempts : [attempt]);
    const reader = new LogReader(
      terminal,
      this.client,
      { id: run.runId, stream: this.options.stream },
      attempt,
    );
    readers.push(reader);
    return reader;
  }

  /** Follows the attempts in progress, then each later one, until the run ends. */
  private follow(first: ApiRun): Promise<ApiRun> {
    const { terminal, finder, options, readers } = this;
    const hasEnded = ({ endedAt }: ApiAttempt): boolean => endedAt !== null && options.attempt === undefined;
    const earlier = finder.listJobs(first).slice(0, -1);
    const printedKeys = new Set(earlier.filter(hasEnded).map(({ key }) => key));
    return poll(terminal, async () => {
      const run = await getRun(this.client, first.runId);
      await finder.readNew(run);
      const jobs = finder.listJobs(run);
      this.noteJobs(run, jobs);
      for (;;) {
        const reader = readers.at(-1);
        if (reader && !reader.log.complete) await reader.catchUp();
        if (terminal.closed.aborted) return run;
        if (!reader || reader.isEmpty) terminal.progress(firstLine(run.reason));
        if (reader && !reader.log.complete && run.endedAt === null) return undefined;
        const attempt = jobs.find(({ key }) => !printedKeys.has(key));
        const isNamedAndDone =
          reader !== undefined && options.attempt !== undefined && run.activities.length === 1;
        if (!attempt) return run.endedAt !== null || isNamedAndDone ? run : undefined;
        printedKeys.add(attempt.key);
        this.open(run, { run, attempt });
      }
    });
  }
}

export async function logs(terminal: Terminal, id: string, options: LogsOptions): Promise<Outcome> {
  const client = Client.fromOptions(options);
  const { stream } = options;
  const printer = new LogPrinter(terminal, client, options);
  const run = await printer.print(await getRun(client, requireRunId(client, id)));
  const { readers } = printer;

  const last = readers.at(-1);
  last?.endLine();
  const missingReason = last
    ? last.missingReason
    : run.endedAt === null
      ? undefined
      : explainNoLog(client, run, stream, options);
  if (missingReason === undefined && (last?.isEmpty ?? true))
    terminal.note(
      dim(
        run.endedAt === null
          ? `There is no ${stream} yet. ${firstLine(run.reason)}`
          : `Its ${stream} is empty.`,
      ),
    );
  if (run.status === 'Failed' && !terminal.closed.aborted) await printer.noteFailure(run);
  if (missingReason !== undefined && readers.every(({ isEmpty }) => isEmpty))
    throw new CliError('Failed', missingReason);
  return {
    document: {
      runId: run.runId,
      status: run.status,
      error: run.error,
      stream,
      logs: readers.map(({ log }) => log),
    },
  };
}
