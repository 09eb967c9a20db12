import { parseDateTime } from '../../expressions';
import { toIso } from '../../model/time';
import { readSources, type SourceOptions } from '../definitions/sources';
import { type Outcome, usageError } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import { countOverdue, noteDiagnostics, refusedDeployment, sendDefinitions } from '../remote/deployment';
import { printCounts, readOverallProgress, waitForSlices } from '../remote/waiting';
import type { Terminal } from '../terminal/terminal';
import { plural } from '../terminal/text';

export interface DeployOptions extends SourceOptions, ConnectionOptions {
  backfill?: string;
  dryRun?: boolean;
  wait?: boolean;
}

function parseBackfill(text: string | undefined): string | undefined {
  if (text === undefined || /^(all|none)$/i.test(text)) return text;
  const instant = parseDateTime(text);
  if (instant !== undefined) return toIso(instant);
  throw usageError('--backfill takes all, none, or a time to start from, such as 2017-02-05.');
}

export async function deploy(terminal: Terminal, paths: string[], options: DeployOptions): Promise<Outcome> {
  const { dryRun = false } = options;
  const client = Client.fromOptions(options);
  const backfill = parseBackfill(options.backfill);
  const deployment = await sendDefinitions(client, readSources(paths, options), { backfill, dryRun });
  if (deployment.version === null) return refusedDeployment(terminal, deployment);

  noteDiagnostics(terminal, deployment.diagnostics);
  const overdue = countOverdue(deployment);
  const slices = overdue === 0 ? 'no overdue slice' : plural(overdue, 'overdue slice');
  const what = `version ${deployment.version} to ${client.url}`;
  terminal.print(
    dryRun ? `Dry run. Deploying ${what} would start ${slices}.` : `Deployed ${what}. It starts ${slices}.`,
  );
  for (const each of deployment.overdue)
    terminal.print(
      `  ${each.schedule}: ${plural(each.slices, 'slice')}${each.held ? `, not started yet. ${each.held}` : ''}`,
    );
  if (dryRun || !options.wait) return { document: { ...deployment, dryRun } };

  const counts = await waitForSlices(terminal, client, () => readOverallProgress(client));
  return { document: { ...deployment, dryRun, counts }, status: printCounts(terminal, client, counts) };
}
