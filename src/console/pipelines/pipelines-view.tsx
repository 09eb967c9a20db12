import type { VNode } from 'preact';
import type { ApiPipeline } from '../../api/objects';
import { loadFactoryLists } from '../core/api';
import { contains, plural } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { describeEventTrigger } from '../schedule/describe';
import { Await, Empty } from '../ui/feedback';
import { SearchBox, useSearchText } from '../ui/fields';
import { Name, NothingDeployed, PageHeader, Table } from '../ui/layout';
import { Badge } from '../ui/states';
import { PipelineActions } from './pipeline-actions';

interface Row {
  pipeline: ApiPipeline;
  startedBy: { name: string; link: string; stopped: boolean; note?: string }[];
}

function PipelineRow({ pipeline, startedBy }: Row): VNode {
  const { name, description, notRunnable, paused } = pipeline;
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
        {startedBy.map(({ name, link, stopped, note }) => (
          <div key={name} class="row">
            <a href={link}>
              <Name text={name} />
            </a>
            {stopped && <Badge state="Stopped" />}
            {note && <small>{note}</small>}
          </div>
        ))}
        {startedBy.length === 0 && <span class="muted">None</span>}
      </td>
      <td>
        <PipelineActions pipeline={pipeline} />
      </td>
    </tr>
  );
}

async function loadRows(): Promise<Row[]> {
  const { pipelines, schedules, eventTriggers } = await loadFactoryLists();
  const stopped = new Set(schedules.filter((each) => each.stopped).map(({ name }) => name));
  return pipelines.map((pipeline) => ({
    pipeline,
    startedBy: [
      ...pipeline.schedules.map((name) => ({ name, link: links.schedule(name), stopped: stopped.has(name) })),
      ...eventTriggers
        .filter((trigger) => trigger.pipelines.includes(pipeline.name))
        .map((trigger) => ({
          ...trigger,
          link: links.pipeline(pipeline.name),
          note: describeEventTrigger(trigger),
        })),
    ],
  }));
}

function PipelineTable({ rows }: { rows: Row[] }): VNode {
  return (
    <div class="card">
      {rows.length === 0 ? (
        <Empty title="No pipeline has that name" />
      ) : (
        <Table columns={['Pipeline', 'Schedules and triggers', '']}>
          {rows.map((row) => (
            <PipelineRow key={row.pipeline.name} {...row} />
          ))}
        </Table>
      )}
    </div>
  );
}

export function PipelinesView(): VNode {
  const searchText = useSearchText();
  const query = useQuery([], loadRows);
  return (
    <>
      <PageHeader title="Pipelines" summary={query.data && plural(query.data.length, 'pipeline')}>
        <SearchBox label="Find a pipeline" />
      </PageHeader>
      <Await query={query}>
        {(rows) =>
          rows.length === 0 ? (
            <NothingDeployed />
          ) : (
            <PipelineTable rows={rows.filter(({ pipeline }) => contains(pipeline.name, searchText))} />
          )
        }
      </Await>
    </>
  );
}
