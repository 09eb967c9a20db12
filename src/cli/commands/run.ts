import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { CliError, type Outcome } from '../outcome';
import { parseParameters } from '../pairs';
import { Client, type ConnectionOptions } from '../remote/client';
import { NoResponseError } from '../remote/errors';
import { hintLine } from '../remote/overview';
import { printEndOfRun, waitForRun } from '../remote/waiting';
import { quoteForShell } from '../terminal/command-line';
import type { Terminal } from '../terminal/terminal';
import { isoIfGiven, parseTime } from '../times';

const RETRY_WAITS_MS = [250, 1000, 3000];

export interface RunOptions extends ConnectionOptions {
  param?: string[];
  start?: string;
  end?: string;
  wait?: boolean;
  idempotencyKey?: string;
}

/** If the reply is lost, retries with the same idempotency key, so that no second run can start. */
export async function createRunWithRetries(
  create: () => Promise<{ runId: string }>,
  advice: string,
): Promise<string> {
  let lost: NoResponseError | undefined;
  for (const waitMs of [0, ...RETRY_WAITS_MS]) {
    await sleep(waitMs);
    try {
      return (await create()).runId;
    } catch (error) {
      if (error instanceof NoResponseError) lost = error;
      else if (!lost || !(error instanceof CliError && error.code === 'NoConnection')) throw error;
    }
  }
  throw new CliError('NoConnection', `${lost?.message} ${advice}`);
}

export async function followNewRun(
  terminal: Terminal,
  client: Client,
  runId: string,
  wait: boolean = false,
): Promise<Outcome> {
  if (!wait) {
    terminal.print(`Started run ${runId}.`);
    terminal.print(...hintLine('Log', client.commandLine('logs', runId, '--follow')));
    return { document: { runId } };
  }
  terminal.report(`Started run ${runId}.`);
  const ended = await waitForRun(terminal, client, runId);
  return { document: ended, status: await printEndOfRun(terminal, client, ended) };
}

export async function run(terminal: Terminal, name: string, options: RunOptions): Promise<Outcome> {
  const client = Client.fromOptions(options);
  const idempotencyKey = options.idempotencyKey || randomUUID();
  const body = {
    parameters: parseParameters(options.param),
    start: isoIfGiven(parseTime('--start', options.start)),
    end: isoIfGiven(parseTime('--end', options.end)),
  };
  const runId = await createRunWithRetries(
    () => client.call('createRun', { params: { name }, body, idempotencyKey }),
    `To try again without running twice, add --idempotency-key ${quoteForShell(idempotencyKey)}`,
  );
  return followNewRun(terminal, client, runId, options.wait);
}
