/** The JSON that the webhook receives about runs that have no slice. Receivers depend on its names. */
import { type Instant, toIso } from '../model/time';
import type { AlertedRun, AlertedRuns } from '../store/alerts';
import { asCode, formatText } from './message-text';

export interface RunAlert {
  version: 1;
  id: string;
  type: 'RunFailed';
  createdAt: string;
  pipeline: string;
  count: number;
  runs: (AlertedRun & { link: string | null; commands: string[] })[];
  text: string;
}

interface RunAlertContent {
  id: string;
  pipeline: string;
  tally: AlertedRuns;
  createdAt: Instant;
  publicUrl: string | undefined;
}

export function createRunAlert({ id, pipeline, tally, createdAt, publicUrl }: RunAlertContent): RunAlert {
  const { count } = tally;
  const runs = tally.listed.map((run) => ({
    ...run,
    link: publicUrl === undefined ? null : `${publicUrl}/api/console#/runs/${run.runId}`,
    // Not `logs`, since the run may have had no job. `runs` names the log where there is one.
    commands: [`sparkslice runs ${run.runId}`, `sparkslice rerun ${run.runId}`],
  }));
  const headline = `${count === 1 ? 'A run' : `${count} runs`} of ${asCode(pipeline)} failed.`;
  const entries = runs.map((run) => ({ ...run, label: run.runId }));
  return {
    version: 1,
    id,
    type: 'RunFailed',
    createdAt: toIso(createdAt),
    pipeline,
    count,
    runs,
    text: formatText(headline, count, entries),
  };
}
