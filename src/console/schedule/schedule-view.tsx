import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { ApiSchedule, ApiSlice, Page } from '../../api/objects';
import { findByName } from '../../model/names';
import { allPipelines, allSchedules, api, ApiError } from '../core/api';
import { formatCount, formatDuration, formatMinute, formatWindow, plural } from '../core/format';
import { links, setQuery, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { PauseButton, TriggerButton } from '../pipelines/switches';
import { Await, Empty, Notice, Skeleton } from '../ui/feedback';
import { type Option, SegmentedControl } from '../ui/fields';
import { Card, PropertyList, NameLinks, PageHeader, RelativeTime } from '../ui/layout';
import { Badge, countStates, Counts, getStateLabel, Legend, SLICE_STATES, StateIcon } from '../ui/states';
import { RangeForm } from '../ui/time-fields';
import { Calendar } from './calendar';
import { describeSchedule } from './describe';
import { DurationChart } from './duration-chart';
import { NoneInRange } from './none-in-range';
import { isSelected, useSelection } from './selection';
import { SliceActions } from './slice-actions';
import { PRESETS, resolveTimeRange } from './time-range';

const MAX_SLICES = 10_000;
/** A change in the schedule's counts reloads its slices sooner. */
const SLICES_REFRESH_MS = 30_000;

function SelectionCard({ slices }: { slices: ApiSlice[] }): VNode {
  const [first, last] = [slices[0], slices.at(-1)];
  if (!first || !last) {
    return (
      <Card title="Selection">
        <div class="body muted stack">
          <p>
            Click a slice to see why it is in its state. Drag, or hold Shift, to select a range to rerun, mark
            or cancel.
          </p>
          <p>
            In the calendar, the arrow keys move and <kbd>Enter</kbd> opens a slice.
          </p>
        </div>
      </Card>
    );
  }
  return (
    <Card
      title="Selection"
      note={plural(slices.length, 'slice')}
      tools={first === last && <a href={links.slice(first)}>Open slice</a>}
    >
      <div class="body stack">
        <strong>{formatWindow({ start: first.start, end: last.end })}</strong>
        {first === last ? (
          <>
            <div class="row">
              <Badge state={first.state} detail={first.substate} />
              {first.durationSeconds !== undefined && (
                <span class="muted">{formatDuration(first.durationSeconds * 1000)}</span>
              )}
            </div>
            <p class="prose">{first.reason}</p>
          </>
        ) : (
          <Counts counts={countStates(slices)} />
        )}
        <div class="row">
          <SliceActions slices={slices} />
        </div>
      </div>
    </Card>
  );
}

function AboutCard({ schedule, all }: { schedule: ApiSchedule; all: ApiSchedule[] }): VNode {
  const { name, pipelines, inputs, sharesSlicesWith, nextDueAt, start, counts } = schedule;
  const schedules = (names: string[]): VNode | false =>
    names.length > 0 && <NameLinks names={names} getLink={links.schedule} />;
  return (
    <Card title="About">
      <PropertyList
        entries={[
          ['Pipeline', pipelines.length > 0 && <NameLinks names={pipelines} getLink={links.pipeline} />],
          ['Reads', schedules(inputs)],
          [
            'Read by',
            schedules(all.filter((other) => other.inputs.includes(name)).map((other) => other.name)),
          ],
          ['Made with', sharesSlicesWith && schedules([sharesSlicesWith])],
          ['Since', start && formatMinute(start)],
          ['Next due', nextDueAt && <RelativeTime iso={nextDueAt} />],
          ['All time', start && <Counts counts={counts} />],
        ]}
      />
    </Card>
  );
}

function Slices({
  page,
  hasOutcomes,
  schedule,
  all,
}: {
  page: Page<ApiSlice>;
  hasOutcomes: boolean;
  schedule: ApiSchedule;
  all: ApiSchedule[];
}): VNode {
  const { query } = useAddress();
  const [selection, setSelection] = useSelection();
  const only = SLICE_STATES.find((state) => state === query.get('state'));
  const slices = useMemo(() => page.items.toReversed(), [page]);
  const counts = useMemo(() => countStates(slices), [slices]);
  const chart = useMemo(
    () => <DurationChart slices={slices.filter(({ state }) => !only || state === only)} />,
    [slices, only],
  );
  const hiddenFailures = schedule.counts.Failed - counts.Failed;
  const filter = (
    <SegmentedControl<string>
      label="State"
      value={only ?? ''}
      // With its range in the address, the view stays on that range.
      onChange={(state) => setQuery({ last: resolveTimeRange(schedule, query).preset, state })}
      options={[
        ['', 'Any state'],
        ...SLICE_STATES.map((state): Option => [
          state,
          <>
            <StateIcon state={state} isLabelled={false} />
            {getStateLabel(state)} <small>{formatCount(counts[state])}</small>
          </>,
        ]),
      ]}
    />
  );
  return (
    <div class="columns aside slices">
      <div class="stack">
        {page.next !== null && (
          <Notice tone="busy">
            These are the latest {formatCount(MAX_SLICES)} slices of the range.{' '}
            <a href={links.schedule(schedule.name, { to: page.next, state: only })}>Show earlier ones</a>
          </Notice>
        )}
        <Card title="Slices" note={formatCount(slices.length)} tools={filter}>
          {only && counts[only] === 0 ? (
            <NoneInRange name={schedule.name} state={only} />
          ) : slices.length === 0 ? (
            <Empty title="No slice starts in this range" />
          ) : (
            <Calendar slices={slices} only={only} selection={selection} onSelect={setSelection} />
          )}
          <footer>
            <Legend />
            {hiddenFailures > 0 && page.next === null && (
              <a href={links.schedule(schedule.name, { last: 'all', state: 'Failed' })}>
                {plural(hiddenFailures, 'failed slice')} outside this range
              </a>
            )}
          </footer>
        </Card>
        {schedule.kind === 'produced' && (hasOutcomes ? chart : <Skeleton />)}
      </div>
      <div class="stack">
        <SelectionCard slices={slices.filter((slice) => isSelected(selection, slice))} />
        <AboutCard schedule={schedule} all={all} />
      </div>
    </div>
  );
}

function Switches({ schedule }: { schedule: ApiSchedule }): VNode {
  const { data = [] } = useQuery([], allPipelines, SLICES_REFRESH_MS, [schedule.held]);
  const pipelines = data.filter(({ name, notRunnable }) => !notRunnable && schedule.pipelines.includes(name));
  return (
    <>
      {pipelines
        .filter(({ paused }) => paused || !schedule.trigger)
        .map((pipeline) => (
          <PauseButton key={pipeline.name} pipeline={pipeline} named />
        ))}
      {schedule.trigger && <TriggerButton schedule={schedule} />}
    </>
  );
}

function Schedule({ schedule, all }: { schedule: ApiSchedule; all: ApiSchedule[] }): VNode {
  const { name, held, counts } = schedule;
  const { preset, ...range } = resolveTimeRange(schedule, useAddress().query);
  const query = { ...range, order: 'newest', limit: MAX_SLICES };
  const load = (outcomes: boolean): Promise<Page<ApiSlice>> =>
    api('listSlices', { params: { name }, query: { ...query, outcomes: String(outcomes) } });
  // States come from one table row, but outcomes need a row per slice, so draw the calendar from the states first.
  const outline = useQuery<Page<ApiSlice>>(
    [preset || range],
    async (known) => known ?? load(false),
    Infinity,
  );
  // Request the outcomes from an effect, which runs after the paint. An earlier request would delay the paint.
  const [painted, setPainted] = useState<Page<ApiSlice>>();
  useEffect(() => setPainted(outline.data), [outline.data]);
  const outlined = painted !== undefined && painted === outline.data;
  const whole = useQuery(
    [preset || range, outlined],
    async () => (outlined ? load(true) : undefined),
    SLICES_REFRESH_MS,
    [counts],
  );
  const slices = { data: whole.data ?? outline.data, problem: whole.problem ?? outline.problem };
  return (
    <>
      <PageHeader title={name} trail={[['Overview', links.overview()]]} summary={describeSchedule(schedule)}>
        <Switches schedule={schedule} />
        <a class="button" href={links.author({ name: schedule.trigger ?? name })}>
          Edit
        </a>
      </PageHeader>
      {held && <Notice tone="waiting">{held}</Notice>}
      <div class="row filters">
        <SegmentedControl
          label="Time range"
          value={preset}
          options={PRESETS}
          onChange={(last) => setQuery({ last, from: null, to: null })}
        />
        <RangeForm problem={slices.problem} />
      </div>
      <Await query={slices}>
        {(page) => <Slices page={page} hasOutcomes={page === whole.data} schedule={schedule} all={all} />}
      </Await>
    </>
  );
}

export function ScheduleView({ name }: { name: string }): VNode {
  const query = useQuery([name], async () => {
    const all = await allSchedules();
    const schedule = findByName(all, name);
    if (!schedule) throw new ApiError({ status: 404, detail: `No schedule is named ${name}.` });
    return { schedule, all };
  });
  return <Await query={query}>{(found) => <Schedule {...found} />}</Await>;
}
