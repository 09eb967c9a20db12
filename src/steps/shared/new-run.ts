/** A run's record as it is first written. */
import type { CurrentDeployment } from '../../model/deployment';
import type { Factory } from '../../model/factory';
import type { Json } from '../../model/json';
import type { Claim } from '../../model/ledger';
import type { Run } from '../../model/run';
import { RerunRule } from '../../pipelines/earlier-run';
import { toJobError } from '../../pipelines/job-errors';
import {
  createRevealedScope,
  getWindowProducer,
  listShortSecretParameters,
  maskParameters,
} from '../../pipelines/secure-scope';
import { Catalog } from '../../scheduling/catalog';
import { getDueTime } from '../../scheduling/due';
import { MASK } from '../../secrets/masker';
import { maskerFor } from '../../secrets/masker-for';
import { RunSecrets } from '../../secrets/run-secrets';
import type { AppContext } from '../../services/app-context';
import { poolKey } from './slots';

/** What a run that resumes this one need not do again. */
export async function findReusableActivities(context: AppContext, earlier: Run): Promise<Run['inherited']> {
  const rule = new RerunRule(earlier, await context.store.definitions.readRunPipeline(earlier));
  const { graph } = rule;
  const activities = graph.listOuterActivities().flatMap((id) => {
    const output = graph.getOutput(id) ?? { value: {} };
    const isListed = ['spark', 'inactive'].includes(graph.getActivity(id).kind) && rule.isKept(id);
    return isListed && 'value' in output ? { name: id.activity, output: output.value } : [];
  });
  return { runId: earlier.runId, groupId: earlier.inherited?.groupId ?? earlier.runId, activities };
}

export function createAdmission(
  factory: Factory,
  run: Pick<Run, 'pipeline' | 'holds'>,
): Pick<Run, 'admission' | 'slotPool'> {
  const limited = Catalog.of(factory).pipeline(run.pipeline).concurrency !== undefined;
  return {
    admission: limited || run.holds?.length ? {} : undefined,
    slotPool: limited ? poolKey('pipeline', run.pipeline) : undefined,
  };
}

/** Throws where the parameters are wrong. */
export function parametersToShow(
  context: AppContext,
  current: CurrentDeployment,
  factory: Factory,
  run: Parameters<typeof createRevealedScope>[2],
  given?: Record<string, Json>,
): Record<string, Json> {
  const pipeline = Catalog.of(factory).pipeline(run.pipeline);
  const secrets = new RunSecrets((more) => maskerFor(context, current, more));
  const { parameters } = createRevealedScope(current, factory, run, given, secrets);
  const hidden = listShortSecretParameters(current, factory, run, given).map((name): [string, Json] => [
    name,
    MASK,
  ]);
  return { ...maskParameters(pipeline, parameters, secrets.masker), ...Object.fromEntries(hidden) };
}

async function findReusableForSlice(
  context: AppContext,
  ledger: string,
  claim: Claim,
): Promise<Run['inherited']> {
  const last = (await context.store.outcomes.list(ledger, claim)).findLast(
    ({ runId }) => runId !== claim.runId,
  );
  const earlier =
    last?.state === 'Failed' && last.runId ? await context.store.runs.get(last.runId) : undefined;
  // Where its activities succeeded and only the check of its data failed, they are what must be done again.
  return earlier && typeof earlier.validation !== 'object'
    ? findReusableActivities(context, earlier)
    : undefined;
}

/** Follows from the claim alone, so whoever finds a claim without a run can make that run. */
export async function createSliceRun(
  context: AppContext,
  current: CurrentDeployment,
  ledger: string,
  claim: Claim,
): Promise<Run> {
  const factory = await context.store.definitions.factory(claim.version);
  const catalog = Catalog.of(factory);
  const schedule = catalog.schedule(claim.schedule);
  const window = { start: claim.start, end: claim.end };
  const { pipeline, activity, delayMs } = getWindowProducer(schedule, window);
  const checksOutput = catalog.getOutputs(schedule).some(({ data }) => data?.minimumBytes !== undefined);
  const run: Run = {
    runId: claim.runId,
    version: claim.version,
    pipeline,
    activity,
    slice: { schedule: schedule.name, ledger, dueAt: getDueTime(schedule, window, delayMs) },
    window,
    parameters: {},
    inherited: claim.fromFailedActivities && (await findReusableForSlice(context, ledger, claim)),
    createdAt: claim.claimedAt,
    ...createAdmission(factory, { pipeline }),
    attempts: [],
    validation: checksOutput ? 'required' : undefined,
    recoveries: 0,
  };
  try {
    return { ...run, parameters: parametersToShow(context, current, factory, run) };
  } catch (error) {
    // Its first attempt meets the same error, and records it.
    toJobError(error);
    return run;
  }
}
