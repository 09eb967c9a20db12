import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiSchedule } from '../../api/objects';
import { allPipelines, allSchedules, api } from '../core/api';
import { contains, firstLine, plural } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { describeSchedule } from '../schedule/describe';
import { Await, Empty } from '../ui/feedback';
import { SearchBox, useSearchText } from '../ui/fields';
import { Card, Name, NothingDeployed, PageHeader, RelativeTime } from '../ui/layout';
import { Badge, Counts, describeSlice, Legend, getDisplayState, getTone } from '../ui/states';
import { EventTriggers } from './event-trigger-list';
import { loadOpenRuns, NewestFailures, RunningList, UpNext } from './summary-cards';

const STRIP_SLICES = 48;
/** Each row asks for its own slices, so a large factory is shown a part at a time. */
const ROWS_AT_ONCE = 30;
const STRIP_REFRESH_MS = 30_000;

function RecentSlices({ schedule }: { schedule: ApiSchedule }): VNode {
  const { name, nextDueAt, start, counts } = schedule;
  // Leave out future slices, since a schedule may list so many that its past slices would not fit.
  const to = nextDueAt && start && nextDueAt > start ? nextDueAt : undefined;
  const query = { order: 'newest', limit: STRIP_SLICES, to };
  const { data, problem } = useQuery(
    [name],
    () => api('listSlices', { params: { name }, query }),
    STRIP_REFRESH_MS,
    [counts, to],
  );
  if (data?.items.length === 0) return <span class="muted">No slices yet</span>;
  if (!data)
    return problem ? <span class="muted clip">{problem.detail}</span> : <span class="strip loading" />;
  return (
    <span class="strip">
      {data.items.map((slice) => (
        <a
          key={slice.start}
          class={`cell ${getTone(getDisplayState(slice))}`}
          href={links.slice(slice)}
          tabIndex={-1}
          aria-label={describeSlice(slice)}
          title={`${describeSlice(slice)}\n${firstLine(slice.reason)}`}
        />
      ))}
    </span>
  );
}

function ScheduleRow({ schedule }: { schedule: ApiSchedule }): VNode {
  const { name, held, nextDueAt, counts } = schedule;
  return (
    <div class="item schedule">
      <div>
        <a class="name" href={links.schedule(name)}>
          <Name text={name} />
        </a>
        <small class="clip" title={describeSchedule(schedule)}>
          {describeSchedule(schedule)}
        </small>
      </div>
      <RecentSlices schedule={schedule} />
      <Counts counts={counts} />
      <span class="muted end" title={held ?? undefined}>
        {held ? (
          <Badge state={schedule.stopped ? 'Stopped' : 'Paused'} />
        ) : (
          nextDueAt && <RelativeTime iso={nextDueAt} />
        )}
      </span>
    </div>
  );
}

const rankByUrgency = ({ counts }: ApiSchedule): number =>
  counts.Failed > 0 ? 0 : counts.InProgress > 0 ? 1 : 2;

function Schedules({ schedules }: { schedules: ApiSchedule[] }): VNode {
  const searchText = useSearchText();
  const [limit, setLimit] = useState(ROWS_AT_ONCE);
  const found = schedules
    .filter(({ name, pipelines }) => [name, ...pipelines].some((each) => contains(each, searchText)))
    .sort((a, b) => rankByUrgency(a) - rankByUrgency(b) || a.name.localeCompare(b.name));
  return (
    <Card
      title="Schedules"
      note={`The latest ${STRIP_SLICES} slices of each, newest on the right`}
      tools={<Legend />}
    >
      {found.length === 0 && (
        <Empty title={searchText ? 'No schedule has that name' : 'Nothing runs on a schedule'} />
      )}
      {found.slice(0, limit).map((schedule) => (
        <ScheduleRow key={schedule.name} schedule={schedule} />
      ))}
      {found.length > limit && (
        <div class="item">
          <button onClick={() => setLimit(limit + ROWS_AT_ONCE)}>
            Show more ({found.length - limit} left)
          </button>
        </div>
      )}
    </Card>
  );
}

async function loadFactory(): Promise<{ schedules: ApiSchedule[]; isEmpty: boolean }> {
  const schedules = await allSchedules();
  return { schedules, isEmpty: schedules.length === 0 && (await allPipelines()).length === 0 };
}

function summariseSchedules(schedules: ApiSchedule[]): string {
  const failing = schedules.filter(
    ({ counts, sharesSlicesWith }) => counts.Failed > 0 && !sharesSlicesWith,
  ).length;
  return `${plural(schedules.length, 'schedule')}, ${failing || 'none'} with failed slices`;
}

export function OverviewView(): VNode {
  const factory = useQuery([], loadFactory);
  const work = useQuery([], loadOpenRuns);
  return (
    <>
      <PageHeader
        title="Overview"
        summary={factory.data?.isEmpty === false && summariseSchedules(factory.data.schedules)}
      >
        <SearchBox label="Find a schedule" />
      </PageHeader>
      <Await query={factory}>
        {({ schedules, isEmpty }) =>
          isEmpty ? (
            <NothingDeployed />
          ) : (
            <>
              <NewestFailures />
              <div class="columns now">
                <Card title="Running">
                  <Await query={work}>{(open) => <RunningList runs={open} />}</Await>
                </Card>
                <UpNext schedules={schedules} />
              </div>
              <EventTriggers />
              <Schedules schedules={schedules} />
            </>
          )
        }
      </Await>
    </>
  );
}
