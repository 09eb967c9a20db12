/** Holds the templates, the app and the manual to each other. It reads the Bicep as text and does not compile it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { endpoints } from '../../src/api/endpoints';
import { activities } from '../../src/functions/activities';
import { ORCHESTRATIONS } from '../../src/model/orchestration';
import { SETTING_NAMES } from '../../src/functions/settings';
import { createPlatform } from '../../src/functions/platform';

const read = (path: string) => readFileSync(join(__dirname, '../..', path), 'utf8');
const all = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, found]) => found);
const [main, app] = ['infra/main.bicep', 'infra/app.bicep'].map(read);
const manual = read('docs/deployment.md') + read('docs/settings.md');
const listParameters = (template: string) => all(template, /^param (\w+)/gm).sort();
const settings = Object.fromEntries(
  [...app.matchAll(/^ {2}([A-Z]\w+_\w+): (.+)$/gm)].map(([, name, value]) => [name, value]),
);

test('each app setting in the template is read by the app, or is one that the Functions host reads', () => {
  const environment: Record<string, string> = Object.fromEntries(
    Object.keys(settings).map((name) => [name, 'https://a.test/']),
  );
  const asked = new Set<string | symbol>(SETTING_NAMES);
  const platform = createPlatform(
    new Proxy({}, { get: (_, name) => (asked.add(name), environment[name as string]) }),
  );
  platform.credential({ kind: 'managedIdentity' });
  expect(Object.keys(settings).filter((name) => !asked.has(name))).toEqual([
    'AzureWebJobsStorage__queueServiceUri',
    'AzureWebJobsStorage__credential',
    'APPLICATIONINSIGHTS_CONNECTION_STRING',
    'APPLICATIONINSIGHTS_AUTHENTICATION_STRING',
    ...all(read('src/local/zip.ts'), /connectionStringName: '(\w+)'/g),
  ]);
  expect(settings.SPARKSLICE_ALERT_WEBHOOK_URL).toMatch(/^'@Microsoft\.KeyVault\(/);
});

test('the manual lists every app setting and every variable of azd', () => {
  const variables = all(read('infra/main.parameters.json'), /\$\{(SPARKSLICE_\w+)/g);
  expect(
    [...SETTING_NAMES, ...Object.keys(settings), ...variables].filter(
      (name) => !manual.includes(`\`${name}\``),
    ),
  ).toEqual([]);
});

test('every parameter is given, from azd down to each module', () => {
  expect(Object.keys(JSON.parse(read('infra/main.parameters.json')).parameters).sort()).toEqual(
    listParameters(main),
  );
  const modules = [...main.matchAll(/^module (\w+) '(.+?)'[^]*?params: \{([^]*?)\n {2}\}/gm)];
  expect(modules).toHaveLength(2);
  for (const [, name, file, given] of modules) {
    const template = read(`infra/${file}`);
    expect(all(given, /^ {4}(\w+):/gm).sort()).toEqual(listParameters(template));
    const used = all(main, new RegExp(`${name}\\.outputs\\.(\\w+)`, 'g'));
    expect(all(template, /^output (\w+)/gm)).toEqual(expect.arrayContaining(used));
  }
});

test('azure.yaml, host.json and the template name the same service, folder and task hub', () => {
  const [[name, service]] = Object.entries<any>(parse(read('azure.yaml')).services);
  expect(app).toContain(`'azd-service-name': '${name}'`);
  for (const { run } of Object.values<any>(service.hooks.prepackage))
    expect(run.split('--folder ')[1]).toBe(service.dist);
  expect(all(app, /taskHubs@[^]*?name: '(\w+)'/g)).toEqual([
    JSON.parse(read('host.json')).extensions.durableTask.hubName,
  ]);
});

test('no template asks for a storage key', () => {
  expect(app).toContain('allowSharedKeyAccess: false');
  expect(main + app).not.toMatch(/listKeys/i);
});

test('parameters that may hold a secret are kept out of the deployment history', () => {
  for (const template of [main, app])
    expect(all(template, /@secure\(\)\nparam (\w+)/g)).toEqual(['alertWebhookUrl', 'appSettings']);
});

test("host.json keeps each function's own lines, and drops the host's for those that run by themselves", () => {
  const { logLevel } = JSON.parse(read('host.json')).logging;
  // The host takes the longest key that begins the category.
  const findLevel = (category: string) => {
    const keys = Object.keys(logLevel).filter((key) => category.toLowerCase().startsWith(key.toLowerCase()));
    return logLevel[keys.sort((a, b) => b.length - a.length)[0]] ?? 'Information';
  };
  const background = [...Object.keys(activities), 'watchdog'];
  const noisy = [...background, ...Object.values(ORCHESTRATIONS)].filter(
    (name) => findLevel(`Function.${name}`) !== 'Warning',
  );
  const silenced = [...background, ...Object.keys(endpoints)].filter(
    (name) => findLevel(`Function.${name}.User`) !== 'Information',
  );
  expect({ noisy, silenced }).toEqual({ noisy: [], silenced: [] });
});

test("the function whose key the event subscriptions get serves all of Event Grid's calls", () => {
  const [name] = all(read('infra/events.bicep'), /'functions' existing = \{\s+name: '(\w+)'/g);
  const functions = Object.entries<any>(endpoints).flatMap(([route, { path, servedBy }]) =>
    path === 'events' ? (servedBy ?? route) : [],
  );
  expect(functions).toEqual([name, name]);
});
