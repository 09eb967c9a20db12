/** All that `dev` can find wrong before it starts anything slow. */
import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readSettings } from '../../functions/settings';
import type { Keys } from '../../local/dev/app-settings';
import { coreToolsLauncher, launchDevelopmentHost } from '../../local/dev/host-launchers';
import { findJobFiles, type JobFiles } from '../../local/dev/job-files';
import type { ClusterChoice, StackOptions } from '../../local/dev/stack';
import { getErrorMessage } from '../../local/host/errors';
import type { Diagnostic } from '../../model/factory';
import { parseHostName } from '../../model/urls';
import { parseAddress } from '../../services/http/address';
import { holdsDefinitions, statUserPath } from '../definitions/find-files';
import { checkSources, hasErrors, type SourceOptions, type Sources } from '../definitions/sources';
import { usageError } from '../outcome';
import { packageRoot } from '../package-root';
import type { Terminal } from '../terminal/terminal';
import type { FolderDefinitions } from './deploy-folder';

export interface DevOptions extends SourceOptions {
  cluster?: string;
  synapse?: string;
  host: 'builtin' | 'func';
  port: number;
  data: string;
  untilIdle?: boolean;
  key?: string;
  functionKey?: string;
  allowHost?: string[];
}

const DEV_READ_OPTIONS = {
  purpose: 'deploy',
  redirected: { storage: true, clusterAddress: true, clusterLogin: true, workspace: true, azure: true },
} as const;

function parseClusterOption(text: string | undefined): ClusterChoice {
  if (text === undefined) return 'available';
  const word = text.toLowerCase();
  if (word === 'spark' || word === 'simulated') return word;
  if (!text.includes('://'))
    throw usageError('--cluster takes spark, simulated, or the URL of a Livy server.');
  return { url: parseAddress(text, 'address in --cluster') };
}

function parseAllowedHost(text: string): string {
  const host = parseHostName(text);
  if (host !== undefined) return host;
  throw usageError(
    '--allow-host takes one host name or IP address, such as api.example.com, without a scheme, port, path or wildcard.',
  );
}

function resolveKeys({ key, functionKey, host }: DevOptions): Keys {
  if (key === undefined && functionKey === undefined) return {};
  if (host === 'func')
    throw usageError('Core Tools asks for no key. Leave out --key and --function-key, or --host func.');
  if ([key, functionKey].some((each) => each !== undefined && !/^[\x21-\x7e]+$/.test(each)))
    throw usageError('A key is ASCII text without spaces, and not empty.');
  // Deploying takes a master key, even where the user wants none.
  return { master: key ?? randomBytes(24).toString('base64url'), function: functionKey };
}

function collectJobFiles(terminal: Terminal, folder: string): JobFiles {
  const storage = join(folder, 'storage');
  const jobFiles = findJobFiles(storage);
  for (const name of jobFiles.ignored.length > 0 && !holdsDefinitions(storage) ? jobFiles.ignored : []) {
    terminal.warn(
      `${join(storage, name)} is not uploaded. Put job files in storage/<container>/, ` +
        'where a container has 3 to 63 lower-case letters, digits and single hyphens.',
    );
  }
  return jobFiles;
}

export type Setup = Pick<
  StackOptions,
  'appDir' | 'dataDir' | 'port' | 'cluster' | 'synapseUrl' | 'launcher' | 'keys' | 'allowedHosts' | 'jobFiles'
>;

export function prepareSetup(terminal: Terminal, folder: string, options: DevOptions): Setup {
  if (!statUserPath(folder).isDirectory())
    throw usageError(`${folder} is a file. Give the folder of the definitions.`);
  const dataDir = resolve(options.data);
  if (dataDir === resolve(folder))
    throw usageError('--data is the folder of the definitions. Give it one of its own.');
  if (existsSync(dataDir) && !statUserPath(dataDir).isDirectory())
    throw usageError(`--data ${options.data} is a file. Name a folder.`);
  if (!['app.js', 'host.js'].every((name) => existsSync(join(packageRoot, 'dist', name))))
    throw usageError(`The app is not built. Run "npm run build" in ${packageRoot}.`);
  try {
    readSettings(
      Object.fromEntries(
        Object.entries(process.env).filter(([name]) => !name.startsWith('SPARKSLICE_REDIRECT_')),
      ),
    );
    return {
      appDir: packageRoot,
      dataDir,
      port: options.port,
      cluster: parseClusterOption(options.cluster),
      synapseUrl:
        options.synapse === undefined ? undefined : parseAddress(options.synapse, 'address in --synapse'),
      keys: resolveKeys(options),
      allowedHosts: (options.allowHost ?? []).map(parseAllowedHost),
      launcher: options.host === 'func' ? coreToolsLauncher(process.env.PATH) : launchDevelopmentHost,
      jobFiles: collectJobFiles(terminal, folder),
    };
  } catch (error) {
    throw usageError(getErrorMessage(error));
  }
}

/** A definition that is valid whatever stands beside it. */
const FILLER = {
  path: '(filler)',
  content: '{"name": "filler", "properties": {"activities": [], "annotations": []}}',
};

/** `definitions` is absent where the folder has none. */
export function checkDefinitions(sources: Sources): {
  definitions?: FolderDefinitions;
  diagnostics: Diagnostic[];
} {
  const { files, secrets, diagnostics } = checkSources(sources, DEV_READ_OPTIONS);
  const digest = createHash('sha256')
    .update(JSON.stringify([files, secrets]))
    .digest('hex');
  // Exported files hold markers, and only the app knows their secrets. It checks the files when they are deployed.
  const hasMarkers = sources.request.files.some(({ content }) => content.includes('<secret:'));
  if (files.length > 0)
    return { definitions: { sources, digest }, diagnostics: hasMarkers ? [] : diagnostics };
  // Having no definition is an error too. If it is the only one, adding a definition fixes it.
  const request = { ...sources.request, files: [...sources.request.files, FILLER] };
  const isEmpty = !hasErrors(checkSources({ ...sources, request }, DEV_READ_OPTIONS).diagnostics);
  return { diagnostics: isEmpty ? [] : diagnostics };
}
