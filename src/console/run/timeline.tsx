/** Where a run's time went: by activity, or by the steps of its orchestration. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiRun, HistoryStep } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { api } from '../core/api';
import { formatElapsed, formatSecond, type Span } from '../core/format';
import { useQuery } from '../core/use-query';
import { listWithContainers } from '../graph/activity-layout';
import { Await, Empty, Notice } from '../ui/feedback';
import { SegmentedControl } from '../ui/fields';
import { Card, Name } from '../ui/layout';
import { getTone, StateIcon } from '../ui/states';
import { listAttempts, type RunWithGraph, select, type ShownStates, toId } from './choice';

const MAX_STEPS = 10_000;
const INDENT_PX = 12;

type Bar = Span & { status: Parameters<typeof getTone>[0] };

const toMs = (iso: string | null): number => (iso === null ? Date.now() : Date.parse(iso));
const formatStepName = (name: string): string =>
  name
    .replace(/(?!^)[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)
    .replace(/^./, (first) => first.toUpperCase());

/** The whole track is the time from the run's creation to its end. */
function Track({ run, bars }: { run: ApiRun; bars: Bar[] }): VNode {
  const first = toMs(run.createdAt);
  const share = (ms: number): number =>
    Math.min((100 * Math.max(ms, 0)) / Math.max(toMs(run.endedAt) - first, 1), 100);
  return (
    <span class="track" aria-hidden="true">
      {bars.map(({ status, startedAt, endedAt }, at) => {
        const [left, right] = [share(toMs(startedAt) - first), share(toMs(endedAt) - first)];
        return <i key={at} class={getTone(status)} style={{ left: `${left}%`, width: `${right - left}%` }} />;
      })}
    </span>
  );
}

interface TimelineProps extends RunWithGraph {
  states: ShownStates;
  selected: string | undefined;
}

/** A bar for each attempt, so that the waits between them show. A loop has the iteration that the graph shows. */
function Activities({ run, graph, states, selected }: TimelineProps): VNode {
  const queued: Bar = { status: 'Queued', startedAt: run.createdAt, endedAt: run.startedAt ?? run.endedAt };
  const rows = graph.flatMap((outline) => {
    const activity = states.find(outline);
    if (!activity?.startedAt) return [];
    const attempts = listAttempts(run, activity);
    const depth = listWithContainers(graph, outline.name).length - 1;
    return (
      <button
        key={outline.name}
        class="item"
        aria-pressed={outline.name === selected}
        onClick={() => select({ activity: outline.name, iteration: states.getIteration(outline) })}
      >
        <StateIcon state={activity.status} />
        <span style={{ paddingLeft: `${depth * INDENT_PX}px` }}>
          <Name text={formatActivityId(toId(activity))} />
        </span>
        <Track run={run} bars={attempts.length > 0 ? attempts : [activity]} />
        <span class="muted end">{formatElapsed(activity)}</span>
      </button>
    );
  });
  return (
    <div class="timeline">
      {(rows.length === 0 || toMs(queued.endedAt) - toMs(queued.startedAt) >= 1000) && (
        <p class="item">
          <StateIcon state="Queued" />
          <span class="muted">In the queue</span>
          <Track run={run} bars={[queued]} />
          <span class="muted end">{formatElapsed(queued)}</span>
        </p>
      )}
      {rows}
    </div>
  );
}

function Step({ run, step }: { run: ApiRun; step: HistoryStep }): VNode {
  return (
    <li class="item">
      <StateIcon state={step.status} />
      <div>
        <strong>{formatStepName(step.name)}</strong>{' '}
        <time class="muted" title={formatSecond(step.startedAt)}>
          {step.startedAt.slice(11, 19)}
        </time>{' '}
        {run.activities.length > 1 && step.activity !== null && (
          <span class="muted">{formatActivityId({ ...step, activity: step.activity })}</span>
        )}
        <small class="prose">{step.error ?? step.result}</small>
      </div>
      <Track run={run} bars={[step]} />
      <span class="muted end">{formatElapsed(step)}</span>
    </li>
  );
}

function Steps({ run }: { run: ApiRun }): VNode {
  const { runId: id } = run;
  const query = useQuery(
    [id],
    () => api('getRunHistory', { params: { id }, query: { limit: MAX_STEPS } }),
    undefined,
    [run.status],
  );
  return (
    <Await query={query}>
      {({ items, purged, incomplete }) => (
        <>
          {incomplete && (
            <Notice tone="waiting">
              Durable has left steps out, as it may after a crash. The list of attempts is complete.
            </Notice>
          )}
          <ol class="timeline steps">
            {items.map((step, at) => (
              <Step key={at} run={run} step={step} />
            ))}
          </ol>
          {items.length === 0 && !incomplete && (
            <Empty title={purged ? 'This history has been purged' : 'No step has started yet'} />
          )}
        </>
      )}
    </Await>
  );
}

export function Timeline(props: TimelineProps): VNode {
  const [by, setBy] = useState(props.graph.length > 1 ? 'activity' : 'step');
  const options = [
    ['activity', 'By activity'],
    ['step', 'By step'],
  ] as const;
  return (
    <Card
      title="Timeline"
      tools={<SegmentedControl<string> label="Rows" value={by} options={options} onChange={setBy} />}
    >
      {by === 'activity' ? <Activities {...props} /> : <Steps run={props.run} />}
    </Card>
  );
}
