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

/** Whatever is not listed here is `quick`. */
const others = {
  // The seeded simulation, and real processes on the real clock.
  process: [
    'process/',
    'simulation/simulation.test',
    'cli/dev.test',
    'cli/dev-events.test',
    'cli/dev-restart.test',
    'cli/dev-without-spark.test',
    'cli/operate.test',
    'local/cluster/azurite.test',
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

module.exports = {
  testTimeout: 120_000,
  // Concurrent tests wait for real timers, and use next to no CPU.
  maxConcurrency: 30,
  maxWorkers: Math.min(require('node:os').availableParallelism(), 4),
  projects: [
    {
      ...common,
      displayName: 'quick',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: Object.values(others).flatMap((paths) =>
        paths.map((path) => `<rootDir>/test/${path}`),
      ),
    },
    ...Object.entries(others).map(([displayName, paths]) => ({
      ...common,
      displayName,
      testMatch: paths.map((path) => `<rootDir>/test/${path}${path.endsWith('/') ? '**/*.test' : ''}.ts`),
    })),
  ],
};
