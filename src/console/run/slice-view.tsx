import type { VNode } from 'preact';
import type { ApiRun, ApiSliceWithRuns, SliceRef } from '../../api/objects';
import { api } from '../core/api';
import { formatElapsed, formatMinute, formatSecond, formatWindow, plural } from '../core/format';
import { links, setQuery, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { SliceActions } from '../schedule/slice-actions';
import { Await, Empty } from '../ui/feedback';
import { Card, FirstLine, Name, PageHeader, RelativeTime, RowName } from '../ui/layout';
import { Badge, Reason, StateIcon } from '../ui/states';
import { RunDetails } from './run-details';
import { OPEN_REFRESH_MS } from './use-iteration';

const SETTLED_REFRESH_MS = 10_000;

function AwaitedInput({ input }: { input: SliceRef }): VNode {
  const { data } = useQuery([input], () =>
    api('getSlice', { params: { name: input.schedule, start: input.start } }),
  );
  return (
    <a class="item" href={links.slice(input)}>
      <StateIcon state={data?.state ?? 'Upcoming'} />
      <strong class="clip">
        <Name text={input.schedule} />
      </strong>
      <span>{formatMinute(input.start)}</span>
      <FirstLine text={data?.reason} />
    </a>
  );
}

function SliceReason({ slice, run }: { slice: ApiSliceWithRuns; run?: ApiRun }): VNode | null {
  const { state, reason, waitsFor = [] } = slice;
  // The run's root cause says the same, and more.
  if (state === 'Failed' && run?.status === 'Failed' && reason === run.error?.message) return null;
  return (
    <Reason state={state} text={reason}>
      {waitsFor.map((input) => (
        <AwaitedInput key={links.slice(input)} input={input} />
      ))}
    </Reason>
  );
}

function Inputs({ inputs }: { inputs: SliceRef[] }): VNode | null {
  if (inputs.length === 0) return null;
  const names = [...new Set(inputs.map(({ schedule }) => schedule))];
  return (
    <Card title="Inputs">
      {names.map((name) => {
        const slices = inputs.filter(({ schedule }) => schedule === name);
        const [first, last] = [slices[0]!, slices.at(-1)!];
        const link =
          first === last ? links.slice(first) : links.schedule(name, { from: first.start, to: last.end });
        return (
          <a key={name} class="item" href={link}>
            <RowName text={name} />
            <span class="muted">
              {first === last ? formatMinute(first.start) : plural(slices.length, 'slice')}
            </span>
          </a>
        );
      })}
    </Card>
  );
}

function RunChooser({ runs, chosen }: { runs: ApiRun[]; chosen: ApiRun }): VNode | null {
  if (runs.length < 2) return null;
  return (
    <Card title="Runs of this slice">
      {runs.map((run, at) => (
        <button
          key={run.runId}
          class="item"
          aria-pressed={run.runId === chosen.runId}
          onClick={() =>
            setQuery({ run: at === 0 ? null : run.runId, activity: null, iteration: null, attempt: null })
          }
        >
          <StateIcon state={run.status} />
          <span class="grow">{formatSecond(run.createdAt)}</span>
          <span class="muted">{formatElapsed(run)}</span>
        </button>
      ))}
    </Card>
  );
}

function Slice({ slice }: { slice: ApiSliceWithRuns }): VNode {
  const { schedule, runs, dueAt } = slice;
  const asked = useAddress().query.get('run');
  const listed = runs.find(({ runId }) => runId === asked) ?? runs[0];
  // A slice's runs come without most of their loops' iterations.
  const id = listed?.omittedIterations ? listed.runId : undefined;
  const whole = useQuery(
    [id],
    async () => (id === undefined ? undefined : api('getRun', { params: { id } })),
    (run) => (run?.endedAt === null ? OPEN_REFRESH_MS : Infinity),
  );
  const run = whole.data ?? listed;
  return (
    <>
      <PageHeader
        title={formatWindow(slice)}
        trail={[
          ['Overview', links.overview()],
          [schedule, links.schedule(schedule)],
        ]}
        badge={<Badge state={slice.state} detail={slice.substate} />}
        summary={
          <>
            A slice of {schedule}, due <RelativeTime iso={dueAt} />
          </>
        }
      >
        <SliceActions slices={[slice]} />
      </PageHeader>
      <SliceReason slice={slice} run={run} />
      {run ? (
        <RunDetails key={run.runId} run={run}>
          <RunChooser runs={runs} chosen={run} />
          <Inputs inputs={slice.dependsOn} />
        </RunDetails>
      ) : (
        <div class={slice.dependsOn.length > 0 ? 'columns aside' : ''}>
          <Card title="Runs">
            <Empty title="This slice has no run" />
          </Card>
          <Inputs inputs={slice.dependsOn} />
        </div>
      )}
    </>
  );
}

export function SliceView({ name, start }: { name: string; start: string }): VNode {
  const query = useQuery(
    [name, start],
    () => api('getSlice', { params: { name, start } }),
    ({ state }) => (state === 'Waiting' || state === 'InProgress' ? OPEN_REFRESH_MS : SETTLED_REFRESH_MS),
  );
  return <Await query={query}>{(slice) => <Slice slice={slice} />}</Await>;
}
