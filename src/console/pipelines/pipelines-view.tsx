import type { VNode } from 'preact';
import type { ApiPipeline, ApiSchedule } from '../../api/objects';
import { allPipelines, allSchedules } from '../core/api';
import { contains, plural } from '../core/format';
import { links, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { SearchBox } from '../ui/fields';
import { Name, NothingDeployed, PageHeader, Table } from '../ui/layout';
import { Badge } from '../ui/states';
import { PipelineActions } from './pipeline-actions';

function PipelineRow({ pipeline, stopped }: { pipeline: ApiPipeline; stopped: Set<string> }): VNode {
  const { name, description, notRunnable, paused, schedules } = pipeline;
  return (
    <tr>
      <td class="wrap">
        <div class="row">
          <a class="name" href={links.pipeline(name)}>
            {name}
          </a>
          {paused && <Badge state="Paused" />}
        </div>
        <small>
          {notRunnable && <b class="blocked">Cannot run. </b>}
          {notRunnable ?? description}
        </small>
      </td>
      <td class="wrap started-by">
        {schedules.map((schedule) => (
          <div key={schedule} class="row">
            <a href={links.schedule(schedule)}>
              <Name text={schedule} />
            </a>
            {stopped.has(schedule) && <Badge state="Stopped" />}
          </div>
        ))}
        {schedules.length === 0 && <span class="muted">None</span>}
      </td>
      <td>
        <PipelineActions pipeline={pipeline} />
      </td>
    </tr>
  );
}

function PipelineTable({
  pipelines,
  schedules,
}: {
  pipelines: ApiPipeline[];
  schedules: ApiSchedule[];
}): VNode {
  const stopped = new Set(schedules.filter((each) => each.stopped).map(({ name }) => name));
  return (
    <div class="card">
      {pipelines.length === 0 ? (
        <Empty title="No pipeline has that name" />
      ) : (
        <Table columns={['Pipeline', 'Schedules and triggers', '']}>
          {pipelines.map((pipeline) => (
            <PipelineRow key={pipeline.name} pipeline={pipeline} stopped={stopped} />
          ))}
        </Table>
      )}
    </div>
  );
}

export function PipelinesView(): VNode {
  const searchText = useAddress().query.get('find') ?? '';
  const query = useQuery([], () => Promise.all([allPipelines(), allSchedules()]));
  return (
    <>
      <PageHeader title="Pipelines" summary={query.data && plural(query.data[0].length, 'pipeline')}>
        <SearchBox label="Find a pipeline" />
      </PageHeader>
      <Await query={query}>
        {([all, schedules]) =>
          all.length === 0 ? (
            <NothingDeployed />
          ) : (
            <PipelineTable
              pipelines={all.filter(({ name }) => contains(name, searchText))}
              schedules={schedules}
            />
          )
        }
      </Await>
    </>
  );
}
