import { definitionJsonSchema, type PipelineSupport } from '../../definitions';
import { OWN_WORKSPACE } from '../../model/synapse';
import { planFixedRequests } from '../../pipelines/plan-fixed-requests';
import { checkSources, hasErrors, readSources, type SourceOptions } from '../definitions/sources';
import { failedIf, type Outcome } from '../outcome';
import { countDiagnostics, diagnosticLine } from '../terminal/diagnostics';
import type { Terminal } from '../terminal/terminal';
import { bold, green, plural, red } from '../terminal/text';

function describeObstacle({ blockedBy, hasErrors }: PipelineSupport): string {
  if (blockedBy.length > 0) return `blocked by ${blockedBy.join(', ')}`;
  return hasErrors ? 'has errors, in itself or in what it uses' : 'has no activities';
}

function printSupport(terminal: Terminal, pipelines: PipelineSupport[]): void {
  const others = pipelines.filter(({ runnable }) => !runnable);
  if (others.length > 0) terminal.print(`${plural(others.length, 'pipeline')} cannot run:`);
  for (const each of others) terminal.print('  ', bold(each.name), ` ${describeObstacle(each)}`);
}

export function validate(terminal: Terminal, paths: string[], options: SourceOptions): Outcome {
  const { factory, pipelines, diagnostics } = checkSources(readSources(paths, options));
  const isInvalid = hasErrors(diagnostics);
  const runnableCount = pipelines.filter(({ runnable }) => runnable).length;
  const contents = [
    `${runnableCount} of ${plural(pipelines.length, 'pipeline')} can run`,
    plural(factory.schedules.length, 'schedule'),
    ...(factory.eventTriggers ? [plural(factory.eventTriggers.length, 'event trigger')] : []),
    plural(factory.linkedServices.filter(({ name }) => name !== OWN_WORKSPACE).length, 'linked service'),
  ].join(', ');
  terminal.printAll(diagnostics.map(diagnosticLine));
  printSupport(terminal, pipelines);
  if (isInvalid) terminal.print(red('Not valid: '), `${countDiagnostics(diagnostics)}.`);
  else terminal.print(green('Valid: '), `${contents}; ${plural(diagnostics.length, 'warning')}.`);
  const listed = pipelines.map(({ name, runnable, blockedBy }) => ({ name, runnable, blockedBy }));
  const requests = terminal.isJson ? planFixedRequests(factory) : [];
  const document = { diagnostics, pipelines: listed, ...(requests.length > 0 && { requests }) };
  return { document, status: failedIf(isInvalid) };
}

export function schema(terminal: Terminal): Outcome {
  const document = definitionJsonSchema();
  terminal.document(document);
  return { document };
}
