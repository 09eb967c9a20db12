/** One seed of Synapse jobs and notebooks, under the faults of the host, of storage and of the workspace. */
import { createHash } from 'node:crypto';
import { deploy } from '../../../src/api/routes/deploy';
import type { Fault } from '../../../src/local/simulator/types';
import { notebookExitLine, SimulatedWorkspace } from '../../../src/local/synapse';
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso } from '../../../src/model/time';
import { requestCancel } from '../../../src/steps/shared/cancel';
import { forEach } from '../../support/control-flow-definitions';
import { CLUSTER_URL, toFiles } from '../../support/definitions';
import { POOL, sparkPool, WORKSPACE_URL } from '../../support/synapse-definitions';
import { artifacts, exitValueOf, notebook, sparkJob } from '../../support/synapse-pipelines';
import * as v2 from '../../support/v2-definitions';
import { FaultInjector } from '../fault-injector';
import { leftInApp } from '../final-checks';
import { createPlan, type Plan, SECRET_PREFIX } from '../plan';
import { Random } from '../random';
import { removeClaim, type SeedResult, type SimulationOptions } from '../simulate';
import { SimulatedSystem } from '../simulated-system';
import { WorkspaceChecker } from './workspace-checker';

const FAULTS_LAST_MS = 13 * MINUTE_MS;
const IN_FLIGHT_WAIT_MS = 21 * MINUTE_MS;
const SETTLE_WITHIN_MS = 6 * HOUR_MS;

/** The workspace hides what its own Livy and YARN do. */
const isOfLivy = (kind: string) => /Livy|false dead|YARN|too many sessions|launch|killed/.test(kind);

/** For each window a notebook, and then jobs side by side that are given its exit value. */
function createDefinitions({ period, cap }: Plan, jobCount: number) {
  const policy = { retry: 1, retryIntervalInSeconds: 30, timeout: '0.00:09:00' };
  const [start, token] = ['start', 'token'].map((name) => `@pipeline().parameters.${name}`);
  const load = sparkJob('Load', ['Extract', exitValueOf('Prepare'), '@string(item())', token], { policy });
  const activities = [
    notebook('Prepare', { exit: v2.expression(start), token: v2.expression(token) }, { policy }),
    {
      ...forEach('Each', `@range(0, ${jobCount})`, [load]),
      dependsOn: v2.spark('', { after: { Prepare: 'Succeeded' } }).dependsOn,
    },
  ];
  const parameters = {
    start: { type: 'String' },
    token: { type: 'SecureString', defaultValue: `${SECRET_PREFIX}token` },
  };
  return [
    ...v2.linkedServices,
    ...artifacts,
    ...(cap ? [sparkPool(POOL, { maxConcurrentJobs: cap })] : []),
    v2.pipeline('Main', activities, { parameters }),
    v2.tumbling(
      'Hourly',
      'Main',
      { endTime: toIso(period.end), maxConcurrency: 3 },
      { start: '@trigger().outputs.windowStartTime' },
    ),
  ];
}

export async function simulateSynapse(
  seed: number,
  { trace, withoutClaim }: SimulationOptions = {},
): Promise<SeedResult> {
  const choose = new Random(~seed);
  const plan: Plan = { ...createPlan(choose), selfDependent: false, faultFactor: choose.pick([1, 2]) };
  const [oldBatches, listDelayMs, poolStartMs, throttledShare] = [
    choose.pick([0, 19, 20, 333]),
    choose.pick([0, 20 * SECOND_MS, 5 * MINUTE_MS]),
    choose.pick([0, 0, 2 * MINUTE_MS]),
    choose.pick([0, 0.05, 0.3]),
  ];
  trace?.(
    `seed ${seed}: ${JSON.stringify({ ...plan, oldBatches, listDelayMs, poolStartMs, throttledShare })}`,
  );
  const job = ({ args = [] }: any) => {
    const script = injector.scriptFor({ file: '', name: '', args: ['Extract', ...args] }, '');
    const exit = args.find((each: string) => each.startsWith('exit='))?.slice(5);
    return {
      ...script,
      aggregationMs: 0,
      ...(exit && !script.outcome && { stdout: notebookExitLine(exit) }),
    };
  };
  const settings = { ...plan.settings, SPARKSLICE_SYNAPSE_ENDPOINT: WORKSPACE_URL };
  const system: SimulatedSystem = new SimulatedSystem({
    seed,
    now: plan.now,
    settings,
    cluster: { job },
    trace,
  });
  const { timeline, random } = system;
  const cluster = { url: CLUSTER_URL, fetch: system.cluster.fetch };
  const workspace = new SimulatedWorkspace({ now: timeline.now, cluster, listDelayMs, poolStartMs });
  workspace.addOldBatches(POOL, oldBatches);
  const seen: Record<string, number> = {};
  const note = (kind: string) => {
    seen[kind] = (seen[kind] ?? 0) + 1;
    system.trace(() => `!! ${kind}`);
  };
  const checker = new WorkspaceChecker(system, { ...plan, listDelayMs }, workspace, note);
  const injector: FaultInjector = new FaultInjector(system, plan, checker, note, (kind) => !isOfLivy(kind));
  checker.watchFaults();
  if (withoutClaim) removeClaim(system);

  system.send = async (url, init, injected) => {
    const isThrottled = !injected && injector.active && random.chance(throttledShare);
    const retryAfter = String(random.pick([1, 7, 90]));
    const fault: Fault | undefined = isThrottled
      ? { reply: { status: 429, headers: { 'retry-after': retryAfter } } }
      : injected;
    workspace.intercept = () => fault;
    const hasEnded = checker.onRequest(url, init, fault);
    return workspace.fetch(url, init).then(
      (response) => (hasEnded(response), response),
      (error) => Promise.reject((hasEnded(), error)),
    );
  };
  const tick = () => void workspace.catchUp().then(() => timeline.after(20 * SECOND_MS, tick));
  tick();

  const files = toFiles(createDefinitions(plan, choose.pick([1, 3, 6])));
  await system.perform((context) => deploy(context, { files, backfill: 'all' }));
  injector.start();
  timeline.after(random.between(0, 2 * FAULTS_LAST_MS), () => {
    const run = random.pick([...checker.runs.values()].filter(({ result }) => !result));
    if (run && system.host)
      system
        .invoke('operator cancels', (context) => requestCancel(context, run.runId, 'Stop.'))
        .catch(() => undefined);
  });
  await system.run(FAULTS_LAST_MS, () => checker.violation);
  injector.active = false;
  await system.run(IN_FLIGHT_WAIT_MS, () => checker.violation);

  const listLeft = () => [...leftInApp(system, checker), ...checker.listUnfinished()];
  for (const deadline = timeline.now() + SETTLE_WITHIN_MS; !checker.violation && listLeft().length > 0;) {
    checker.expect(
      timeline.now() < deadline,
      1,
      () => `not settled after six hours: ${listLeft().join('; ')}`,
    );
    await system.run(4 * MINUTE_MS, () => checker.violation);
  }
  checker.checkJobs();
  const record = JSON.stringify([workspace.creations, [...checker.runs.values()]]);
  return {
    seed,
    violation: checker.violation,
    seen,
    fingerprint: createHash('sha1').update(record).digest('hex'),
  };
}
