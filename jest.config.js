const { globSync, readFileSync } = require('node:fs');

/** These have ES modules only, which Jest cannot load as they are. */
const esModules = 'commander|fast-check|p-map|p-timeout|uuid';

const common = {
  testEnvironment: 'node',
  transformIgnorePatterns: [`/node_modules/(?!(${esModules})/)`],
  transform: {
    [`\\.ts$|/node_modules/(${esModules})/.*\\.js$`]: [
      '@swc/jest',
      { jsc: { target: 'es2024', parser: { syntax: 'typescript' } } },
    ],
  },
  roots: ['<rootDir>/src', '<rootDir>/test'],
};

/** The suites that `npm test` leaves to .ci/run, by the start of their files' paths. */
const longSuites = {
  // The simulations, and real processes on the real clock.
  process: [
    'process/',
    'simulation/',
    'cli/dev.test',
    'cli/dev-events.test',
    'cli/dev-restart.test',
    'cli/dev-without-spark.test',
    'cli/operate.test',
    'local/cluster/azurite.test',
  ],
  // The app's longest files, on the virtual clock like the others.
  slow: [
    'api/pausing.test',
    'pipelines/control-flow.test',
    'scheduling/schedules.test',
    'secrets/logs-and-secrets.test',
    'services/hdinsight/on-demand/faults.test',
    'steps/large-pipelines.test',
    'steps/synapse.test',
    'steps/web-calls.test',
  ],
  // The console in real Chromium.
  browser: ['console/browser/'],
  // Real Livy, YARN and Spark.
  spark: ['real-cluster/'],
  // Microsoft's Durable engine, under whatever `func` is on the PATH.
  func: ['func/'],
  // Reads public files that are kept outside the repository; run by .ci/run.
  shared: ['shared/'],
};

/** Any other file is `app` if it starts the app or the CLI, and otherwise `quick`. */
function findSuite(path) {
  const long = Object.keys(longSuites).find((name) =>
    longSuites[name].some((start) => path.startsWith(start)),
  );
  const startsApp = /\b(use\w*App|TestApp|Scenario|useWorkspace)\b/.test(
    readFileSync(`${__dirname}/test/${path}`, 'utf8'),
  );
  return long ?? (startsApp ? 'app' : 'quick');
}

const files = globSync('**/*.test.ts', { cwd: `${__dirname}/test` }).map((path) =>
  path.replaceAll('\\', '/'),
);

module.exports = {
  testTimeout: 120_000,
  // Concurrent tests wait for real timers, and use next to no CPU.
  maxConcurrency: 30,
  maxWorkers: Math.min(require('node:os').availableParallelism(), 4),
  projects: [...Map.groupBy(files, findSuite)].map(([displayName, paths]) => ({
    ...common,
    displayName,
    testMatch: paths.map((path) => `<rootDir>/test/${path}`),
  })),
};
