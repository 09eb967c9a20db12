/** The seeds crash at random. This crashes one nested pipeline after each of its writes and requests in turn. */
import { deploy } from '../../../src/api/routes/deploy';
import { HOUR_MS } from '../../../src/model/time';
import { LOGIN } from '../../support/definitions';
import { leftovers } from '../final-checks';
import { createFiles, createNestedPlan } from '../plan';
import { Random } from '../random';
import { Scenario } from '../scenario';
import { compareRuns } from './compare-runs';
import { NestedChecker } from './nested-checker';
import type { Program } from './program';
import { WebServer } from './web-server';

const after = (name: string) => ({ name, condition: 'Completed' as const });

const program: Program = {
  Graph: [
    {
      kind: 'forEach',
      name: 'Each',
      count: 2,
      batchCount: 2,
      body: [
        { kind: 'post', name: 'Post', style: 'web', retry: 0 },
        { kind: 'append', name: 'Append', isLarge: true, after: after('Post') },
      ],
    },
    { kind: 'execute', name: 'Execute', child: 'Child', waits: true, after: after('Each') },
  ],
  Child: [
    { kind: 'job', name: 'Job', retry: 0, hasTimeout: false },
    { kind: 'post', name: 'Hook', style: 'hook', retry: 0 },
  ],
};
const plan = { ...createNestedPlan(new Random(1)), program, yarn: true, cap: 1 };

/** False where the run makes fewer calls than that. */
async function crashAt(position: number): Promise<boolean> {
  const system = new Scenario({ now: plan.period.end, settings: plan.settings });
  const checker = new NestedChecker(system, plan, program, new WebServer(system, () => undefined));
  let calls = 0;
  system.faultFor = ({ kind, execution }) => {
    const isOfRun = !/^(operator|watchdog|stepSchedule|startDueSlices|pollCluster)$/.test(execution.name);
    const isCounted = isOfRun && (kind === 'write' || kind === 'submit');
    return isCounted && ++calls === position ? { name: 'scripted', crash: 'after' } : undefined;
  };
  const files = createFiles(plan, { password: LOGIN.password, offsetMinutes: 0, replaced: false });
  await system.perform((context) => deploy(context, { files, backfill: 'all' }));
  await system.until(() => checker.runs.size > 0);
  await system.until(() => checker.violation || leftovers(system, plan, checker).length === 0, HOUR_MS);
  compareRuns(checker, () => undefined);
  expect({ position, violation: checker.violation }).toEqual({ position });
  return calls >= position;
}

test('a crash after any write or request repeats no job or POST, and loses or doubles no appended value', async () => {
  let position = 1;
  while (await crashAt(position)) position++;
  expect(position).toBeGreaterThan(30);
});
