// Bundles the entry points into dist/. `node scripts/build.mjs host cli` builds only those.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildConsolePage } from './console-page.mjs';
import { narrowImports } from './narrow-imports.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));

const targets = {
  // What is deployed: one file, with its libraries inside. The Functions worker supplies the external one.
  app: {
    entryPoints: ['src/functions/index.ts'],
    external: ['@azure/functions-core'],
    // The runtime in infra/app.bicep.
    target: 'node24',
    // ES modules shed what is unused, and keep the Azure SDKs to one copy of their core. The UMD build of
    // jsonc-parser could not be bundled at all.
    mainFields: ['module', 'main'],
    plugins: [narrowImports],
    minify: true,
    lineLimit: 200,
    // The storage SDK's ES modules ask where they are, which a CommonJS bundle has to tell them.
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: 'const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
  },
  cli: { entryPoints: ['src/cli/main.ts'], packages: 'external' },
  host: { entryPoints: ['src/local/host/main.ts'], packages: 'external' },
};

/** esbuild leaves regular expressions as they are, and one curly quote makes V8 hold the whole text in UTF-16. */
function toAscii(code) {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Replaces the file in one step, so that a running process never loads half of it. */
function replaceFile({ path, text }) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, toAscii(text));
  renameSync(`${path}.${process.pid}`, path);
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(targets);
if (names.includes('app')) targets.app.define.CONSOLE_PAGE = JSON.stringify(await buildConsolePage(root));
for (const name of names) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    outfile: `dist/${name}.js`,
    bundle: true,
    platform: 'node',
    target: 'node26',
    write: false,
    ...targets[name],
  });
  outputFiles.forEach(replaceFile);
}
