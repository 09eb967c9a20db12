import type { ComponentChildren, VNode } from 'preact';
import type { ApiActivity, ApiSchedule, ApiSlice, HistoryStep } from '../../api/objects';
import { formatCount, formatMinute } from '../core/format';

export type SliceStateName = ApiSlice['state'];
type StateName =
  | SliceStateName
  | ApiActivity['status']
  | HistoryStep['status']
  | 'Upcoming'
  | 'Ignored'
  | 'Paused'
  | 'Stopped'
  | 'Cannot run';

/** Each tone has a shape of its own as well as a colour. */
const ICONS = {
  good: 'M5 8.2l2.1 2.1L11 6',
  bad: 'M5.7 5.7l4.6 4.6m0-4.6l-4.6 4.6',
  busy: 'M6.7 5.6v4.8L10.5 8z',
  waiting: 'M8 4.8V8l2.1 1.4',
  upcoming: '',
  off: 'M5.3 8h5.4',
  blocked: 'M8 4.8v3.8m0 2.5v.1',
  held: 'M6.4 5.6v4.8m3.2-4.8v4.8',
};

type Tone = keyof typeof ICONS;

const TONES: Record<StateName, Tone> = {
  Ready: 'good',
  Succeeded: 'good',
  Completed: 'good',
  Failed: 'bad',
  InProgress: 'busy',
  Running: 'busy',
  Canceling: 'busy',
  Waiting: 'waiting',
  Queued: 'waiting',
  Upcoming: 'upcoming',
  Skipped: 'off',
  Inactive: 'off',
  Ignored: 'off',
  Cancelled: 'off',
  Paused: 'held',
  Stopped: 'held',
  'Cannot run': 'blocked',
};

/** Worst first. */
export const SLICE_STATES: SliceStateName[] = ['Failed', 'InProgress', 'Waiting', 'Ready', 'Skipped'];

export const getStateLabel = (state: StateName): string => (state === 'InProgress' ? 'In progress' : state);

/** A slice that is not due yet needs no attention, so it is shown differently from other waiting slices. */
export function getDisplayState({ state, substate }: ApiSlice): StateName {
  return state === 'Waiting' && substate === 'ScheduleTime' ? 'Upcoming' : state;
}

export const getTone = (state: StateName): Tone => TONES[state];
export const describeSlice = (slice: ApiSlice): string =>
  `${formatMinute(slice.start)}: ${getStateLabel(slice.state)}`;

/** It needs no label where the state's name stands beside it. */
export function StateIcon({ state, isLabelled = true }: { state: StateName; isLabelled?: boolean }): VNode {
  return (
    <svg
      class={`icon ${TONES[state]}`}
      viewBox="0 0 16 16"
      role="img"
      aria-label={getStateLabel(state)}
      aria-hidden={!isLabelled}
    >
      <circle cx="8" cy="8" r="6.6" />
      <path d={ICONS[TONES[state]]} />
    </svg>
  );
}

export function Badge({ state, detail }: { state: StateName; detail?: string | null }): VNode {
  return (
    <span class={`badge ${TONES[state]}`}>
      <StateIcon state={state} isLabelled={false} />
      {getStateLabel(state)}
      {detail && <span class="detail">{detail}</span>}
    </span>
  );
}

/** Why a slice or a run is in its state. */
export function Reason(props: { state: StateName; text: string; children?: ComponentChildren }): VNode {
  return (
    <section class={`reason ${TONES[props.state]}`} aria-label="Reason">
      <p class="prose">{props.text}</p>
      {props.children}
    </section>
  );
}

export function Legend(): VNode {
  return (
    <div class="legend" aria-hidden="true">
      {[...SLICE_STATES, 'Upcoming' as const].map((state) => (
        <span key={state}>
          <i class={`cell ${TONES[state]}`} />
          {getStateLabel(state)}
        </span>
      ))}
    </div>
  );
}

export function Counts({ counts }: { counts: ApiSchedule['counts'] }): VNode {
  return (
    <span class="counts">
      {SLICE_STATES.filter((state) => counts[state] > 0).map((state) => (
        <span key={state} title={`${formatCount(counts[state])} ${getStateLabel(state)}`}>
          <StateIcon state={state} />
          {formatCount(counts[state])}
        </span>
      ))}
    </span>
  );
}

export function countStates(slices: ApiSlice[]): ApiSchedule['counts'] {
  const counts = { Failed: 0, InProgress: 0, Waiting: 0, Ready: 0, Skipped: 0 };
  for (const { state } of slices) counts[state]++;
  return counts;
}
