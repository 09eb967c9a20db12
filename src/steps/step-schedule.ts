import type { CurrentDeployment } from '../model/deployment';
import { type Claim, EMPTY_LEDGER } from '../model/ledger';
import type { ActivityFunctionCalls, ScheduleStepResult } from '../model/orchestration';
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

/** Durable's timers are up to three seconds late, so a step that may start runs is called early, and waits. */
const CALL_EARLY_MS = 3 * SECOND_MS;
/** Allows for the clocks of two instances. A step that is called earlier than this does not wait. */
const MAX_WAIT_MS = 10 * SECOND_MS;

interface Claimed {
  claims: Claim[];
  /** Those of `claims` that were made just now. */
  added: Claim[];
  wakeAt: Instant;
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
  const { starts, wakeAt = LAST_INSTANT } = decideNextWork(snapshot, schedule);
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
  { schedule: name, launched, waitUntil = 0 }: ActivityFunctionCalls['stepSchedule']['input'],
): Promise<ScheduleStepResult> {
  const waitMs = waitUntil - context.now();
  if (waitMs > 0 && waitMs <= MAX_WAIT_MS) await context.sleep(waitMs);
  const current = await context.store.definitions.current();
  const schedule = current && Catalog.of(current.factory).findSchedule(name);
  if (!current || !schedule || !needsOrchestration(schedule)) return { wakeAt: null, launched: [] };

  const listScheduled = ({ claims }: Claimed): Claim[] => claims.filter(({ byHand }) => !byHand);
  // This also finishes the work of an execution that died between claiming and launching.
  const claimed = await claimAndLaunch(context, current, schedule, (claimed) =>
    listScheduled(claimed).filter(({ runId }) => !launched.includes(runId)),
  );
  if (!claimed) return { wakeAt: context.now(), launched };
  const { wakeAt } = claimed;
  const callAt = schedule.source.kind === 'produced' ? wakeAt - CALL_EARLY_MS : wakeAt;
  return { wakeAt, callAt, launched: listScheduled(claimed).map(({ runId }) => runId) };
}

/**
 * Starts what these schedules can start now, which is quicker and cheaper than waking their orchestrations.
 * One for which that fails is woken after all.
 */
export async function startSlices(
  context: AppContext,
  current: CurrentDeployment,
  schedules: Schedule[],
): Promise<void> {
  await mapInParallel(schedules.filter(needsOrchestration), async (schedule) => {
    const claimed = await claimAndLaunch(context, current, schedule, ({ added }) => added).catch(
      () => undefined,
    );
    if (!claimed) await wakeSchedules(context, [schedule]);
  });
}
