/** One seed, from the first deployment until all has settled. */
import { createHash } from 'node:crypto';
import type { SimulatedAzure } from '../../src/local/azure';
import type { Run } from '../../src/model/run';
import { HOUR_MS, MINUTE_MS, toIso } from '../../src/model/time';
import { decodeCells, encodeCells } from '../../src/store/format';
import { FaultInjector } from './fault-injector';
import { compareRuns } from './nested/compare-runs';
import { NestedChecker } from './nested/nested-checker';
import { WebServer } from './nested/web-server';
import { addOnDemandClusters, OTHER_APP_CLUSTER } from './on-demand';
import { Operator } from './operator';
import { type Plan, createNestedPlan, createPlan, getRawBlobPath } from './plan';
import { Random } from './random';
import { InvariantChecker } from './invariant-checker';
import { leftovers, reportsOnOldInput, unfinishedSlices } from './final-checks';
import { SimulatedSystem } from './simulated-system';

const FAULTS_LAST_MS = 13 * MINUTE_MS;
/** A request that was sent during the faults has landed by then, and a stalled function has gone on. */
const IN_FLIGHT_WAIT_MS = 21 * MINUTE_MS;
const SETTLE_WITHIN_MS = 6 * HOUR_MS;
/** Every third seed runs a generated program. */
const isNestedSeed = (seed: number) => seed % 3 === 0;

export interface SimulationOptions {
  trace?: (line: string) => void;
  withoutClaim?: boolean;
  withoutAppends?: boolean;
}

export interface SeedResult {
  seed: number;
  violation?: string;
  /** How often each fault happened, and each kind of outcome. */
  seen: Record<string, number>;
  /** Of all that the cluster and the runs recorded. */
  fingerprint: string;
}

/** Storage acknowledges the write that claims an attempt, and does not keep it. */
export function removeClaim({ tables }: SimulatedSystem) {
  const put = tables.put.bind(tables);
  tables.put = async (key, cells, etag) => {
    const attempts = key.partition === 'run' ? decodeCells<Run>(cells, key.row).attempts : [];
    return attempts.some(({ phase }) => phase === 'Claimed') ? etag! : put(key, cells, etag);
  };
}

/** Storage keeps a run's record, but not what has been appended. */
function removeAppends({ tables }: SimulatedSystem) {
  const put = tables.put.bind(tables);
  tables.put = (key, cells, etag) => {
    if (key.partition !== 'run' || !cells.json) return put(key, cells, etag);
    const run = decodeCells<Run>(cells, key.row);
    const variables = run.variables?.filter(({ name }) => name !== 'appended');
    return put(key, { ...cells, ...encodeCells({ ...run, variables }) }, etag);
  };
}

/** Most hours of the external data are there from the start, some come late, and a few never. */
function deliverRawData(
  { random, timeline, jobBlobs }: SimulatedSystem,
  { period }: Plan,
  checker: InvariantChecker,
) {
  for (let hour = period.start - HOUR_MS; hour <= period.end; hour += HOUR_MS) {
    if (random.chance(0.05)) continue;
    timeline.after(random.chance(0.8) ? 0 : random.between(0, 10 * MINUTE_MS), () => {
      jobBlobs.place(getRawBlobPath(hour), 'readings');
      checker.rawHours.push({ start: hour, end: hour + HOUR_MS });
    });
  }
}

async function settle(
  system: SimulatedSystem,
  plan: Plan,
  checker: InvariantChecker,
  injector: FaultInjector,
  azure?: SimulatedAzure,
) {
  const deadline = system.timeline.now() + SETTLE_WITHIN_MS;
  let left: string[];
  do {
    left = [
      ...leftovers(system, plan, checker),
      ...(azure?.existing() ?? [])
        .filter(({ name }) => name !== OTHER_APP_CLUSTER)
        .map(({ name }) => `cluster ${name} exists`),
    ];
    if (left.length === 0) left = await unfinishedSlices(system, plan, checker);
    if (left.length === 0) return;
    await system.run(4 * MINUTE_MS, () => checker.violation);
    injector.forgetOldApplications();
  } while (!checker.violation && system.timeline.now() < deadline);
  checker.expect(false, 1, () => `not settled six hours after the last fault: ${left.join('; ')}`);
}

