import type { ApiAttempt } from '../../api/objects';
import type { Client } from '../remote/client';
import { ProblemError } from '../remote/errors';
import type { Terminal } from '../terminal/terminal';
import { dim } from '../terminal/text';

/** The app splits a long log into parts larger than this, so a smaller part is the last one for now. */
const LARGE_PART_LENGTH = 1_000_000;

interface PrintedLog {
  /** A child's, where the job is not in the run that was named. */
  runId: string;
  activity: string;
  iteration?: number;
  attempt: number;
  source: string;
  complete: boolean;
  text: string;
}

/** Prints one attempt's log, and remembers the offset that it has reached. */
export class LogReader {
  readonly log: PrintedLog;
  /** Why there is no log, if there is none. */
  missingReason?: string;
  private offset = 0;
  private endsMidLine = false;

  constructor(
    private readonly terminal: Terminal,
    private readonly client: Client,
    private readonly address: { id: string; stream: string },
    { activity, iteration, number }: ApiAttempt,
  ) {
    this.log = {
      runId: address.id,
      activity,
      iteration,
      attempt: number,
      source: 'none',
      complete: false,
      text: '',
    };
  }

  /** Prints everything that was written since the last call. */
  async catchUp(): Promise<void> {
    try {
      while ((await this.readPart()) && !this.terminal.closed.aborted);
    } catch (error) {
      if (!(error instanceof ProblemError && error.problem.status === 404)) throw error;
      this.missingReason = error.message;
      this.log.complete = true;
    }
  }

  /** Ends the log's last line, so that a note starts on its own line. */
  endLine(): void {
    if (this.endsMidLine && process.stdout.isTTY) this.terminal.printRaw('\n');
  }

  /** Returns true if another part can be read immediately. */
  private async readPart(): Promise<boolean> {
    const { log, terminal } = this;
    const { id, stream } = this.address;
    const { activity, iteration, attempt } = log;
    const query = { activity, iteration, attempt, stream, offset: this.offset };
    const { text, headers } = await this.client.send('getRunLogs', { params: { id }, query });
    const source = String(headers['x-log-source']);
    if (source === 'kept' && log.source !== 'kept')
      terminal.note(dim('The cluster no longer has this log. What was kept of its end follows.'));
    if (source !== 'none') log.source = source;
    log.complete = headers['x-log-complete'] === 'true';
    this.offset = Number(headers['x-log-next-offset']);
    if (text === '') return false;
    this.endsMidLine = !text.endsWith('\n');
    if (terminal.isJson) log.text += text;
    else terminal.printRaw(text);
    return !log.complete && text.length >= LARGE_PART_LENGTH;
  }

  get isEmpty(): boolean {
    return this.offset === 0;
  }
}
