// Runs the seeded simulation in test/simulation/. See test/README.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, Option, program } from 'commander';
import { build } from 'esbuild';

function wholeNumber(text) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 up.');
  return Number(text);
}

const options = program
  .name('npm run simulate --')
  .option('--seeds <count>', 'how many seeds to run', wholeNumber, 10_000)
  .option('--from <seed>', 'the first of them', wholeNumber, 1)
  .addOption(
    new Option('--seed <seed>', 'run this one, and print its trace')
      .argParser(wholeNumber)
      .conflicts(['seeds', 'from']),
  )
  .option('--only-nested', 'leave out the seeds that run no generated pipeline')
  .option('--synapse', 'run jobs and notebooks in a Synapse workspace instead')
  .option('--workers <count>', 'processes', wholeNumber, availableParallelism())
  .option('--without-claim', 'make storage drop the claim before each submission, which must break promise 2')
  .option('--without-appends', 'make storage drop appended values, which must be noticed')
  .option('--json', 'print the results as JSON')
  .parse()
  .opts();

async function runSeeds(bundle, seeds) {
  const results = [];
  const queue = seeds.values();
  const work = async () => {
    const worker = fork(bundle, { execArgv: ['--max-semi-space-size=64'] });
    const died = new globalThis.AbortController();
    worker.on('exit', () => died.abort());
    for (const seed of queue) {
      const { synapse, withoutClaim, withoutAppends } = options;
      worker.send({ seed, trace: options.seed !== undefined, synapse, withoutClaim, withoutAppends });
      const [result] = await once(worker, 'message', died).catch(() => {
        throw new Error(`The worker died in seed ${seed}.`);
      });
      results.push(result);
      if (options.json) continue;
      if (result.lines.length > 0) console.log(result.lines.join('\n'));
      if (result.violation) console.log(`Seed ${seed}: ${result.violation}`);
      if (results.length % 250 === 0) console.log(`${results.length} seeds done`);
    }
    worker.disconnect();
  };
  await Promise.all(Array.from({ length: Math.min(options.workers, seeds.length) }, work));
  return results.sort((a, b) => a.seed - b.seed);
}

const startedAt = Date.now();
const folder = mkdtempSync(join(tmpdir(), 'sparkslice-simulation-'));
try {
  const outfile = join(folder, 'worker.cjs');
  await build({
    entryPoints: [fileURLToPath(new URL('../test/simulation/worker.ts', import.meta.url))],
    outfile,
    bundle: true,
    platform: 'node',
    external: ['@azure/functions-core'],
    alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: 'const bundleUrl = require("node:url").pathToFileURL(__filename).href;' },
    logLevel: 'error',
  });
  const seeds = options.seed
    ? [options.seed]
    : Array.from({ length: options.seeds }, (_, index) => options.from + index).filter(
        (seed) => !options.onlyNested || seed % 3 === 0,
      );
  const results = await runSeeds(outfile, seeds);
  const failures = results.filter(({ violation }) => violation);
  const seen = {};
  for (const [kind, count] of results.flatMap((result) => Object.entries(result.seen)).sort())
    seen[kind] = (seen[kind] ?? 0) + count;
  if (options.json) console.log(JSON.stringify({ results, seen }));
  else {
    for (const [kind, count] of Object.entries(seen)) console.log(`${String(count).padStart(8)}  ${kind}`);
    console.log(
      `${failures.length} of ${seeds.length} seeds failed, in ${Math.round((Date.now() - startedAt) / 1000)} s.`,
    );
    if (failures[0] && !options.seed)
      console.log(
        `For a trace: npm run simulate -- ${options.synapse ? '--synapse ' : ''}--seed ${failures[0].seed}`,
      );
  }
  process.exitCode = failures.length > 0 ? 1 : 0;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
