import pMap from 'p-map';
import pTimeout from 'p-timeout';
import type { CurrentDeployment } from '../model/deployment';
import { type Claim, EMPTY_LEDGER } from '../model/ledger';
import type { ScheduleInput, ScheduleStepResult } from '../model/orchestration';
import type { Schedule } from '../model/schedule';
import { type Instant, LAST_INSTANT, SECOND_MS } from '../model/time';
import { Catalog } from '../scheduling/catalog';
import { decideNextWork, needsOrchestration } from '../scheduling/decide';
import { getDeployedSchedule } from '../scheduling/snapshot';
import type { AppContext } from '../services/app-context';
import { launchRun } from '../services/durable/runs';
import { wakeSchedules } from '../services/durable/schedules';
import { mapInParallel } from '../store/parallel';
import { readSnapshot } from '../store/snapshots';
import { checkExternalData } from './check-external-data';
import { createSliceRun } from './shared/new-run';

/** In a rush, the later runs then reach Durable's queues before the first ones fill them with their last steps. */
const MAX_PARALLEL_SCHEDULES = 100;
/** One slow schedule must not hold up the next due time of all the others. */
const START_LIMIT_MS = 30 * SECOND_MS;

interface Claimed {
  claims: Claim[];
  /** Those of `claims` that were made just now. */
  added: Claim[];
  wakeAt?: Instant;
}

function listScheduled({ claims }: Claimed): Claim[] {
  return claims.filter(({ byHand }) => !byHand);
}

/** Undefined where the ledger changed under it. */
async function decideAndClaim(
  context: AppContext,
  current: CurrentDeployment,
  schedule: Schedule,
): Promise<Claimed | undefined> {
  const key = getDeployedSchedule(current.deployment, schedule).ledger;
  // Its own ledger is read first. A rerun resets inputs first, so a reset slice is never seen with stale inputs.
  const stored = await context.store.ledgers.read(key);
  const ledger = stored?.value ?? EMPTY_LEDGER;
  const neighbours = Catalog.of(current.factory).findNeighbours(schedule);
  const snapshot = await readSnapshot(context, current, neighbours, new Map([[key, ledger]]));
  const { starts, wakeAt } = decideNextWork(snapshot, schedule);
  if (starts.length === 0) return { claims: ledger.claims, added: [], wakeAt };
  if (schedule.source.kind === 'external') {
    await checkExternalData(context, current, {
      snapshot,
      schedule,
      policy: schedule.source.policy,
      checks: starts,
    });
    return { claims: ledger.claims, added: [], wakeAt: snapshot.now };
  }
  const common = { schedule: schedule.name, version: current.deployment.version, claimedAt: snapshot.now };
  const added = starts.map((start) => ({ ...start, ...common, runId: context.newId() }));
  const claims = [...ledger.claims, ...added];
  const written = await context.store.ledgers.write(key, { ...ledger, claims }, stored?.etag);
  return written && { claims, added, wakeAt };
}

async function claimAndLaunch(
  context: AppContext,
  current: CurrentDeployment,
  schedule: Schedule,
  chooseToLaunch: (claimed: Claimed) => Claim[],
): Promise<Claimed | undefined> {
  const { ledger } = getDeployedSchedule(current.deployment, schedule);
  const claimed = await context.store.ledgerLocks.runExclusive(ledger, () =>
    decideAndClaim(context, current, schedule),
  );
  await mapInParallel(claimed ? chooseToLaunch(claimed) : [], async (claim) =>
    launchRun(context, await createSliceRun(context, current, ledger, claim)),
  );
  return claimed;
}

/** Claims what is due and starts its runs. Its calls depend on the inputs and the concurrency, never on history. */
export async function stepSchedule(
  context: AppContext,
  { schedule: name, launched }: ScheduleInput,
): Promise<ScheduleStepResult> {
  const current = await context.store.definitions.current();
  const schedule = current && Catalog.of(current.factory).findSchedule(name);
  if (!current || !schedule || !needsOrchestration(schedule)) return { wakeAt: null, launched: [] };

  // This also finishes the work of an execution that died between claiming and launching.
  const claimed = await claimAndLaunch(context, current, schedule, (claimed) =>
    listScheduled(claimed).filter(({ runId }) => !launched.includes(runId)),
  );
  if (!claimed) return { wakeAt: context.now(), launched };
  return {
    wakeAt: claimed.wakeAt ?? LAST_INSTANT,
    needsNoTimer: claimed.wakeAt === undefined || undefined,
    launched: listScheduled(claimed).map(({ runId }) => runId),
  };
}

/**
 * Starts what these schedules can start now, which is quicker and cheaper than waking their orchestrations. One for
 * which that fails or is slow is woken after all. `mayLackRun` chooses claims that an execution which died may have made.
 */
export async function startSlices(
  context: AppContext,
  current: CurrentDeployment,
  schedules: Schedule[],
  mayLackRun: (claim: Claim, schedule: Schedule) => boolean = () => false,
): Promise<void> {
  const start = async (schedule: Schedule): Promise<void> => {
    const choose = (claimed: Claimed): Claim[] =>
      listScheduled(claimed).filter((claim) => claimed.added.includes(claim) || mayLackRun(claim, schedule));
    const work = claimAndLaunch(context, current, schedule, choose);
    const claimed = await pTimeout(work, { milliseconds: START_LIMIT_MS }).catch(() => undefined);
    if (!claimed) await wakeSchedules(context, [schedule]);
  };
  await pMap(schedules.filter(needsOrchestration), start, { concurrency: MAX_PARALLEL_SCHEDULES });
}
