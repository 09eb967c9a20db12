import * as z from 'zod';
import type { Schedule } from '../../model/schedule';
import { toIso } from '../../model/time';
import { decideNextWork, needsOrchestration } from '../../scheduling/decide';
import { findEventHold } from '../../scheduling/event-triggers';
import { findRetryWaits } from '../../scheduling/next-slices';
import type { AppContext } from '../../services/app-context';
import { alertStates, runAlertStates } from '../../store/alerts';
import { mapInParallel } from '../../store/parallel';
import { readCounts } from '../../store/slice-reader';
import { createSnapshot, readAllLedgers } from '../../store/snapshots';
import type { AppStatus } from '../objects';
import { defineRoute } from '../route';
import * as objects from '../objects';
import { readOtherFailures } from './failures';

/** Put in by scripts/build.mjs. */
declare const CONSOLE_PAGE: { html: string; policy: string };

async function listUndeliveredAlerts({ store }: AppContext): Promise<AppStatus['undeliveredAlerts']> {
  const [ofSlices, ofRuns] = await Promise.all([alertStates(store).all(), runAlertStates(store).all()]);
  const channels = [
    ...ofSlices.map(({ value }) => value),
    // Clients of earlier releases print `schedule`, so it names the pipeline of runs that have none.
    ...ofRuns.map(({ value }) => ({ ...value, schedule: value.pipeline })),
  ];
  const undelivered = channels.flatMap(({ schedule, kind, outgoing }) =>
    outgoing?.error === undefined
      ? []
      : {
          schedule,
          type: kind,
          since: toIso(outgoing.createdAt),
          tries: outgoing.tries,
          error: outgoing.error,
        },
  );
  return undelivered.length > 0 ? undelivered : undefined;
}

async function getStatus(context: AppContext): Promise<AppStatus> {
  const { store } = context;
  // In this order: in between, an event may become a run, and a manual run that ends may leave a slice to start.
  const waitingEvents = (await store.events.listQueues(1)).flat();
  const manualRuns = (await store.openManualRuns.all()).length;
  const [current, ledgers, undeliveredAlerts] = await Promise.all([
    store.definitions.current(),
    readAllLedgers(store),
    context.settings.alerts && listUndeliveredAlerts(context),
  ]);
  if (!current) return { version: null, idle: true, running: 0, failedSlices: 0, failures: 0 };
  const snapshot = createSnapshot(current, ledgers, context.now());
  const owners = snapshot.catalog.owners();
  const counts = await mapInParallel(owners, (owner) => readCounts(store, snapshot, owner));
  const total = (state: 'InProgress' | 'Failed'): number =>
    counts.reduce((sum, each) => sum + each[state], 0);
  const claims = [...ledgers.values()].flatMap(({ claims }) =>
    claims.filter((claim) => !claim.byHand),
  ).length;
  const ofRemovedSchedules = claims - owners.flatMap((owner) => snapshot.running(owner)).length;
  const hasWork = (schedule: Schedule): boolean =>
    decideNextWork(snapshot, schedule).starts.length > 0 || findRetryWaits(snapshot, schedule).length > 0;
  const hasDueEvents = waitingEvents.some(
    ({ trigger, pipeline }) => !findEventHold(current.deployment, trigger, pipeline),
  );
  const { runs, events } = await readOtherFailures(context, current.factory);
  return {
    version: current.deployment.version,
    idle: manualRuns + claims === 0 && !hasDueEvents && !owners.filter(needsOrchestration).some(hasWork),
    running: manualRuns + ofRemovedSchedules + total('InProgress'),
    failedSlices: total('Failed'),
    failures: total('Failed') + runs.length + events.length,
    undeliveredAlerts,
  };
}

export const appRoutes = {
  getHealth: defineRoute(
    'getHealth',
    { summary: 'Whether the app can serve', reply: z.object({ status: z.literal('ok') }) },
    async ({ store }) => {
      await store.definitions.current();
      return { status: 'ok' as const };
    },
  ),
  getConsole: defineRoute(
    'getConsole',
    { summary: 'The web console, which holds no data of its own', reply: 'text/html' },
    (_context, { replyHeaders }) => {
      Object.assign(replyHeaders, {
        'content-security-policy': CONSOLE_PAGE.policy,
        'referrer-policy': 'no-referrer',
        'cross-origin-opener-policy': 'same-origin',
      });
      return CONSOLE_PAGE.html;
    },
  ),
  getStatus: defineRoute(
    'getStatus',
    { summary: 'Whether anything is running or due', reply: objects.appStatus },
    getStatus,
  ),
};
