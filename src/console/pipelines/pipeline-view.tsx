/** One pipeline as it is deployed: its graph, what starts it, and its latest runs. */
import type { VNode } from 'preact';
import type { ApiPipeline, ApiSchedule } from '../../api/objects';
import type { ReplyOf } from '../../api/routes';
import { findByName } from '../../model/names';
import type { ActivityOutline } from '../../model/outline';
import { DAY_MS, toIso } from '../../model/time';
import { api, ApiError, type FactoryLists, loadFactoryLists } from '../core/api';
import { formatElapsed, formatSecond } from '../core/format';
import { links, setQuery, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { ActivityGraph, type Appearance } from '../graph/activity-graph';
import { describeNeeds, listWithContainers } from '../graph/activity-layout';
import { describeSchedule } from '../schedule/describe';
import { Await, Empty, Notice } from '../ui/feedback';
import { Card, FirstLine, Name, PageHeader, PropertyList, RowName } from '../ui/layout';
import { Badge, Counts, StateIcon } from '../ui/states';
import { EventTriggerCard } from './event-triggers';
import { PipelineActions } from './pipeline-actions';
import { TriggerButton } from './switches';

/** A search for one pipeline's runs reads those of all the others, so it must not go back for ever. */
const RECENT = { days: 7, runs: 8 };

type Activities = ReplyOf<'getPipelineGraph'>['activities'];

function getAppearance(
  all: Activities,
  { name, notRunnable, isInactive, childPipeline }: ActivityOutline,
): Appearance {
  const child = childPipeline
    ? { link: links.pipeline(childPipeline), label: `Open ${childPipeline}` }
    : undefined;
  if (isInactive) return { tone: 'off', note: 'Inactive', child };
  if (notRunnable)
    return { tone: 'blocked', icon: <StateIcon state="Cannot run" />, note: 'cannot run', child };
  const holdsBlocked = all.some(
    (each) => each.notRunnable && listWithContainers(all, each.name).some((outer) => outer.name === name),
  );
  return { tone: holdsBlocked ? 'blocked' : '', child };
}

function ActivityCard({ activity }: { activity: Activities[number] }): VNode {
  const { name, type, childPipeline, inputs, outputs, notRunnable, container } = activity;
  return (
    <Card title={name} note={type}>
      <PropertyList
        entries={[
          ['Cannot run', notRunnable],
          ['Inside', container?.name],
          ['Needs', describeNeeds(activity) ?? 'No other activity'],
          ['Runs', childPipeline && <a href={links.pipeline(childPipeline)}>{childPipeline}</a>],
          ['Reads', inputs.length > 0 && inputs.join(', ')],
          ['Writes', outputs.length > 0 && outputs.join(', ')],
        ]}
      />
    </Card>
  );
}

function Schedules({ schedules }: { schedules: ApiSchedule[] }): VNode | null {
  if (schedules.length === 0) return null;
  return (
    <Card title="Schedules">
      {schedules.map((schedule) => (
        <div key={schedule.name} class="item starter">
          <div class="grow">
            <a class="name" href={links.schedule(schedule.name)}>
              <Name text={schedule.name} />
            </a>
            <small>{describeSchedule(schedule)}</small>
          </div>
          {schedule.stopped ? <Badge state="Stopped" /> : <Counts counts={schedule.counts} />}
          {schedule.trigger && <TriggerButton schedule={schedule} />}
        </div>
      ))}
    </Card>
  );
}

function RecentRuns({ pipeline }: { pipeline: string }): VNode {
  const query = useQuery([pipeline], () =>
    api('listRuns', {
      query: { pipeline, from: toIso(Date.now() - RECENT.days * DAY_MS), limit: RECENT.runs },
    }),
  );
  return (
    <Card title="Latest runs" tools={<a href={links.runs({ pipeline })}>All runs</a>}>
      <Await query={query}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty title={`No run in the last ${RECENT.days} days`} />
          ) : (
            items.map((run) => (
              <a key={run.runId} class="item" href={links.run(run.runId)}>
                <StateIcon state={run.status} />
                <span>{formatSecond(run.createdAt)}</span>
                <FirstLine text={run.status === 'Succeeded' ? '' : run.reason} />
                <span class="end">{formatElapsed(run)}</span>
              </a>
            ))
          )
        }
      </Await>
    </Card>
  );
}

interface PipelineProps extends FactoryLists {
  pipeline: ApiPipeline;
  activities: Activities;
}

function Pipeline({ pipeline, activities, schedules, eventTriggers }: PipelineProps): VNode {
  const { name, description, paused, notRunnable, parameters } = pipeline;
  const asked = useAddress().query.get('activity') ?? '';
  const selected = findByName(activities, asked) ?? activities.find((each) => each.notRunnable);
  return (
    <>
      <PageHeader
        title={name}
        trail={[['Pipelines', links.pipelines()]]}
        badge={paused && <Badge state="Paused" />}
        summary={description}
      >
        <PipelineActions pipeline={pipeline} />
      </PageHeader>
      {notRunnable && <Notice tone="waiting">This pipeline cannot run. {notRunnable}</Notice>}
      <div class="columns halves">
        <Card title="Activities">
          <ActivityGraph
            activities={activities}
            selected={selected?.name}
            onSelect={(activity) => setQuery({ activity: activity.name })}
            getAppearance={(activity) => getAppearance(activities, activity)}
          />
        </Card>
        <div class="stack">
          {selected && <ActivityCard activity={selected} />}
          <Schedules schedules={schedules.filter((each) => pipeline.schedules.includes(each.name))} />
          {eventTriggers
            .filter(({ pipelines }) => pipelines.includes(name))
            .map((trigger) => (
              <EventTriggerCard key={trigger.name} trigger={trigger} pipeline={name} />
            ))}
          <RecentRuns pipeline={name} />
          {parameters.length > 0 && (
            <Card title="Parameters">
              {parameters.map((parameter) => (
                <p key={parameter.name} class="item">
                  <RowName text={parameter.name} />
                  <span class="muted">
                    {parameter.type}
                    {parameter.required && ', required'}
                  </span>
                </p>
              ))}
            </Card>
          )}
        </div>
      </div>
    </>
  );
}

export function PipelineView({ name }: { name: string }): VNode {
  const query = useQuery([name], async () => {
    const [{ activities }, lists] = await Promise.all([
      api('getPipelineGraph', { params: { name } }),
      loadFactoryLists(),
    ]);
    const pipeline = findByName(lists.pipelines, name);
    if (!pipeline) throw new ApiError({ status: 404, detail: `No pipeline is named ${name}.` });
    return { ...lists, pipeline, activities };
  });
  return <Await query={query}>{(found) => <Pipeline {...found} />}</Await>;
}
