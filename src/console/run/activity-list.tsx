import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { ApiActivity, ApiAttempt, ApiRun } from '../../api/objects';
import { toActivityKey } from '../../model/activity-id';
import { firstLine, formatCount, formatElapsed, plural } from '../core/format';
import { setQuery } from '../core/router';
import { Card } from '../ui/layout';
import { getStateLabel, StateIcon } from '../ui/states';
import { type Choice, toId } from './choice';

const INDENT_PX = { first: 16, each: 20 };

interface Row {
  activity: ApiActivity;
  attempt?: ApiAttempt;
  depth: number;
}

/** Each activity, once for each of its attempts, followed by those inside it. */
function listRows({ activities, attempts }: ApiRun): Row[] {
  const byContainer = Map.groupBy(activities, ({ container }) => container);
  const byActivity = Map.groupBy(attempts, toActivityKey);
  const toRows = (activity: ApiActivity, depth: number): Row[] => {
    const inner = (byContainer.get(activity.name) ?? [])
      .filter(({ iteration }) => activity.iteration === null || iteration === activity.iteration)
      .sort((a, b) => (a.iteration ?? 0) - (b.iteration ?? 0));
    const own = byActivity.get(toActivityKey(toId(activity))) ?? [undefined];
    return [
      ...own.map((attempt) => ({ activity, attempt, depth })),
      ...inner.flatMap((each) => toRows(each, depth + 1)),
    ];
  };
  return (byContainer.get(null) ?? []).flatMap((activity) => toRows(activity, 0));
}

export function describeActivity({ iterations, takenFromRunId, error, reason, status }: ApiActivity): string {
  if (!iterations)
    return takenFromRunId
      ? 'Taken over from an earlier run'
      : (error?.message ?? reason ?? getStateLabel(status));
  const { total, started, ended, failed } = iterations;
  const count =
    total === null || ended === total
      ? plural(started, 'iteration')
      : `${formatCount(ended)} of ${plural(total, 'iteration')} ended`;
  return failed ? `${count}, ${formatCount(failed)} failed` : count;
}

function ActivityRow({ activity, attempt, depth, isChosen }: Row & { isChosen: boolean }): VNode {
  const { name, iteration, type } = activity;
  const reason = attempt?.reason ?? describeActivity(activity);
  const labels = [
    attempt?.kind !== 'job' && type,
    iteration !== null && `iteration ${iteration}`,
    attempt && (attempt.kind === 'job' || attempt.number > 1) && `attempt ${attempt.number}`,
  ];
  return (
    <button
      class="item"
      style={{ paddingLeft: `${INDENT_PX.first + depth * INDENT_PX.each}px` }}
      aria-pressed={isChosen}
      onClick={() => setQuery({ activity: name, iteration, attempt: attempt?.number })}
    >
      <StateIcon state={(attempt ?? activity).status} />
      <strong class="clip">{name}</strong>
      <span class="muted">{labels.filter(Boolean).join(' · ')}</span>
      <span class="muted clip grow" title={reason}>
        {firstLine(reason)}
      </span>
      <span class="end">{formatElapsed(attempt ?? activity)}</span>
    </button>
  );
}

function OmittedIterations({ run }: { run: ApiRun }): VNode {
  const last = Math.max(...run.activities.map(({ iterations }) => iterations?.started ?? 0));
  const input = useRef<HTMLInputElement>(null);
  const show = (event: Event): void => {
    event.preventDefault();
    setQuery({ iteration: input.current?.valueAsNumber, activity: null, attempt: null });
  };
  return (
    <form class="item omitted" onSubmit={show}>
      <span class="muted grow">
        {plural(run.omittedIterations, 'iteration')} {run.omittedIterations === 1 ? 'is' : 'are'} not listed.
      </span>
      <input
        ref={input}
        type="number"
        aria-label="Iteration"
        placeholder="Iteration"
        min={1}
        max={last}
        required
      />
      <button>Show</button>
    </form>
  );
}

export function ActivityList({ run, choice }: { run: ApiRun; choice: Choice }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const getKey = ({ activity, attempt }: Choice): string | undefined =>
    attempt?.key ?? (activity && toActivityKey(toId(activity)));
  const chosenKey = getKey(choice);
  // `scrollIntoView` would move the page as well.
  useLayoutEffect(() => {
    const list = box.current!;
    const top = list.querySelector<HTMLElement>('[aria-pressed=true]')?.offsetTop;
    if (top !== undefined && (top < list.scrollTop || top >= list.scrollTop + list.clientHeight))
      list.scrollTop = top - list.clientHeight / 2;
  }, [chosenKey]);
  return (
    <Card title="Activities">
      <div ref={box} class="activities">
        {listRows(run).map((row) => (
          <ActivityRow key={getKey(row)} {...row} isChosen={getKey(row) === chosenKey} />
        ))}
      </div>
      {run.omittedIterations > 0 && <OmittedIterations run={run} />}
    </Card>
  );
}
