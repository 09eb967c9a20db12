// Installs the committed package outside the checkout and uses it as a new user would.
// `npm run test:package` takes it from a tarball, and `npm run test:package -- git` from a git URL.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import {
  existsSync,
  globSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';

const COMMAND_TIMEOUT_MS = 1_200_000;
const [source = 'tarball'] = process.argv.slice(2);
assert.match(source, /^(tarball|git)$/, 'Give "tarball" or "git".');

const checkout = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'sparkslice-package-'));
const project = join(scratch, 'project');
const installed = join(project, 'node_modules', 'sparkslice');

// An npm script has the checkout's own Node on its PATH, and variables that point npm back at the checkout.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(SPARKSLICE_|npm_(?!config_)|npm_config_local_prefix)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !/node_modules[/\\]\.bin/.test(folder))
    .join(delimiter),
};

function run(cwd, command, ...args) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd,
    env,
    encoding: 'utf8',
    timeout: COMMAND_TIMEOUT_MS,
  });
  assert.equal(status, 0, `${command} ${args.join(' ')} failed: ${error ?? ''}\n${stdout}\n${stderr}`);
  return stdout.trim();
}

const sparkslice = (...args) => run(project, join(project, 'node_modules', '.bin', 'sparkslice'), ...args);

/** In a clone, since packing builds, and only what is committed should count. It borrows the build tools. */
function pack() {
  const clone = join(scratch, 'clone');
  run(scratch, 'git', 'clone', '--quiet', checkout, clone);
  symlinkSync(join(checkout, 'node_modules'), join(clone, 'node_modules'), 'junction');
  const tarball = run(clone, 'npm', 'pack', '--silent', '--pack-destination', scratch).split('\n').at(-1);
  unlinkSync(join(clone, 'node_modules'));
  return join(scratch, tarball);
}

describe(`installed from ${source}, on Node ${run(scratch, 'node', '--version')}`, () => {
  before(() => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    const spec = source === 'git' ? `git+${pathToFileURL(checkout)}` : pack();
    run(project, 'npm', 'install', '--no-audit', '--prefer-offline', spec);
  });
  after(() => rmSync(scratch, { recursive: true }));

  test('it has the licence and the templates, and no sources or local settings', () => {
    const paths = ['LICENSE', 'infra/app.bicep', 'src', 'test', 'local.settings.json'];
    assert.deepEqual(
      paths.filter((path) => existsSync(join(installed, path))),
      ['LICENSE', 'infra/app.bicep'],
    );
  });

  test('every relative link in its pages leads to a file that it has', () => {
    const pages = globSync('**/*.md', { cwd: installed, exclude: ['node_modules'] });
    assert.ok(pages.includes('README.md') && pages.includes(join('docs', 'tutorial.md')));
    const broken = pages.flatMap((page) =>
      [...readFileSync(join(installed, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)]
        .filter(([, path]) => !existsSync(join(installed, dirname(page), path)))
        .map(([, path]) => `${page}: ${path}`),
    );
    assert.deepEqual(broken, []);
  });

  test('its dependencies are exactly the libraries that the CLI and the host load', () => {
    const code = ['cli', 'host']
      .map((name) => readFileSync(join(installed, 'dist', `${name}.js`), 'utf8'))
      .join();
    const loaded = [
      ...code.matchAll(/\b(?:require(?:\.resolve)?|import)\("((?:@[\w-]+\/)?[\w.:-]+)[^"]*"\)/g),
    ].map(([, name]) => name);
    const { dependencies } = createRequire(import.meta.url)(join(installed, 'package.json'));
    assert.deepEqual(
      [...new Set(loaded)].filter((name) => !isBuiltin(name)).sort(),
      Object.keys(dependencies).sort(),
    );
  });

  test('init, then dev, runs a slice to Ready', () => {
    sparkslice('init');
    const real = process.env.CI === 'true' || spawnSync('java', ['-version']).status === 0;
    if (!real) console.error('\nSKIPPED: there is no Java, so the slice runs on the simulator.\n');
    const cluster = real ? [] : ['--cluster', 'simulated'];
    const { slices } = JSON.parse(sparkslice('dev', '--until-idle', ...cluster, '--port', '0', '--json'));
    assert.deepEqual([...new Set(slices.map(({ state }) => state))], ['Ready']);
  });

  test('it builds the zip', () => {
    const { path, bytes } = JSON.parse(sparkslice('zip', '--json'));
    const { unzipSync } = createRequire(join(installed, 'package.json'))('fflate');
    const files = unzipSync(readFileSync(path));
    assert.deepEqual(Object.keys(files).sort(), ['dist/app.js', 'host.json', 'package.json']);
    assert.ok(readFileSync(join(installed, 'dist', 'app.js')).equals(files['dist/app.js']));
    assert.ok(bytes < 5e6);
  });
});
