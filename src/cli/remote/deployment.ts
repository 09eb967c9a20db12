import type { DeployResult } from '../../api/objects';
import type { Diagnostic } from '../../model/factory';
import { hasErrors, type Sources } from '../definitions/sources';
import { EXIT, type Outcome } from '../outcome';
import { countDiagnostics, diagnosticLine } from '../terminal/diagnostics';
import type { Terminal } from '../terminal/terminal';
import { red } from '../terminal/text';
import type { Client } from './client';
import { ProblemError } from './errors';

/** `version` is null if the deployment was refused. */
export type Deployment = Omit<DeployResult, 'version'> & { version: string | null };

export async function sendDefinitions(
  client: Client,
  sources: Sources,
  { backfill, dryRun, ifVersion }: { backfill?: string; dryRun?: boolean; ifVersion?: string | null },
): Promise<Deployment> {
  if (hasErrors(sources.diagnostics)) return { version: null, diagnostics: sources.diagnostics, overdue: [] };
  const {
    version,
    diagnostics = [],
    overdue = [],
  } = await client
    .call('putDefinitions', { query: { dryRun }, body: { ...sources.request, backfill, ifVersion } })
    .catch((error: unknown) => {
      if (error instanceof ProblemError && error.problem.diagnostics)
        return { ...error.problem, version: null };
      throw error;
    });
  return { version, diagnostics: [...sources.diagnostics, ...sources.locate(diagnostics)], overdue };
}

/** Of those that start at once. */
export function countOverdue({ overdue }: Deployment): number {
  return overdue.reduce((sum, { slices, held }) => (held ? sum : sum + slices), 0);
}

export function noteDiagnostics(terminal: Terminal, diagnostics: Diagnostic[]): void {
  for (const diagnostic of diagnostics) terminal.note(...diagnosticLine(diagnostic));
}

export function refusedDeployment(terminal: Terminal, deployment: Deployment): Outcome {
  noteDiagnostics(terminal, deployment.diagnostics);
  const message = `Nothing was deployed: ${countDiagnostics(deployment.diagnostics)}.`;
  terminal.note(red(message));
  return { document: { ...deployment, error: { code: 'Refused', message } }, status: EXIT.failed };
}
