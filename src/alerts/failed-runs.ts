/** Failed runs that neither a slice nor a parent reports. */
import type { Run } from '../model/run';
import type { AppContext } from '../services/app-context';
import {
  type AlertedRuns,
  MAX_LISTED_RUNS,
  runAlertStates,
  type RunFailureNote,
  runFailureNotes,
  shortenReason,
  toAlertCode,
} from '../store/alerts';
import { digest, safeKey } from '../store/format';
import { countNotes, withNotes } from './notes';

/** Called at least once for each run that has ended, before it leaves the open runs. */
export async function recordFailedRun({ settings, store }: AppContext, run: Run): Promise<void> {
  const { runId, pipeline, slice, parent, result } = run;
  if (!settings.alerts || slice || parent?.waitsForChild || result?.status !== 'Failed') return;
  // An earlier execution has recorded it, perhaps too long ago for its note to be remembered.
  if (!(await store.openManualRuns.get(runId))) return;
  const error = result.error ?? { code: 'InternalError', message: 'The run failed.' };
  const incident = {
    runId,
    parentRunId: parent?.runId ?? null,
    code: toAlertCode(error),
    reason: shortenReason(error.message.split('\n', 1)[0]!),
  };
  await runFailureNotes(store).write(digest(runId, 16), { pipeline, at: result.endedAt, incident });
}

function addRuns(earlier: AlertedRuns | undefined, fresh: RunFailureNote[]): AlertedRuns {
  return {
    count: (earlier?.count ?? 0) + fresh.length,
    listed: [...(earlier?.listed ?? []), ...fresh.map(({ incident }) => incident)].slice(0, MAX_LISTED_RUNS),
  };
}

export function countFailedRuns({ store }: AppContext): Promise<void> {
  return countNotes(runFailureNotes(store), {
    getSubject: ({ pipeline }) => pipeline,
    compare: (a, b) => a.at - b.at || a.incident.runId.localeCompare(b.incident.runId),
    count: (pipeline, notes) =>
      runAlertStates(store).update(`runs-${safeKey(pipeline)}`, (channel) => ({
        ...withNotes(channel, notes, addRuns),
        kind: 'RunFailed',
        pipeline,
      })),
  });
}
