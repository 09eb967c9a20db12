// Builds the app and the host, bundles the benchmark, and runs it in this process.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
execFileSync(process.execPath, [join(root, 'scripts/build.mjs'), 'app', 'host'], { stdio: 'inherit' });

// Below node_modules, where the bundles find the packages that they leave out.
const cache = join(root, 'node_modules/.cache');
mkdirSync(cache, { recursive: true });
const outdir = mkdtempSync(join(cache, 'bench-'));
process.on('exit', () => rmSync(outdir, { recursive: true, force: true }));

await build({
  absWorkingDir: root,
  entryPoints: {
    main: 'bench/main.ts',
    'call-counter': 'bench/sparkslice/call-counter.ts',
    'load-bundle': 'bench/sparkslice/load-bundle.ts',
  },
  outdir,
  bundle: true,
  platform: 'node',
  target: 'node26',
  packages: 'external',
  sourcemap: 'inline',
  define: { REPOSITORY_ROOT: JSON.stringify(root) },
});
process.setSourceMapsEnabled(true);
createRequire(import.meta.url)(join(outdir, 'main.js'));
