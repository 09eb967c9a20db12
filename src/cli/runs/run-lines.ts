/** One run, as `runs <id>` prints it. */
import type { ApiAttempt, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { stringifyJson } from '../../model/json-text';
import type { Client } from '../remote/client';
import { failedRunLines, formatRunTitle } from '../remote/overview';
import { findRelative, formatActivity, hasOnlySpark, isJob } from '../remote/run-parts';
import { bold, dim, firstLine, indent, type Line, stateText } from '../terminal/text';
import { displayTime, timeTaken } from '../times';
import { ActivityTree, formatValue } from './activity-lines';

/** Of each run. The others are named in its tree. */
const FAILED_CHILDREN_SHOWN = 2;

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

async function readTree(client: Client, run: ApiRun): Promise<ActivityTree> {
  // An app of an earlier release has no such route, and the tree then lacks only its conditions.
  const graph = await client.call('getRunGraph', { params: { id: run.runId } }).catch(() => undefined);
  return new ActivityTree(run, graph?.activities ?? []);
}

/** The tree, then those of the children that failed, at any depth. */
async function treeLines(client: Client, tree: ActivityTree): Promise<Line[]> {
  const lines = [[], ...tree.toLines(client)];
  const calls = tree.shown.filter(({ status, childRunId }) => status === 'Failed' && childRunId);
  for (const call of calls.slice(0, FAILED_CHILDREN_SHOWN)) {
    const child = await findRelative(client, call.childRunId!);
    if (!child) continue;
    lines.push(
      [],
      [bold(formatActivity(call)), ` ran ${child.pipeline} as run ${child.runId}:`],
      ...(await treeLines(client, await readTree(client, child))),
    );
  }
  return lines;
}

async function sparkLines(client: Client, run: ApiRun): Promise<Line[]> {
  const tree = run.activities.length > 1 ? await treeLines(client, await readTree(client, run)) : [];
  return [...tree, ...run.attempts.flatMap(attemptLines)];
}

/** The tree has a row for every activity, so only the jobs that need a look follow it. */
async function controlFlowLines(client: Client, run: ApiRun): Promise<Line[]> {
  const tree = await readTree(client, run);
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
    ...(await treeLines(client, tree)),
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
      [
        'Event',
        run.trigger.event &&
          `${run.trigger.event.eventType} ${run.trigger.event.id}, for trigger ${run.trigger.name}`,
      ],
      ['Window', run.start && `${run.start} to ${run.end}`],
      ['Parameters', Object.keys(run.parameters).length > 0 ? stringifyJson(run.parameters) : null],
      ['Started', displayTime(run.startedAt)],
      ['Took', timeTaken(run)],
    ]),
    ...(await (hasOnlySpark(run) ? sparkLines : controlFlowLines)(client, run)),
  ];
}
