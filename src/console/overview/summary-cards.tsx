/** What has failed, what is running and what is next. */
import type { VNode } from 'preact';
import type { ApiRun, ApiSchedule } from '../../api/objects';
import { api } from '../core/api';
import { formatCount, formatElapsed, formatMinute } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { Card, FirstLine, Name, RelativeTime, RowName } from '../ui/layout';
import { StateIcon } from '../ui/states';
import { FailureList, type Failures } from './failure-list';

const ROWS = 5;
const RECENT_RUNS = 50;

export async function loadOpenRuns(): Promise<ApiRun[]> {
  const [{ running }, { items, next }] = await Promise.all([
    api('getStatus'),
    api('listRuns', { query: { limit: RECENT_RUNS } }),
  ]);
  const open = items.filter(({ endedAt }) => endedAt === null);
  // A search by status costs more reads, so it is the last resort.
  if (open.length >= Math.min(running, ROWS + 1) || next === null) return open;
  const queries = ['InProgress', 'Canceling', 'Queued'].map((status) => ({ status, limit: ROWS + 1 }));
  return (await Promise.all(queries.map((query) => api('listRuns', { query })))).flatMap(
    ({ items }) => items,
  );
}

function describeOrigin({ parentRunId, trigger }: ApiRun): string {
  if (trigger.event) return 'Event';
  return parentRunId === null ? 'Manual run' : 'Child run';
}

const countAll = ({ slices, runs, events }: Failures['counts']): number => slices + runs + events;

export function NewestFailures(): VNode {
  const query = useQuery([], () => api('listFailures', { query: { limit: ROWS } }));
  return (
    <Await query={query}>
      {(failures) =>
        failures.items.length > 0 && (
          <FailureList failures={failures}>
            {failures.next && (
              <footer>
                <a href={links.failures()}>All {formatCount(countAll(failures.counts))} failures</a>
              </footer>
            )}
          </FailureList>
        )
      }
    </Await>
  );
}

export function RunningList({ runs }: { runs: ApiRun[] }): VNode {
  if (runs.length === 0) return <Empty title="Nothing is running" />;
  return (
    <>
      {runs.slice(0, ROWS).map((run) => (
        <a key={run.runId} class="item running" href={links.run(run.runId)}>
          <StateIcon state={run.status} />
          <strong>
            <Name text={run.schedule ?? run.pipeline} />
          </strong>
          <span class="muted">
            {run.schedule && run.start ? formatMinute(run.start) : describeOrigin(run)}
          </span>
          <FirstLine text={run.reason} />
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
          <RowName text={name} />
          <span class="end">
            <RelativeTime iso={nextDueAt} />
          </span>
        </a>
      ))}
    </Card>
  );
}
