/** Repairs whatever a crash, a lost event or a terminated orchestration has left undone, and removes what has expired. */
import pTimeout from 'p-timeout';
import type { Ledger } from '../model/ledger';
import { SECOND_MS } from '../model/time';
import type { AppContext } from '../services/app-context';
import { readAllLedgers } from '../store/snapshots';
import { sendAlerts } from './alerts';
import { repeatCancellations } from './cancellations';
import { checkClusterWatchers } from './cluster-watchers';
import { type Duty, DutyTurn, type Tick } from './duty';
import { removeOldEvents, startWaitingEvents } from './events';
import { fillInFailureTimes } from './failure-times';
import { purgeHistory } from './history';
import { cleanUpJobs } from './job-clean-up';
import { checkOnDemandClusters } from './on-demand-clusters';
import { checkOrphanedJobs } from './orphaned-jobs';
import { indexOlderRuns } from './run-index';
import { removeOldIdempotencyKeys, removeOldRuns } from './run-retention';
import { checkManualRuns, checkSliceRuns } from './runs';
import { checkScheduler } from './scheduler';
import { checkSchedules, stepOverdueSchedules } from './schedules';
import { removeUnusedSecureParameters } from './secure-parameters';
import { releaseUnusedSlots } from './slots';

const DUTIES: Duty[] = [
  checkScheduler,
  checkSchedules,
  stepOverdueSchedules,
  checkSliceRuns,
  checkManualRuns,
  startWaitingEvents,
  checkClusterWatchers,
  repeatCancellations,
  releaseUnusedSlots,
  checkOrphanedJobs,
  cleanUpJobs,
  checkOnDemandClusters,
  sendAlerts,
  purgeHistory,
  removeOldRuns,
  removeOldIdempotencyKeys,
  removeOldEvents,
  removeUnusedSecureParameters,
  indexOlderRuns,
  fillInFailureTimes,
];

/** A tick must end before the next can begin. What a duty has started by then is safe to meet again. */
const TICK_LIMIT_MS = 110 * SECOND_MS;

/** The duties run side by side, so a slow one holds up no other. */
export async function runWatchdog(context: AppContext): Promise<void> {
  const { store } = context;
  const [current, rows] = await Promise.all([store.definitions.current(), store.duties.all()]);
  // The manual's query for an app that is down counts this line.
  context.log('info', 'The watchdog has begun a tick.', { heartbeat: true });
  if (!current) return;
  let ledgers: Promise<Map<string, Ledger>> | undefined;
  const tick: Tick = {
    context,
    current,
    startedAt: context.now(),
    readLedgers: () => (ledgers ??= readAllLedgers(store)),
  };
  await Promise.all(
    DUTIES.map((duty) => {
      const turn = new DutyTurn(tick, duty, rows.find(({ row }) => row === duty.name)?.value);
      const fallback = (): void =>
        context.log('warn', `The watchdog is still waiting for a check of ${duty.subject}.`, {});
      return pTimeout(duty.run(turn).catch(turn.logError), { milliseconds: TICK_LIMIT_MS, fallback });
    }),
  );
}
