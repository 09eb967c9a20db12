/** One run, as `runs <id>` prints it. */
import type { ApiAttempt, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { stringifyJson } from '../../model/json-text';
import type { Client } from '../remote/client';
import { failedRunLines, formatRunTitle } from '../remote/overview';
import { formatActivity, hasOnlySpark, isJob } from '../remote/run-parts';
import { bold, dim, firstLine, indent, type Line, stateText } from '../terminal/text';
import { displayTime, timeTaken } from '../times';
import { ActivityTree, formatValue } from './activity-lines';

function propertyLines(properties: [string, string | number | null | undefined][]): Line[] {
  return properties.flatMap(([name, value]) =>
    (value ?? '') === '' ? [] : [[dim(`  ${name.padEnd(12)}`), String(value)]],
  );
}

export function attemptLines(attempt: ApiAttempt): Line[] {
  return [
    [],
    [stateText(attempt.status), ` ${formatActivityId(attempt)}, attempt ${attempt.number}`],
    ...propertyLines([
      ['Reason', attempt.status === 'Succeeded' ? null : firstLine(attempt.reason)],
      ['Took', timeTaken(attempt)],
      ['Cluster', attempt.cluster],
      ['Spark pool', attempt.sparkPool],
      ['Notebook run', attempt.notebookRunId],
      ['Livy batch', attempt.batchId],
      ['Application', attempt.links.yarn ?? attempt.applicationId],
      ['Child run', attempt.childRunId],
      ['Logs', attempt.logLocation],
      ...attempt.warnings.map((warning): [string, string] => ['Warning', warning]),
    ]),
  ];
}

/** The tree has a row for every activity, so only the jobs that need a look follow it. */
function controlFlowLines(client: Client, run: ApiRun): Line[] {
  const tree = new ActivityTree(run);
  const shown = new Set(tree.shown.map(formatActivity));
  const needsLook = (attempt: ApiAttempt): boolean =>
    isJob(attempt) &&
    shown.has(formatActivityId(attempt)) &&
    (attempt.status !== 'Succeeded' || attempt.warnings.length > 0);
  return [
    ...propertyLines([
      ['Resumes', run.resumes],
      ...Object.entries(run.variables).map(([name, value], index): [string, string] => [
        index === 0 ? 'Variables' : '',
        `${name} = ${formatValue(value)}`,
      ]),
      ['Returned', run.returnValue === undefined ? null : formatValue(run.returnValue)],
    ]),
    [],
    ...tree.toLines(client),
    ...run.attempts.filter(needsLook).flatMap(attemptLines),
  ];
}

export async function runLines(client: Client, run: ApiRun): Promise<Line[]> {
  return [
    [stateText(run.status), ' ', bold(formatRunTitle(run))],
    ...(run.error
      ? await failedRunLines(client, run, run.error.message, { showsActivities: true })
      : [[indent(run.reason, '  ')]]),
    ...propertyLines([
      ['Pipeline', run.pipeline],
      ['Parent run', run.parentRunId],
      ['Window', run.start && `${run.start} to ${run.end}`],
      ['Parameters', Object.keys(run.parameters).length > 0 ? stringifyJson(run.parameters) : null],
      ['Started', displayTime(run.startedAt)],
      ['Took', timeTaken(run)],
    ]),
    ...(hasOnlySpark(run) ? run.attempts.flatMap(attemptLines) : controlFlowLines(client, run)),
  ];
}
