import type { VNode } from 'preact';
import type { ApiActivity } from '../../api/objects';
import type { ActivityOutline } from '../../model/outline';
import { formatCount, formatElapsed } from '../core/format';
import { links } from '../core/router';
import { ActivityGraph, type Appearance } from '../graph/activity-graph';
import { getStateLabel, getTone, StateIcon } from '../ui/states';
import { type Choice, findLoop, type RunWithGraph, select, type ShownStates } from './choice';

export function describeIterations({
  total,
  started,
  ended,
  failed,
}: NonNullable<ApiActivity['iterations']>): string {
  const all = formatCount(total ?? started);
  if (failed) return `${formatCount(failed)} of ${all} failed`;
  if (total !== null && ended < total) return `${formatCount(ended)} of ${all} ended`;
  return `${all} ${started === 1 ? 'iteration' : 'iterations'}`;
}

function IterationPicker(props: {
  loop: string;
  value: number;
  last: number;
  onChange: (value: number) => void;
}): VNode {
  const { loop, value, last, onChange } = props;
  const step = (to: number, label: string, text: string): VNode => {
    const exists = to >= 1 && to <= last;
    return (
      <button
        class="plain"
        aria-label={`${label} of ${loop}`}
        aria-disabled={!exists}
        onClick={() => exists && onChange(to)}
      >
        {text}
      </button>
    );
  };
  return (
    <>
      Iteration
      {step(value - 1, 'Previous iteration', '‹')}
      {/* Not `value`, or a refresh of the page would undo what is being typed. */}
      <input
        ref={(input) => {
          if (input && input.dataset.shown !== String(value))
            input.value = input.dataset.shown = String(value);
        }}
        type="number"
        aria-label={`Iteration of ${loop}`}
        min={1}
        max={last}
        required
        onChange={({ currentTarget }) =>
          currentTarget.reportValidity() && onChange(currentTarget.valueAsNumber)
        }
      />
      {step(value + 1, 'Next iteration', '›')}
      of {formatCount(last)}
    </>
  );
}

function describeActivity(activity: ApiActivity): string {
  if (activity.iterations) return describeIterations(activity.iterations);
  return activity.startedAt ? formatElapsed(activity) : getStateLabel(activity.status);
}

export function RunGraph({
  graph,
  choice,
  states,
}: Pick<RunWithGraph, 'graph'> & { choice: Choice; states: ShownStates }): VNode {
  const selected = choice.outline?.name;
  const getLabels = (outline: ActivityOutline, { iterations, branch }: ApiActivity): Appearance['labels'] => {
    const shown = states.getIteration(outline);
    if (!iterations || !shown)
      return outline.branches.map((label, at) => (
        <span class="clip" title={label}>
          {at === branch ? <strong>{label} · taken</strong> : label}
        </span>
      ));
    // Stepping through a loop keeps the selected activity, so that its iterations can be compared.
    const activity = findLoop(graph, selected) === outline ? selected! : outline.name;
    return [
      <IterationPicker
        loop={outline.name}
        value={shown}
        last={iterations.started}
        onChange={(iteration) => select({ activity, iteration })}
      />,
    ];
  };
  const getAppearance = (outline: ActivityOutline): Appearance => {
    const activity = states.find(outline);
    if (!activity) return { tone: 'off', note: 'Not run' };
    const { status, childRunId } = activity;
    return {
      tone: getTone(status),
      icon: <StateIcon state={status} />,
      note: describeActivity(activity),
      child: childRunId
        ? { link: links.run(childRunId), label: `Open the child run of ${outline.name}` }
        : undefined,
      labels: getLabels(outline, activity),
    };
  };
  return (
    <ActivityGraph
      activities={graph}
      selected={selected}
      onSelect={(outline) => select({ activity: outline.name, iteration: states.getIteration(outline) })}
      getAppearance={getAppearance}
    />
  );
}
