import type { ComponentChildren, VNode } from 'preact';
import type { ApiRun } from '../../api/objects';
import { api } from '../core/api';
import { formatElapsed, formatSecond, formatWindow } from '../core/format';
import { links, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Notice, ProblemNotice, Skeleton } from '../ui/feedback';
import { Card, PropertyList } from '../ui/layout';
import { ActivityDetails, linkToRun } from './activity-details';
import { choose, listFailures, type RunWithGraph, ShownStates } from './choice';
import { JsonCard } from './json-card';
import { RootCause } from './root-cause';
import { RunGraph } from './run-graph';
import { Timeline } from './timeline';
import { useIteration } from './use-iteration';

function RunProperties({ run }: { run: ApiRun }): VNode {
  const { start, end } = run;
  return (
    <Card title="Run">
      <PropertyList
        entries={[
          ['Id', linkToRun(run.runId)],
          ['Pipeline', <a href={links.pipeline(run.pipeline)}>{run.pipeline}</a>],
          ['Parent run', linkToRun(run.parentRunId)],
          ['Window', start && end && formatWindow({ start, end })],
          ['Started', run.startedAt && formatSecond(run.startedAt)],
          [run.endedAt ? 'Took' : 'So far', run.startedAt && formatElapsed(run)],
          ['Resumes', linkToRun(run.resumes)],
          ['Rerun as', linkToRun(run.rerunAs)],
          ['Dismissed', run.dismissedAt && formatSecond(run.dismissedAt)],
          ['Version', <code>{run.version}</code>],
        ]}
      />
    </Card>
  );
}

function EventProperties({ trigger: { name, event } }: Pick<ApiRun, 'trigger'>): VNode | null {
  if (!event) return null;
  return (
    <Card title="Event" note={name}>
      <PropertyList
        entries={[
          ['Type', event.eventType],
          ['Subject', <code>{event.subject}</code>],
          ['Time', event.eventTime && formatSecond(event.eventTime)],
          ['Id', <code>{event.id}</code>],
        ]}
      />
    </Card>
  );
}

function Columns({ run: listed, graph, children }: RunWithGraph & { children?: ComponentChildren }): VNode {
  const { query } = useAddress();
  const { data, problem } = useIteration(listed, query.get('iteration'));
  const run = data ?? listed;
  const choice = choose({ run, graph }, query);
  const states = new ShownStates({ run, graph }, choice);
  const failures = run.status === 'Succeeded' ? [] : listFailures({ run, graph });
  // A failure in another iteration takes the place of the one that stands for its activity.
  const selected = choice.activity?.status === 'Failed' ? choice.activity : undefined;
  const shownFailures = failures.map((each) => (each.name === selected?.name ? selected : each));
  const explained = shownFailures.find((each) => each === selected) ?? shownFailures[0];
  return (
    <div class="columns halves">
      <div class="stack">
        <Card title="Activities">
          <RunGraph graph={graph} choice={choice} states={states} />
        </Card>
        <div class="stack about-run">
          <Timeline run={run} graph={graph} states={states} selected={choice.outline?.name} />
          {children}
          <EventProperties trigger={run.trigger} />
          <RunProperties run={run} />
          <JsonCard title="Parameters" value={run.parameters} />
          <JsonCard title="Variables" value={run.variables} />
          <JsonCard title="Return value" value={run.returnValue} />
        </div>
      </div>
      <div class="stack">
        {(run.status === 'Failed' || explained) && (
          <RootCause run={run} failures={shownFailures} explained={explained} />
        )}
        <ProblemNotice problem={problem} />
        {data && choice.missing && <Notice tone="waiting">{choice.missing}</Notice>}
        {data || choice.activity ? (
          <ActivityDetails run={run} choice={choice} isRootCause={explained === choice.activity} />
        ) : (
          !problem && <Skeleton />
        )}
      </div>
    </div>
  );
}

/** `children` go below the timeline. */
export function RunDetails({ run, children }: { run: ApiRun; children?: ComponentChildren }): VNode {
  const graph = useQuery([run.runId], () => api('getRunGraph', { params: { id: run.runId } }), Infinity);
  return (
    <Await query={graph}>
      {({ activities }) => (
        <Columns run={run} graph={activities}>
          {children}
        </Columns>
      )}
    </Await>
  );
}
