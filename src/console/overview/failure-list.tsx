import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ReplyOf } from '../../api/routes';
import type { ApiFailure } from '../../api/routes/failures';
import { firstLine, formatCount, formatMinute, plural } from '../core/format';
import { links } from '../core/router';
import { describeSubject } from '../schedule/describe';
import { Card, Name, RelativeTime } from '../ui/layout';
import { StateIcon } from '../ui/states';
import { RerunFailuresDialog } from './rerun-failures';

export type Failures = ReplyOf<'listFailures'>;

function describeCounts({ slices, schedules, runs, events }: Failures['counts']): string {
  const parts = [
    slices > 0 && `${plural(slices, 'slice')} in ${plural(schedules, 'schedule')}`,
    runs > 0 && `${plural(runs, 'run')} without a slice`,
    events > 0 && `${plural(events, 'event')} without a run`,
  ];
  return parts.filter(Boolean).join(', and ');
}

function getLink({ slice, runId, pipeline }: ApiFailure): string {
  return slice ? links.slice(slice) : runId ? links.run(runId) : links.pipeline(pipeline!);
}

function FailureRow(props: { failure: ApiFailure; isSelected: boolean; onToggle: () => void }): VNode {
  const { kind, slice, pipeline, event, substate, reason, at, failedAt } = props.failure;
  const isCancelled = substate === 'Canceled';
  const name = slice?.schedule ?? pipeline!;
  return (
    <div class="item failure">
      <input
        type="checkbox"
        aria-label={`Select ${name} at ${formatMinute(slice?.start ?? at)}`}
        disabled={kind === 'event'}
        checked={props.isSelected}
        onChange={props.onToggle}
      />
      <a href={getLink(props.failure)}>
        <StateIcon state={isCancelled ? 'Cancelled' : 'Failed'} />
        <strong>
          <Name text={name} />
        </strong>
        <span class="muted">
          {slice ? formatMinute(slice.start) : event ? <Name text={describeSubject(event)} /> : 'Run'}
        </span>
        <code class="clip" title={reason}>
          {firstLine(reason)}
        </code>
        <span class="muted end">
          {isCancelled ? 'due' : 'failed'} <RelativeTime iso={isCancelled ? at : (failedAt ?? at)} />
        </span>
      </a>
    </div>
  );
}

/** `children` go below the list. */
export function FailureList({
  failures,
  children,
}: {
  failures: Failures;
  children?: ComponentChildren;
}): VNode {
  const { items, counts } = failures;
  const [chosen, setChosen] = useState<string[]>([]);
  // The dialog keeps its own list, since this one changes with every refresh.
  const [toRerun, setToRerun] = useState<ApiFailure[]>();
  const rerunnable = items.filter(({ kind }) => kind !== 'event');
  const selected = rerunnable.filter((failure) => chosen.includes(getLink(failure)));
  const isAllSelected = selected.length === rerunnable.length;
  const toggle = (link: string): void =>
    setChosen(chosen.includes(link) ? chosen.filter((each) => each !== link) : [...chosen, link]);
  const tools = (
    <div class="row">
      <button onClick={() => setChosen(isAllSelected ? [] : rerunnable.map(getLink))}>
        {isAllSelected ? 'Select none' : 'Select all shown'}
      </button>
      <button
        class={selected.length > 0 ? 'primary' : ''}
        disabled={selected.length === 0}
        onClick={() => setToRerun(selected)}
      >
        Rerun {selected.length > 0 ? formatCount(selected.length) : ''} selected…
      </button>
    </div>
  );
  return (
    <Card title="Failed" note={describeCounts(counts)} tools={rerunnable.length > 0 && tools}>
      {items.map((failure) => (
        <FailureRow
          key={getLink(failure) + (failure.event?.id ?? '')}
          failure={failure}
          isSelected={selected.includes(failure)}
          onToggle={() => toggle(getLink(failure))}
        />
      ))}
      {children}
      {toRerun && (
        <RerunFailuresDialog
          failures={toRerun}
          onDone={() => setChosen([])}
          onClose={() => setToRerun(undefined)}
        />
      )}
    </Card>
  );
}
