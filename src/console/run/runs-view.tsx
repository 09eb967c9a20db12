import type { VNode } from 'preact';
import type { ApiRun, Page } from '../../api/objects';
import { allPipelines, api } from '../core/api';
import { firstLine, formatElapsed, formatMinute, formatSecond } from '../core/format';
import { links, type Query, setQuery, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { SegmentedControl, Select } from '../ui/fields';
import { Name, PageHeader, Pager, Table } from '../ui/layout';
import { Badge, getStateLabel } from '../ui/states';
import { RangeForm } from '../ui/time-fields';

const RUNS_PER_PAGE = 50;
const STATUSES: ApiRun['status'][] = [
  'Failed',
  'InProgress',
  'Queued',
  'Succeeded',
  'Canceling',
  'Cancelled',
];

function RunRow({ run }: { run: ApiRun }): VNode {
  const { schedule, start } = run;
  return (
    <tr>
      <td>
        <Badge state={run.status} />
      </td>
      <td>
        <a class="name" href={links.run(run.runId)}>
          <Name text={run.pipeline} />
        </a>
      </td>
      <td>
        {schedule && start ? (
          <a href={links.slice({ schedule, start })}>
            <Name text={schedule} /> <span class="muted">{formatMinute(start)}</span>
          </a>
        ) : run.parentRunId ? (
          <a href={links.run(run.parentRunId)}>
            Child of <Name text={run.trigger.name ?? ''} />
          </a>
        ) : (
          <span class="muted">
            {run.trigger.event ? <Name text={`Event of ${run.trigger.name}`} /> : 'Manual'}
          </span>
        )}
      </td>
      <td>{formatSecond(run.createdAt)}</td>
      <td>{formatElapsed(run)}</td>
      <td class="rest clip muted" title={run.reason}>
        {run.status !== 'Succeeded' && firstLine(run.reason)}
      </td>
    </tr>
  );
}

function RunTable({ page: { items, next }, filter }: { page: Page<ApiRun>; filter: Query }): VNode {
  const filtered = Object.values(filter).some(Boolean);
  return (
    <div class="card run-table">
      {items.length === 0 ? (
        <Empty title={filtered ? 'No run matches' : 'Nothing has run yet'}>
          {filtered && <a href={links.runs()}>Clear the filters</a>}
        </Empty>
      ) : (
        <Table columns={['Status', 'Pipeline', 'Slice', 'Created', 'Duration', 'Reason']}>
          {items.map((run) => (
            <RunRow key={run.runId} run={run} />
          ))}
        </Table>
      )}
      <Pager noun="runs" next={next} getLink={(query) => links.runs({ ...filter, ...query })} />
    </div>
  );
}

export function RunsView(): VNode {
  const { query } = useAddress();
  const filter = Object.fromEntries(
    ['pipeline', 'status', 'from', 'to'].map((name) => [name, query.get(name)]),
  );
  const cursor = query.get('cursor');
  const runs = useQuery([filter, cursor], () =>
    api('listRuns', { query: { ...filter, cursor, limit: RUNS_PER_PAGE } }),
  );
  const { data: pipelines = [] } = useQuery([], allPipelines, Infinity);
  // A pipeline that is no longer deployed still has its runs.
  const names = new Set([...pipelines.map(({ name }) => name), filter.pipeline ?? ''].filter(Boolean));
  return (
    <>
      <PageHeader title="Runs" summary="Newest first" />
      <div class="row filters">
        <Select
          label="Pipeline"
          value={filter.pipeline ?? ''}
          options={[['', 'Any pipeline'], ...[...names].sort((a, b) => a.localeCompare(b))]}
          onChange={(pipeline) => setQuery({ pipeline, cursor: null })}
        />
        <SegmentedControl
          label="Status"
          value={filter.status ?? ''}
          options={[
            ['', 'Any status'],
            ...STATUSES.map((status) => [status, getStateLabel(status)] as const),
          ]}
          onChange={(status) => setQuery({ status, cursor: null })}
        />
        <RangeForm problem={runs.problem} />
      </div>
      <Await query={runs}>{(page) => <RunTable page={page} filter={filter} />}</Await>
    </>
  );
}
