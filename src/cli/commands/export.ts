import { isStripped } from '../../definitions/synapse/strip-notebooks';
import { InputLimitError, readDefinitionFiles } from '../definitions/find-files';
import { nameSome, writeDefinitions } from '../definitions/write-files';
import { CliError, type Outcome } from '../outcome';
import { Client, type ConnectionOptions } from '../remote/client';
import type { Terminal } from '../terminal/terminal';
import { dim, plural } from '../terminal/text';

interface ExportOptions extends ConnectionOptions {
  force?: boolean;
}

/** A definition that was deleted from the app would come back with the folder's next deployment. */
function warnOfOtherFiles(terminal: Terminal, folder: string, written: string[]): void {
  try {
    const others = readDefinitionFiles([folder], written).map(({ file }) => file.path);
    if (others.length > 0)
      terminal.warn(`Deploying ${folder} would also read what is not deployed now: ${nameSome(others)}.`);
  } catch (error) {
    if (!(error instanceof InputLimitError)) throw error;
    terminal.warn(`${folder} cannot be deployed as it is. ${error.file}: ${error.message}`);
  }
}

export async function exportDefinitions(
  terminal: Terminal,
  folder: string,
  options: ExportOptions,
): Promise<Outcome> {
  const client = Client.fromOptions(options);
  const { version, files: deployed } = await client.call('getDefinitions');
  if (version === null) throw new CliError('Refused', `Nothing is deployed to ${client.url}.`);
  const { written: files, kept } = writeDefinitions(folder, deployed, options.force);
  for (const path of files) terminal.print(dim('Wrote '), path);
  terminal.print(`Exported version ${version} to ${folder}: ${plural(files.length, 'file')}.`);
  if (deployed.some(({ content }) => content.includes('<secret:')))
    terminal.print('Secrets are not exported. Their markers keep their values when deployed to this app.');
  if (deployed.some(({ content }) => isStripped(content)))
    terminal.print("Notebooks' cells are not deployed, so they are not exported.");
  if (kept.length > 0) {
    terminal.warn(
      `Not written, since that would remove notebooks' cells: ${nameSome(kept)}. To see what is deployed of them, name an empty folder.`,
    );
  }
  warnOfOtherFiles(terminal, folder, [...files, ...kept]);
  return { document: { version, folder, files, ...(kept.length > 0 && { kept }) } };
}
