import type { PlannedSlice, SliceRef } from '../../api/objects';
import { RequestRefused } from '../../model/errors';
import { formatActivityId } from '../../model/activity-id';
import type { Factory } from '../../model/factory';
import type { Json } from '../../model/json';
import { findByName } from '../../model/names';
import { toParameterText } from '../../model/parameter-value';
import type { NotebookRun } from '../../model/synapse';
import { MAX_PLANNED_SLICES, planRun, planSlices } from '../../pipelines/plan';
import { ParameterError } from '../../pipelines/scope';
import { Catalog } from '../../scheduling/catalog';
import { checkSources, hasErrors, readSources, type SourceOptions } from '../definitions/sources';
import { failedIf, type Outcome, usageError } from '../outcome';
import { parseParameters } from '../pairs';
import { quoteForShell } from '../terminal/command-line';
import { diagnosticLine } from '../terminal/diagnostics';
import type { Terminal } from '../terminal/terminal';
import { bold, cyan, dim, type Line, plural, red, yellow } from '../terminal/text';
import { parseRange, parseTime, type RangeOptions } from '../times';

const DEFAULT_LIMIT = 100;
const MIN_FIELD_WIDTH = 10;

export interface PlanOptions extends SourceOptions, RangeOptions {
  limit?: number;
  schedule?: string;
  pipeline?: string;
  param?: string[];
  start?: string;
  end?: string;
}

type Planner = (factory: Factory, isValid: boolean) => PlannedSlice[];

function slicePlanner(options: PlanOptions): Planner {
  const { limit = DEFAULT_LIMIT, schedule } = options;
  if (options.param ?? options.start ?? options.end)
    throw usageError('--param, --start and --end describe a manual run. Name its pipeline with --pipeline.');
  if (limit > MAX_PLANNED_SLICES)
    throw usageError(`--limit is at most ${MAX_PLANNED_SLICES}. Plan in parts, with --from and --to.`);
  const range = parseRange(options);
  return (factory, isValid) => {
    if (schedule === undefined) return planSlices(factory, { ...range, limit });
    const catalog = Catalog.of(factory);
    if (catalog.findSchedule(schedule))
      return planSlices(factory, { ...range, limit, where: (each) => each === catalog.owner(schedule) });
    if (!isValid) return [];
    throw usageError(RequestRefused.noSuch('schedule', schedule, factory.schedules).message);
  };
}

function runPlanner(pipeline: string, options: PlanOptions): Planner {
  const parameters = parseParameters(options.param);
  const window = { start: parseTime('--start', options.start), end: parseTime('--end', options.end) };
  return (factory, isValid) => {
    // The pipeline may be missing because it has errors, which the diagnostics tell better.
    if (!isValid && !findByName(factory.pipelines, pipeline)) return [];
    try {
      return [planRun(factory, pipeline, parameters, window)];
    } catch (error) {
      throw error instanceof RequestRefused || error instanceof ParameterError
        ? usageError(error.message)
        : error;
    }
  };
}

function inputLines(inputs: SliceRef[]): Line[] {
  return [...new Set(inputs.map(({ schedule }) => schedule))].map((name) => {
    const slices = inputs.filter(({ schedule }) => schedule === name);
    const period = `${slices[0]?.start} to ${slices.at(-1)?.end}`;
    return [dim('  needs '), `${name} ${period} (${plural(slices.length, 'slice')})`];
  });
}

function formatNotebookParameter(parameter: unknown): string {
  const { type, value } = parameter as NotebookRun['parameters'][string];
  return `${toParameterText(value)} (${type})`;
}

function requestLines(request: unknown): Line[] {
  const formatValue = (field: string, value: unknown): string[] => {
    if (field === 'body' && value !== undefined) return [toParameterText(value as Json)];
    if (Array.isArray(value))
      return value.length > 0 ? [value.map((word) => quoteForShell(String(word))).join(' ')] : [];
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
      return [String(value)];
    const formatMember = field === 'parameters' ? formatNotebookParameter : String;
    return Object.entries(value ?? {}).map(([key, each]) => `${key}=${formatMember(each)}`);
  };
  const fields = Object.entries(request ?? {}).flatMap(([field, value]: [string, unknown]) =>
    field === 'sessionOptions' ? Object.entries(value as Record<string, unknown>) : [[field, value] as const],
  );
  const width = Math.max(MIN_FIELD_WIDTH, ...fields.map(([field]) => field.length + 1));
  return fields.flatMap(([field, value]) =>
    formatValue(field, value).map((text) => [dim(`    ${field.padEnd(width)}`), text]),
  );
}

function activityLines(activity: PlannedSlice['activities'][number], outerPipeline: string): Line[] {
  const {
    name,
    iteration,
    pipeline = outerPipeline,
    calledBy,
    condition,
    note,
    request,
    error,
    warnings = [],
  } = activity;
  const title = `  ${pipeline} / ${formatActivityId({ activity: name, iteration })}`;
  return [
    calledBy ? [title, dim(`, called by ${calledBy.join(' / ')}`)] : [title],
    ...[condition ?? [], note ?? []].flat().map((text) => [cyan('    note: '), text]),
    ...(error === undefined ? requestLines(request) : [[red('    error: '), error]]),
    ...warnings.map((warning) => [yellow('    warning: '), warning]),
  ];
}

function sliceLines({ schedule, pipeline, start, end, dueAt, dependsOn, activities }: PlannedSlice): Line[] {
  return [
    schedule === null
      ? [bold(pipeline), ', manual run']
      : [bold(schedule), ` ${start} to ${end}`, dim(`, due ${dueAt}`)],
    ...inputLines(dependsOn),
    ...activities.flatMap((activity) => activityLines(activity, pipeline)),
    [],
  ];
}

export function plan(terminal: Terminal, paths: string[], options: PlanOptions): Outcome {
  const planner =
    options.pipeline === undefined ? slicePlanner(options) : runPlanner(options.pipeline, options);
  const { factory, diagnostics } = checkSources(readSources(paths, options));
  const isValid = !hasErrors(diagnostics);
  if (!terminal.isJson) for (const each of diagnostics) terminal.note(...diagnosticLine(each));
  const slices = planner(factory, isValid);
  if (!terminal.isJson) for (const slice of slices) terminal.printAll(sliceLines(slice));
  if (options.pipeline === undefined) {
    const isTruncated = slices.length === (options.limit ?? DEFAULT_LIMIT);
    terminal.print(
      `${plural(slices.length, 'slice')}.`,
      isTruncated ? ' There may be more: use --limit, --from or --schedule.' : '',
    );
    if (factory.schedules.length === 0 && factory.pipelines.length > 0)
      terminal.print('Nothing is scheduled. To plan a manual run, use --pipeline.');
  }
  if (!isValid) terminal.print(red('The definitions have errors, so this plan has only what is valid.'));
  const cannotSubmit = slices.some(({ activities }) => activities.some(({ error }) => error !== undefined));
  return { document: { diagnostics, slices }, status: failedIf(!isValid || cannotSubmit) };
}