export async function simulate(
  seed: number,
  { trace, withoutClaim, withoutAppends }: SimulationOptions = {},
): Promise<SeedResult> {
  const plan: Plan = (isNestedSeed(seed) ? createNestedPlan : createPlan)(new Random(~seed));
  trace?.(`seed ${seed}: ${JSON.stringify(plan)}`);
  const { now, settings, livyVersion, recovery, retainMs } = plan;
  const job = (request: any) => {
    const script = injector.scriptFor(request, operator.deployedPassword);
    checker.noteLaunch(request.name, script.launchMs);
    system.trace(() => `script ${JSON.stringify({ ...script, stdout: undefined, diagnostics: undefined })}`);
    return script;
  };
  const cluster = { livyVersion, recovery, retainMs, gateway: plan.yarn, job };
  const system: SimulatedSystem = new SimulatedSystem({ seed, now, settings, cluster, trace });
  const seen: Record<string, number> = {};
  const count = (kind: string) => (seen[kind] = (seen[kind] ?? 0) + 1);
  const note = (kind: string) => {
    count(kind);
    system.trace(() => `!! ${kind}`);
  };
  const checker: InvariantChecker = plan.program
    ? new NestedChecker(system, plan, plan.program, new WebServer(system, note))
    : new InvariantChecker(system, plan);
  const operator: Operator = new Operator(system, plan, checker);
  const injector: FaultInjector = new FaultInjector(system, plan, checker, note);
  const azure = plan.onDemand ? addOnDemandClusters(system, checker, operator, note) : undefined;
  if (withoutClaim) removeClaim(system);
  if (withoutAppends) removeAppends(system);
  deliverRawData(system, plan, checker);

  await system.perform((context) => operator.deploy(context));
  injector.start();
  operator.start(FAULTS_LAST_MS, note);
  await system.run(FAULTS_LAST_MS, () => checker.violation);
  injector.active = false;
  system.trace(() => 'the faults stop');
  await system.run(IN_FLIGHT_WAIT_MS, () => checker.violation);
  await system.run(SETTLE_WITHIN_MS, () => checker.violation || (system.host && !operator.isBusy));
  if (!checker.violation) {
    injector.forgetOldApplications();
    await system.perform((context) => operator.tidyUp(context));
    await settle(system, plan, checker, injector, azure);
    const [stale] = reportsOnOldInput(system, operator, checker);
    checker.expect(!stale, 'Reruns', () => `Reported at ${toIso(stale.start)} is Ready on the old input`);
  }
  if (!checker.violation && checker instanceof NestedChecker) compareRuns(checker, count);
  const killed = system.cluster.jobs.find(
    (job) => job.foreign && job.outcome === 'killed' && !checker.wasMistakenForOurs(job),
  );
  checker.expect(!killed, 4, () => `somebody else's batch ${killed!.batchId} was killed`);

  const runs = [...checker.runs.values()];
  for (const { outcome } of runs.flatMap(({ attempts }) => attempts))
    count(`outcome ${outcome?.error?.code ?? outcome?.status}`);
  count(`Livy ${livyVersion} ${plan.yarn ? 'with' : 'without'} YARN`);
  // A callback's token is the one thing that does not follow from the seed.
  const record = JSON.stringify([system.cluster.jobs, runs, system.counts], (key, value) =>
    key === 'callbackHash' ? undefined : value,
  );
  return {
    seed,
    violation: checker.violation,
    seen,
    fingerprint: createHash('sha1').update(record).digest('hex'),
  };
}
