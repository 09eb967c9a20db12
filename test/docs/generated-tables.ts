/** The manual's tables that are made from the code. Each stands between `<!-- generated: name -->` and `<!-- end -->`. */
import type { Route } from '../../src/api/route';
import { routes } from '../../src/api/routes';
import { buildProgram } from '../../src/cli/program';
import { settingsSchema } from '../../src/functions/settings';

const toCode = (text: string) => `\`${text.replaceAll('|', '\\|')}\``;
const toTable = (header: string[], rows: string[][]) =>
  [header, header.map(() => '-'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function listRoutes() {
  const rows = Object.values<Route>(routes).map(({ method, path, key, summary, query, body }) => {
    const names = Object.keys(query?.shape ?? {}).filter((name) => name !== 'limit' && name !== 'cursor');
    const fields = typeof body === 'object' ? ` ${toCode(`{${Object.keys(body.shape).join(', ')}}`)}` : '';
    const note = { none: '**No key.** ', function: '', master: '**Master key.** ' }[key];
    return [
      toCode(`${method} ${path}${names.length > 0 ? `?${names.join('&')}` : ''}`),
      `${note}${summary}.${fields}`,
    ];
  });
  return toTable(['Route', 'Does, and its body'], rows);
}

function listCommands() {
  const rows = buildProgram({} as any, () => undefined).commands.map((command) => [
    toCode(`${command.name()} ${command.usage().replace('[options]', '').trim()}`.trim()),
    command.description(),
    command.options
      .flatMap(({ long }) =>
        long === '--url' || (long === '--key' && command.name() !== 'dev') ? [] : toCode(long!),
      )
      .join(' '),
  ]);
  return toTable(['Command', 'Does', 'Options'], rows);
}

function listSettings() {
  const rows = Object.entries(settingsSchema.shape).flatMap(([name, schema]) =>
    schema.description
      ? [[toCode(name), String(schema.parse(undefined) ?? '') || 'none', schema.description]]
      : [],
  );
  return toTable(['Setting', 'Default', 'Meaning'], rows);
}

const TABLES: Record<string, () => string> = {
  routes: listRoutes,
  commands: listCommands,
  settings: listSettings,
};

export const withGeneratedTables = (page: string) =>
  page.replace(
    /<!-- generated: (\w+) -->[^]*?<!-- end -->/g,
    (_, name) => `<!-- generated: ${name} -->\n\n${TABLES[name]()}\n\n<!-- end -->`,
  );
