import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import ignore from 'ignore';
import { startHost } from '../../src/local/host';
import { buildZip, stageApp } from '../../src/local/zip';
import { APP_DIR, TestApp } from '../support/app';
import { useAzurite } from '../support/azurite';
import { simpleFactory } from '../support/definitions';

const FILES = ['dist/app.js', 'host.json', 'package.json'];
const azurite = useAzurite();
const scratch = mkdtempSync(join(tmpdir(), 'sparkslice-zip-'));
let built: { path: string; bytes: number };
let entries: Record<string, Buffer>;

beforeAll(async () => {
  built = await buildZip(join(scratch, 'new-folder', 'app.zip'));
  const unzipped = Object.entries(unzipSync(readFileSync(built.path)));
  entries = Object.fromEntries(unzipped.map(([name, content]) => [name, Buffer.from(content)]));
});
afterAll(() => rmSync(scratch, { recursive: true }));

test('the zip holds three files in under 5 MB, asks for no library, and has nothing that is for laptops', () => {
  expect(Object.keys(entries).sort()).toEqual(FILES);
  expect(built.bytes).toBe(readFileSync(built.path).length);
  expect(built.bytes).toBeLessThan(5e6);
  expect(Object.keys(JSON.parse(entries['package.json'].toString()))).toEqual([
    'name',
    'version',
    'private',
    'main',
  ]);
  // Texts of the simulator, the host and Azurite's launcher. Long lines of the bundle are folded.
  const local = ['Duplicate session name: ', 'There is no instance', 'disableTelemetry'];
  const heldBy = (code: string) => local.filter((text) => code.replaceAll('\\\n', '').includes(text));
  const tools = ['cli.js', 'host.js'].map((name) => readFileSync(join(APP_DIR, 'dist', name), 'utf8'));
  expect([heldBy(tools.join()), heldBy(entries['dist/app.js'].toString())]).toEqual([local, []]);
});

test('unpacked in an empty folder, it runs a slice and serves the console', async () => {
  const appDir = join(scratch, 'unpacked');
  for (const [name, content] of Object.entries(entries)) {
    mkdirSync(dirname(join(appDir, name)), { recursive: true });
    writeFileSync(join(appDir, name), content);
  }
  const app = new TestApp(azurite, {});
  const { connectionString } = azurite;
  app.host = await startHost({
    appDir,
    port: 0,
    clock: app.clock,
    modules: app.clock.modules,
    globals: {
      Date: app.clock.Date,
      fetch: (input: string, init: RequestInit) => app.cluster.fetch(input, init),
    },
    settings: { AzureWebJobsStorage: connectionString, SPARKSLICE_REDIRECT_STORAGE: connectionString },
  });
  try {
    await app.putBlob('jobs/app/main.py', 'print(1)');
    await app.run(simpleFactory());
    expect(await app.states()).toEqual(['Ready']);
    expect(await app.get('console')).toMatch(/^<!doctype html>/i);
  } finally {
    await app.host.whenIdle();
    await app.host.stop();
  }
});

test('the folder for azd and Core Tools has the same files, and can be written again for the other engine', () => {
  const { path } = stageApp(join(scratch, 'staged'));
  for (const name of ['host.json', 'package.json'])
    expect(readFileSync(join(path, name))).toEqual(entries[name]);
  stageApp(path, { engine: 'scheduler' });
  expect(JSON.parse(readFileSync(join(path, 'host.json'), 'utf8')).extensions.durableTask).toMatchObject({
    hubName: 'SparksliceHub',
    storageProvider: { type: 'azureManaged' },
  });
  expect(readFileSync(join(path, 'dist/app.js')).length).toBeGreaterThan(1e6);
});

test("another project's folder is refused and left alone", () => {
  const project = join(scratch, 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{"name":"mine"}');
  expect(() => stageApp(project)).toThrow('holds other files');
  expect(readFileSync(join(project, 'package.json'), 'utf8')).toBe('{"name":"mine"}');
});

test('.funcignore lets the same three files through, and nothing that a checkout may gather', () => {
  const tracked = execFileSync('git', ['ls-files', '-z'], { cwd: APP_DIR, encoding: 'utf8' })
    .split('\0')
    .filter(Boolean);
  const gathered = [
    'dist/app.js',
    'dist/cli.js',
    'dist/function-app/host.json',
    'node_modules/zod/package.json',
    '.azure/prod/.env',
    '.git/config',
    'sparkslice.zip',
    'secrets.json',
    'my-factory/linked-services/Storage.json',
  ];
  const rules = ignore().add(readFileSync(join(APP_DIR, '.funcignore'), 'utf8'));
  expect(rules.filter([...tracked, ...gathered]).sort()).toEqual(FILES);
  // azd refuses "remoteBuild: false" where this folder itself is ignored.
  expect(rules.ignores('node_modules/')).toBe(false);
});
