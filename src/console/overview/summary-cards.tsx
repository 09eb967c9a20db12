/** What has failed, what is running and what is next. */
import type { VNode } from 'preact';
import type { ApiRun, ApiSchedule, ApiSlice } from '../../api/objects';
import { api } from '../core/api';
import { DAY_MS, firstLine, formatElapsed, formatMinute, plural } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { Card, RelativeTime } from '../ui/layout';
import { StateIcon } from '../ui/states';

const ROWS = 5;
const RECENT_RUNS = 50;

export interface RunSummary {
  open: ApiRun[];
  /** Each pipeline's latest manual run, if it failed within the last day. These belong to no slice. */
  failedManualRuns: ApiRun[];
}

export async function loadRunSummary(): Promise<RunSummary> {
  const [{ running }, { items: recent, next }] = await Promise.all([
    api('getStatus'),
    api('listRuns', { query: { limit: RECENT_RUNS } }),
  ]);
  let open = recent.filter(({ endedAt }) => endedAt === null);
  // A search by status costs more reads, so it is the last resort.
  if (open.length < running && next !== null) {
    const queries = ['InProgress', 'Canceling', 'Queued'].map((status) => ({ status, limit: RECENT_RUNS }));
    open = (await Promise.all(queries.map((query) => api('listRuns', { query })))).flatMap(
      ({ items }) => items,
    );
  }
  const manualRuns = recent.filter(({ schedule }) => schedule === null);
  const failedManualRuns = manualRuns.filter(
    (run) =>
      run.status === 'Failed' &&
      Date.now() - Date.parse(run.endedAt ?? run.createdAt) < DAY_MS &&
      run === manualRuns.find(({ pipeline }) => pipeline === run.pipeline),
  );
  return { open, failedManualRuns };
}

/** The newest failed slices. Every schedule gets one entry before any gets a second. */
async function latestFailures(failing: ApiSchedule[]): Promise<ApiSlice[]> {
  const query = { state: 'Failed', order: 'newest', limit: ROWS };
  const pages = await Promise.all(
    failing.slice(0, 2 * ROWS).map(({ name }) => api('listSlices', { params: { name }, query })),
  );
  const newestFirst = (a: ApiSlice, b: ApiSlice): number => b.dueAt.localeCompare(a.dueAt);
  const firsts = pages.flatMap(({ items }) => items.slice(0, 1)).sort(newestFirst);
  const others = pages.flatMap(({ items }) => items.slice(1)).sort(newestFirst);
  return [...firsts, ...others].slice(0, ROWS).sort(newestFirst);
}

function describeOrigin({ parentRunId }: Pick<ApiRun, 'parentRunId'>): string {
  return parentRunId === null ? 'Manual run' : 'Child run';
}

function FailureRow(props: { link: string; name: string; when: string; cause: string; at: VNode }): VNode {
  return (
    <a class="item failure" href={props.link}>
      <StateIcon state="Failed" />
      <strong class="clip">{props.name}</strong>
      <span class="muted">{props.when}</span>
      <code class="clip" title={props.cause}>
        {firstLine(props.cause)}
      </code>
      <span class="muted end">{props.at}</span>
    </a>
  );
}

export function Failures({
  schedules,
  manualRuns,
}: {
  schedules: ApiSchedule[];
  manualRuns: ApiRun[];
}): VNode | null {
  const failing = schedules.filter(({ counts, sharesSlicesWith }) => counts.Failed > 0 && !sharesSlicesWith);
  const total = failing.reduce((sum, { counts }) => sum + counts.Failed, 0);
  const query = useQuery(
    failing.map(({ name }) => name),
    () => latestFailures(failing),
  );
  if (total + manualRuns.length === 0) return null;
  const note = `${plural(total, 'slice')} in ${plural(failing.length, 'schedule')}${total > ROWS ? `; ${ROWS} of the latest` : ''}`;
  return (
    <Card title="Failed" note={total > 0 && note}>
      <Await query={query}>
        {(slices) =>
          slices.map((slice) => (
            <FailureRow
              key={links.slice(slice)}
              link={links.slice(slice)}
              name={slice.schedule}
              when={formatMinute(slice.start)}
              cause={slice.reason}
              at={
                <>
                  due <RelativeTime iso={slice.dueAt} />
                </>
              }
            />
          ))
        }
      </Await>
      {manualRuns.map(({ runId, pipeline, reason, createdAt, parentRunId }) => (
        <FailureRow
          key={runId}
          link={links.run(runId)}
          name={pipeline}
          when={describeOrigin({ parentRunId })}
          cause={reason}
          at={
            <>
              started <RelativeTime iso={createdAt} />
            </>
          }
        />
      ))}
    </Card>
  );
}

export function RunningList({ runs }: { runs: ApiRun[] }): VNode {
  if (runs.length === 0) return <Empty title="Nothing is running" />;
  return (
    <>
      {runs.slice(0, ROWS).map((run) => (
        <a key={run.runId} class="item running" href={links.run(run.runId)}>
          <StateIcon state={run.status} />
          <strong class="clip">{run.schedule ?? run.pipeline}</strong>
          <span class="muted">
            {run.schedule && run.start ? formatMinute(run.start) : describeOrigin(run)}
          </span>
          <span class="muted clip grow" title={run.reason}>
            {firstLine(run.reason)}
          </span>
          <span class="end">{formatElapsed(run)}</span>
        </a>
      ))}
      {runs.length > ROWS && (
        <a class="item muted" href={links.runs({ status: 'InProgress' })}>
          More runs
        </a>
      )}
    </>
  );
}

export function UpNext({ schedules }: { schedules: ApiSchedule[] }): VNode {
  const next = schedules
    .flatMap(({ name, kind, held, sharesSlicesWith, nextDueAt }) =>
      kind === 'produced' && !held && !sharesSlicesWith && nextDueAt ? { name, nextDueAt } : [],
    )
    .sort((a, b) => a.nextDueAt.localeCompare(b.nextDueAt));
  return (
    <Card title="Next">
      {next.length === 0 && <Empty title="Nothing more is due" />}
      {next.slice(0, 3).map(({ name, nextDueAt }) => (
        <a key={name} class="item" href={links.schedule(name)}>
          <StateIcon state="Upcoming" />
          <strong class="clip grow">{name}</strong>
          <span class="muted">{formatMinute(nextDueAt)}</span>
          <span class="end">
            <RelativeTime iso={nextDueAt} />
          </span>
        </a>
      ))}
    </Card>
  );
}
