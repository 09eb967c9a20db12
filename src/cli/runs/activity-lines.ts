/** A run's activities as a tree, or as a list. */
import type { ApiActivity, ApiRun } from '../../api/objects';
import { stringifyJson } from '../../model/json-text';
import type { ActivityOutline } from '../../model/outline';
import type { Client } from '../remote/client';
import { hintLine } from '../remote/overview';
import { formatActivity } from '../remote/run-parts';
import { table } from '../terminal/table';
import { dim, firstLine, indent, type Line, plural, stateText, type Text } from '../terminal/text';
import { timeTaken } from '../times';

/** Of each loop, so that the tree fits a screen or two. */
const ITERATIONS_SHOWN = { first: 3, failed: 10, open: 5 };
const MAX_VALUE_LENGTH = 200;
const HEADINGS = ['Activity', 'Type', 'Status', 'Took', ''];

export function formatValue(value: unknown): string {
  const characters = [...stringifyJson(value)];
  return characters.slice(0, MAX_VALUE_LENGTH).join('') + (characters.length > MAX_VALUE_LENGTH ? '…' : '');
}

function describeIterations({
  total,
  started,
  ended,
  failed,
}: NonNullable<ApiActivity['iterations']>): string {
  const count =
    total === null || ended === total
      ? plural(started, 'iteration')
      : `${ended.toLocaleString('en-US')} of ${plural(total, 'iteration')} ended`;
  return failed ? `${count}, ${failed.toLocaleString('en-US')} failed` : count;
}

function describeActivity(activity: ApiActivity, showsError: boolean): string {
  const { iterations, childRunId, takenFromRunId, error, reason, status } = activity;
  const parts = [
    iterations && describeIterations(iterations),
    childRunId && `child run ${childRunId}`,
    takenFromRunId && `taken over from run ${takenFromRunId}`,
    showsError && status === 'Failed' && error && `${error.code}: ${firstLine(error.message)}`,
    !iterations && !childRunId && reason && firstLine(reason),
  ];
  return parts.filter(Boolean).join('; ');
}

/** The branch that it took, and its conditions where they are not the usual Succeeded or where it was skipped. */
function describeFlow({ status, branch }: ApiActivity, { dependsOn, branches }: ActivityOutline): string[] {
  const needs = dependsOn
    .filter(({ conditions }) => status === 'Skipped' || String(conditions) !== 'Succeeded')
    .map(({ activity, conditions }) => `${activity} ${conditions.join(' or ')}`);
  return [
    ...(needs.length > 0 ? [`needs ${needs.join(', and ')}`] : []),
    ...(branch === undefined ? [] : [`took ${branches[branch]}`]),
  ];
}

function toRow(label: string, activity: ApiActivity, note: string): Text[] {
  return [label, activity.type, stateText(activity.status), timeTaken(activity), note];
}

/** The first few iterations and the last, and those in which something has failed or is running. */
function chooseIterations({ name, iterations }: ApiActivity, run: ApiRun): number[] {
  const inner = run.activities.filter(({ container }) => container === name);
  const numbers = (activities: ApiActivity[], count: number): number[] =>
    [...new Set(activities.map(({ iteration }) => iteration!))].slice(0, count);
  const failed = inner.filter(({ status }) => status === 'Failed');
  const isCause = (each: ApiActivity): boolean =>
    run.error?.message.startsWith(`${formatActivity(each)}: `) ?? false;
  const chosen = [
    ...numbers(inner, ITERATIONS_SHOWN.first),
    ...numbers(failed, ITERATIONS_SHOWN.failed),
    ...numbers(
      inner.filter(({ status }) => status === 'InProgress'),
      ITERATIONS_SHOWN.open,
    ),
    ...numbers(run.activities.filter(isCause), 1),
    iterations!.started,
  ];
  return numbers(inner, Infinity).filter((number) => chosen.includes(number));
}

export class ActivityTree {
  /** Those that have a row. */
  readonly shown: ApiActivity[] = [];
  private readonly rows: Text[][] = [];
  private readonly leftOut: number[] = [];
  private leftOutCount = 0;

  constructor(
    private readonly run: ApiRun,
    private readonly graph: ActivityOutline[],
  ) {
    for (const activity of run.activities) if (activity.container === null) this.add(activity, '');
  }

  toLines(client: Client): Line[] {
    const lines = table(HEADINGS, this.rows);
    if (this.leftOutCount === 0) return lines;
    const { runId, activities } = this.run;
    const hasFailures = activities.some(({ status, iteration }) => status === 'Failed' && iteration !== null);
    return [
      ...lines,
      [],
      [`${plural(this.leftOutCount, 'iteration')} ${this.leftOutCount === 1 ? 'is' : 'are'} left out.`],
      hintLine('One', client.commandLine('runs', runId, '--iteration', String(this.leftOut[0]))),
      ...(hasFailures ? [hintLine('List', client.commandLine('runs', runId, '--status', 'Failed'))] : []),
    ];
  }

  private add(activity: ApiActivity, prefix: string): void {
    const inner = this.run.activities.filter(({ container }) => container === activity.name);
    const addInner = (iteration: number | null, innerPrefix: string): void => {
      for (const each of inner) if (each.iteration === iteration) this.add(each, innerPrefix);
    };
    // A container's error is usually that of a row below it.
    const showsError = !inner.some(({ error }) => error && activity.error?.message.includes(error.message));
    this.shown.push(activity);
    const outline = this.graph.find(({ name }) => name === activity.name);
    const notes = [
      ...(outline ? describeFlow(activity, outline) : []),
      describeActivity(activity, showsError),
    ];
    this.rows.push(toRow(prefix + activity.name, activity, notes.filter(Boolean).join('; ')));
    if (!activity.iterations) return addInner(activity.iteration, `${prefix}  `);

    const chosen = chooseIterations(activity, this.run);
    for (const number of chosen) {
      this.rows.push([dim(`${prefix}  iteration ${number}`)]);
      addInner(number, `${prefix}    `);
    }
    const count = activity.iterations.started - chosen.length;
    if (count === 0) return;
    this.rows.push([dim(`${prefix}  and ${count.toLocaleString('en-US')} more`)]);
    const gap = chosen.findIndex((number, index) => number !== index + 1);
    this.leftOut.push((gap < 0 ? chosen.length : gap) + 1);
    this.leftOutCount += count;
  }
}

/** One row each, with the output of those that have nothing else to say. */
export function activityListLines(activities: ApiActivity[]): Line[] {
  const rows = activities.map((each) =>
    toRow(
      formatActivity(each),
      each,
      describeActivity(each, true) || (each.output === null ? '' : formatValue(each.output)),
    ),
  );
  return table(HEADINGS, rows);
}

/** All of it, where a row has only its beginning. */
export function outputLines({ output }: ApiActivity): Line[] {
  return output === null ? [] : [[], [dim('Output')], [indent(stringifyJson(output, 2), '  ')]];
}
