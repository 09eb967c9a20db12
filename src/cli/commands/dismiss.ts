import type { Outcome } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { formatRunTitle } from '../remote/overview';
import { requireRunId } from '../remote/targets';
import type { Terminal } from '../terminal/terminal';

export async function dismiss(terminal: Terminal, id: string, options: ConnectionOptions): Promise<Outcome> {
  const client = Client.fromOptions(options);
  const run = await client.call('dismissRun', { params: { id: requireRunId(client, id) } });
  terminal.print(`The run of ${formatRunTitle(run)} is dismissed. It stays Failed, and can still be rerun.`);
  return { document: run };
}
