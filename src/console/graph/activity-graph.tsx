/** A pipeline's activities and their dependencies. A run's page adds their states. */
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { ActivityOutline } from '../../model/outline';
import { Name } from '../ui/layout';
import { type ActivityBox, describeNeeds, layOutActivities, listWithContainers } from './activity-layout';
import { Canvas } from './canvas';
import { Edges } from './edges';
import { type Layout, type Point, type Route, toStyle } from './layout';

/** Up to this many activities, every loop and branch is open at first. */
const MAX_ALL_OPEN = 12;
const EDGE_TONES: Record<string, string> = { Succeeded: 'good', Failed: 'bad', Skipped: 'waiting' };

/** How a page shows one activity. */
export interface Appearance {
  /** A tone of `states.css`. With `off`, the box and the edges into it are dashed. */
  tone: string;
  icon?: VNode;
  note?: string;
  child?: { link: string; label: string };
  /** In the place of each branch's label. */
  labels?: ComponentChildren[];
}

interface GraphProps {
  activities: ActivityOutline[];
  selected: string | undefined;
  onSelect: (activity: ActivityOutline) => void;
  getAppearance: (activity: ActivityOutline) => Appearance;
}

interface ListProps extends GraphProps {
  onToggle: (name: string, isOpen: boolean) => void;
}

function Box({ box, ...props }: ListProps & { box: ActivityBox & Point }): VNode {
  const { activity, lists } = box;
  const { name, type, branches } = activity;
  const { tone, icon, note, child, labels = branches } = props.getAppearance(activity);
  const [isSelected, isOpen] = [name === props.selected, lists.length > 0];
  const needs = describeNeeds(activity);
  const summary = [type, note].filter(Boolean).join(' · ');
  return (
    <div class={`node ${tone} ${isOpen ? 'open' : ''}`} style={toStyle(box)}>
      <div class="node-title">
        <button
          class="node-body"
          aria-pressed={isSelected}
          data-target={isSelected}
          title={needs ? `${summary}\nNeeds ${needs}` : summary}
          onClick={() => props.onSelect(activity)}
        >
          {icon}
          <span class="grow">
            <strong>
              <Name text={name} />
            </strong>
            <small class="clip">{summary}</small>
          </span>
        </button>
        {child && (
          <a class="node-tool" href={child.link} aria-label={child.label} title={child.label}>
            <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
              <path d="M5 11l6-6M6 5h5v5" />
            </svg>
          </a>
        )}
        {branches.length > 0 && (
          <button
            class="node-tool"
            aria-label={`Inside ${name}`}
            aria-expanded={isOpen}
            onClick={() => props.onToggle(name, !isOpen)}
          >
            <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
              <path d={isOpen ? 'M4 10l4-4 4 4' : 'M4 6l4 4 4-4'} />
            </svg>
          </button>
        )}
      </div>
      <div class="branches">
        {lists.map((list, at) => (
          <div key={at} style={{ flex: `1 0 ${list.width}px` }}>
            <div class="branch-label">{labels[at]}</div>
            <List layout={list} {...props} />
          </div>
        ))}
      </div>
    </div>
  );
}

function List({ layout, ...props }: ListProps & { layout: Layout<ActivityBox> }): VNode {
  const getClass = ({ label = '', to }: Route): string => {
    const { tone } = props.getAppearance(layout.boxes.find(({ id }) => id === to)!.activity);
    return tone === 'off' ? 'off' : (EDGE_TONES[label] ?? 'busy');
  };
  return (
    <div class="activity-list" style={toStyle(layout)}>
      {layout.boxes.length === 0 && <small>No activities</small>}
      <Edges routes={layout.routes} getClass={getClass} />
      {layout.boxes.map((box) => (
        <Box key={box.id} box={box} {...props} />
      ))}
    </div>
  );
}

export function ActivityGraph(props: GraphProps): VNode {
  const { activities, selected } = props;
  const listToReveal = (): string[] =>
    listWithContainers(activities, selected).flatMap(({ name, branches }) =>
      branches.length > 0 ? name : [],
    );
  const [open, setOpen] = useState(() =>
    activities.length > MAX_ALL_OPEN ? listToReveal() : activities.map(({ name }) => name),
  );
  // What a selection has opened stays open, so that the drawing keeps still.
  const [revealed, setRevealed] = useState(selected);
  useLayoutEffect(() => {
    setOpen([...new Set([...open, ...listToReveal()])]);
    setRevealed(selected);
  }, [selected]);
  const onToggle = (name: string, isOpen: boolean): void =>
    setOpen(isOpen ? [...open, name] : open.filter((each) => each !== name));
  const layout = useMemo(() => layOutActivities(activities, open), [JSON.stringify([activities, open])]);
  return (
    <Canvas label="Activity graph" size={layout} targetKey={revealed}>
      <List layout={layout} {...props} onToggle={onToggle} />
    </Canvas>
  );
}
