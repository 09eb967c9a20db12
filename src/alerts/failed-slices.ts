import type { SliceOutcome } from '../model/ledger';
import { digest, safeKey } from '../store/format';
import type { AppContext } from '../services/app-context';
import { alertStates, failureNotes, mergeAlertedSlices, shortenReason, toAlertCode } from '../store/alerts';
import { countNotes, withNotes } from './notes';

/** Called at least once for each slice that has finally failed, before its ledger says so. */
export async function recordFailedSlice(
  { settings, store }: AppContext,
  outcome: SliceOutcome,
): Promise<void> {
  if (!settings.alerts || outcome.substate === 'Canceled') return;
  const { schedule, start, end, runId, at } = outcome;
  const error = runId === null ? undefined : (await store.runs.get(runId))?.result?.error;
  const codeWithoutRun = outcome.substate === 'TimedOut' ? 'TimedOut' : 'ValidationFailed';
  const code = error ? toAlertCode(error) : codeWithoutRun;
  const incident = { start, end, reason: shortenReason(outcome.reason), code, runId };
  const row = digest(JSON.stringify([schedule, start, runId ?? at]), 16);
  await failureNotes(store).write(row, { schedule, at, incident });
}

export function countFailedSlices({ store }: AppContext): Promise<void> {
  return countNotes(failureNotes(store), {
    getSubject: ({ schedule }) => schedule,
    compare: (a, b) => a.at - b.at || a.incident.start - b.incident.start,
    count: (schedule, notes) =>
      alertStates(store).update(`failed-${safeKey(schedule)}`, (channel) => ({
        ...withNotes(channel, notes, (earlier, fresh) =>
          mergeAlertedSlices(earlier, { count: fresh.length, listed: fresh.map(({ incident }) => incident) }),
        ),
        kind: 'SliceFailed',
        schedule,
      })),
  });
}
