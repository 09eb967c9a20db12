import { execFile } from 'node:child_process';
import { repositoryRoot } from '../support/inline-program';
import { FAULT_KINDS } from './fault-injector';
import { OPERATOR_KINDS } from './operator';
import type { SeedResult } from './simulate';

/** In a process of its own, since jest's sandbox would make it several times slower. */
function simulate(...args: string[]) {
  const command = ['scripts/simulate.mjs', '--json', '--workers', '1', ...args];
  return new Promise<{
    results: (SeedResult & { lines: string[] })[];
    seen: Record<string, number>;
    failed: boolean;
  }>((resolve, reject) =>
    execFile(process.execPath, command, { cwd: repositoryRoot, maxBuffer: 2 ** 26 }, (error, stdout) =>
      stdout ? resolve({ ...JSON.parse(stdout), failed: error !== null }) : reject(error),
    ),
  );
}

let suite: Awaited<ReturnType<typeof simulate>>;
beforeAll(async () => void (suite = await simulate('--seeds', '200')), 600_000);

test('the promises hold, and everything settles, for each seed', () => {
  expect(suite.results).toHaveLength(200);
  const failures = suite.results.filter(({ violation }) => violation);
  expect(failures.map(({ seed, violation }) => `npm run simulate -- --seed ${seed}: ${violation}`)).toEqual(
    [],
  );
  expect(suite.failed).toBe(false);
});

test('every kind of fault, cluster and outcome really occurred', () => {
  const clusters = ['0.5 with', '0.5 without', '0.7 with', '0.7 without'].map((kind) => `Livy ${kind} YARN`);
  const onDemand = [
    'on-demand cluster is created',
    'on-demand cluster fails',
    'a job arrives during a deletion',
    'an orphan appears',
  ];
  const outcomes = [
    'Succeeded',
    'PythonException',
    'LaunchFailed',
    'SubmissionLost',
    'JobKilled',
    'TimedOut',
    'Cancelled',
    'OutcomeUnknown',
    'InternalError',
  ];
  const nested = [
    ...['Succeeded', 'Failed', 'Cancelled', 'Unknown', 'of a slice', 'started manually'].map(
      (each) => `nested run ${each}`,
    ),
    'child waited for at depth 1',
    'child waited for at depth 2',
    'child left alone at depth 1',
    'a call after the 20th iteration',
    'appended values go to a blob',
    'an Until times out',
    'a 202 is polled',
    'a callback is taken',
    'web reply lost',
    'a rerun keeps an iteration',
    'a rerun resumes a child',
  ];
  const kinds = [
    ...FAULT_KINDS,
    ...OPERATOR_KINDS,
    ...clusters,
    ...onDemand,
    ...nested,
    ...outcomes.map((code) => `outcome ${code}`),
  ];
  expect(kinds.filter((kind) => !suite.seen[kind])).toEqual([]);
});

test('without the claim, promise 2 breaks, and the seed alone shows how', async () => {
  const { results, failed } = await simulate('--seeds', '12', '--without-claim');
  const broken = results.findLast(({ violation }) => violation?.includes('sent a second request'));
  expect([failed, broken?.violation]).toEqual([true, expect.stringMatching(/^Promise 2/)]);

  const [again] = (await simulate('--seed', String(broken!.seed), '--without-claim')).results;
  expect(again).toEqual({ ...broken, lines: expect.any(Array) });
  expect(again.lines.filter((line) => line.includes('POST /')).length).toBeGreaterThanOrEqual(2);
  expect(again.lines.join('\n')).toContain(`VIOLATION ${broken!.violation}`);
});

test('without the claim, a POST is repeated and a second child is started', async () => {
  const { results } = await simulate('--only-nested', '--seeds', '120', '--without-claim');
  const violations = results.map(({ violation }) => violation).join('\n');
  expect(violations).toContain('sent a second POST');
  expect(violations).toContain('has 2 child runs');
});

test('an appended value that storage loses is noticed, and the seed alone shows it again', async () => {
  const { results } = await simulate('--only-nested', '--seeds', '6', '--without-appends');
  const broken = results.find(({ violation }) => violation?.includes('was appended 0 times'));
  expect(broken).toBeDefined();
  const [again] = (await simulate('--seed', String(broken!.seed), '--without-appends')).results;
  expect(again).toEqual({ ...broken, lines: expect.any(Array) });
});

test('the promises hold in a Synapse workspace, through lost replies, slow lists and 429s', async () => {
  const { results, seen } = await simulate('--synapse', '--seeds', '60');
  expect(results.flatMap(({ seed, violation }) => (violation ? `Seed ${seed}: ${violation}` : []))).toEqual(
    [],
  );
  const kinds = [
    'a batch is found after a lost reply',
    'a notebook run is found after a lost reply',
    'a creation gets 429',
    'a read gets 429',
    'crash after a call',
    ...['Succeeded', 'SubmissionLost', 'TimedOut', 'Cancelled'].map((code) => `outcome ${code}`),
  ];
  expect(kinds.filter((kind) => !seen[kind])).toEqual([]);
});

test('without the claim, a Synapse job is created twice', async () => {
  const { results } = await simulate('--synapse', '--seeds', '10', '--without-claim');
  expect(results.map(({ violation }) => violation).join()).toContain('sent a second request');
});
