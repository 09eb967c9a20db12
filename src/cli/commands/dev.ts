import { Stack, type StartedStack } from '../../local/dev/stack';
import { readNotebooks } from '../../definitions';
import { getErrorMessage } from '../../local/host/errors';
import { hasErrors, readSources } from '../definitions/sources';
import { BlobEvents } from '../dev/blob-events';
import { deployFolder, type FolderDefinitions } from '../dev/deploy-folder';
import { reportDeployment, reportUploads } from '../dev/report-start';
import { LogReporter } from '../dev/log-reporter';
import { checkDefinitions, type DevOptions, type Setup, prepareSetup } from '../dev/preflight';
import { RulesFile } from '../dev/rules-file';
import { AppMonitor } from '../dev/app-monitor';
import { CliError, EXIT, type Outcome } from '../outcome';
import { Client } from '../remote/client';
import { countOverdue, noteDiagnostics, refusedDeployment } from '../remote/deployment';
import type { Terminal } from '../terminal/terminal';
import { bold, cyan, dim } from '../terminal/text';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** npm forwards a Ctrl-C that its child has already received, so signals this close together count as one. */
const SAME_SIGNAL_MS = 1000;

/** Aborts on a signal, or when stdout closes. A second signal exits at once, which the child processes detect. */
function listenForStop(terminal: Terminal): AbortController {
  const stopping = new AbortController();
  let signalledAtMs: number | undefined;
  const onSignal = (): void => {
    if (signalledAtMs !== undefined && performance.now() - signalledAtMs > SAME_SIGNAL_MS)
      process.exit(EXIT.failed);
    if (signalledAtMs === undefined) terminal.note(process.stderr.isTTY ? '\n' : '', 'Stopping.');
    signalledAtMs ??= performance.now();
    stopping.abort();
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  terminal.closed.addEventListener('abort', () => stopping.abort());
  return stopping;
}

function printEndpoints(
  terminal: Terminal,
  { setup, rules }: DevPlan,
  { endpoints, isSimulated }: StartedStack,
): void {
  const { url, login } = endpoints.cluster;
  const clusters = {
    spark: `local Livy, YARN and Spark at ${url} (login ${login?.userName}:${login?.password})`,
    simulated: `the simulator. It runs no job: each one "succeeds" after a second,\n         unless a rule in ${rules.path} makes it fail or take long (docs/simulator.md).`,
  };
  terminal.report();
  terminal.report(bold('Console  '), cyan(`${endpoints.appUrl}/api/console`));
  terminal.report(
    bold('Cluster  '),
    typeof setup.cluster === 'string' ? clusters[isSimulated ? 'simulated' : 'spark'] : url,
  );
  terminal.report(bold('Data     '), setup.dataDir);
  terminal.report(bold('Storage  '), dim(endpoints.storageConnectionString));
  terminal.report();
}

interface DevPlan {
  folder: string;
  setup: Setup;
  /** Absent where the folder has no definitions. */
  definitions?: FolderDefinitions;
  rules: RulesFile;
  blobEvents: BlobEvents;
  untilIdle: boolean;
}

async function serve(terminal: Terminal, stack: Stack, plan: DevPlan, signal: AbortSignal): Promise<Outcome> {
  const { folder, setup, definitions, blobEvents, untilIdle } = plan;
  const since = Date.now();
  const started = await stack.start().catch((error: unknown) => {
    throw new CliError('CannotStart', getErrorMessage(error));
  });
  const { endpoints, data, isSimulated } = started;
  reportUploads(terminal, folder, started);
  const client = new Client({ url: endpoints.appUrl, key: setup.keys.master }, signal);
  const deployment = definitions && (await deployFolder(client, data, definitions));
  if (deployment?.version === null) return refusedDeployment(terminal, deployment);
  noteDiagnostics(terminal, deployment?.diagnostics ?? []);
  printEndpoints(terminal, plan, started);

  const overdue = deployment ? countOverdue(deployment) : 0;
  const { version } = deployment ?? (await client.call('getStatus'));
  reportDeployment(terminal, client, {
    folder,
    version,
    deployment,
    uploaded: started.uploads.uploaded.length,
  });
  if (terminal.isJson && !untilIdle) {
    const { appUrl: url, storageConnectionString } = endpoints;
    terminal.document({
      url,
      console: `${url}/api/console`,
      storageConnectionString,
      version,
      diagnostics: deployment?.diagnostics ?? [],
      simulated: isSimulated,
      savedTo: (deployment?.savedTo ?? started.uploads.saved.length > 0) ? data.replacedPath : null,
    });
  }
  const monitoring = new AbortController();
  const delivering = blobEvents.run(client, started, monitoring.signal);
  try {
    return await new AppMonitor(terminal, client, {
      untilIdle,
      since,
      overdue,
      isSimulated,
      blobEvents,
      signal,
    }).run();
  } finally {
    monitoring.abort();
    await delivering;
  }
}

export async function dev(terminal: Terminal, folder: string, options: DevOptions): Promise<Outcome> {
  const setup = prepareSetup(terminal, folder, options);
  const sources = readSources([folder], options);
  const { definitions, diagnostics } = checkDefinitions(sources);
  if (hasErrors(diagnostics)) return refusedDeployment(terminal, { version: null, diagnostics, overdue: [] });
  if (options.host === 'func')
    terminal.warn('Core Tools may listen on every network interface, and it asks for no key.');
  const rules = new RulesFile(terminal, folder);
  if (setup.cluster === 'simulated') rules.read();

  const stopping = listenForStop(terminal);
  const { signal } = stopping;
  const log = new LogReporter(terminal);
  const blobEvents = new BlobEvents();
  const stack = new Stack({
    ...setup,
    simulatedJob: (request) => rules.scriptFor(request),
    // As they are now, so that one can be edited while `dev` runs.
    notebooks: () => readNotebooks(readSources([folder], {}).readWholeFiles()),
    signal,
    onProgress: (line) => terminal.note(dim(line)),
    onWarning: (message) => terminal.warn(message),
    onBlobWrite: blobEvents.add,
    onHostOutput: (line) => log.read(line),
    onStorageLost: () =>
      stopping.abort(
        new CliError(
          'Failed',
          'Storage (Azurite) has ended, so everything was stopped. Start again to carry on.',
        ),
      ),
  });
  const untilIdle = options.untilIdle ?? false;
  try {
    return await serve(terminal, stack, { folder, setup, definitions, rules, blobEvents, untilIdle }, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    if (signal.reason instanceof CliError) throw signal.reason;
    if (untilIdle)
      throw new CliError('Failed', 'It was stopped before it was idle. Start again to carry on.');
    return { document: { stopped: true } };
  } finally {
    await stack.stop();
    blobEvents.save();
  }
}
