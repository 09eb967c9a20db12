import type { ComponentChildren, VNode } from 'preact';
import type { ApiAttempt, ApiRun } from '../../api/objects';
import { stringifyJson } from '../../model/json-text';
import { api } from '../core/api';
import { formatElapsed, formatSecond, formatWindow } from '../core/format';
import { links, useAddress, webLink } from '../core/router';
import { type Loaded, useQuery } from '../core/use-query';
import { Empty, Notice, ProblemNotice } from '../ui/feedback';
import { Card, PropertyList } from '../ui/layout';
import { ActivityDetails } from './activity-details';
import { ActivityList } from './activity-list';
import { choose, withIteration } from './choice';
import { Logs } from './logs';
import { Timeline } from './timeline';

const OPEN_REFRESH_MS = 2000;

/** Loads the iteration that the address names, since the run may have left it out. */
function useIteration(run: ApiRun, iteration: string | null): Loaded<ApiRun> {
  const isWanted = iteration !== null && run.omittedIterations > 0;
  const { data, problem } = useQuery(
    [run.runId, isWanted && iteration],
    async () =>
      isWanted
        ? (await api('listRunActivities', { params: { id: run.runId }, query: { iteration } })).items
        : [],
    isWanted && run.endedAt === null ? OPEN_REFRESH_MS : Infinity,
    [run.status],
  );
  return { data: data && withIteration(run, data), problem };
}

function RunProperties({ run }: { run: ApiRun }): VNode {
  const { start, end } = run;
  return (
    <Card title="Run">
      <PropertyList
        entries={[
          [
            'Id',
            <a href={links.run(run.runId)}>
              <code>{run.runId}</code>
            </a>,
          ],
          ['Pipeline', <a href={links.pipelines(run.pipeline)}>{run.pipeline}</a>],
          [
            'Parent run',
            run.parentRunId && (
              <a href={links.run(run.parentRunId)}>
                <code>{run.parentRunId}</code>
              </a>
            ),
          ],
          ['Window', start && end && formatWindow({ start, end })],
          ['Started', run.startedAt && formatSecond(run.startedAt)],
          [run.endedAt ? 'Took' : 'So far', run.startedAt && formatElapsed(run)],
          [
            'Resumes',
            run.resumes && (
              <a href={links.run(run.resumes)}>
                <code>{run.resumes}</code>
              </a>
            ),
          ],
          ['Version', <code>{run.version}</code>],
        ]}
      />
    </Card>
  );
}

function JobProperties({ attempt }: { attempt: ApiAttempt }): VNode {
  const yarn = webLink(attempt.links.yarn);
  const link = yarn && (
    <a href={yarn} target="_blank" rel="noopener noreferrer">
      Open in YARN
    </a>
  );
  return (
    <Card title="Job" note={`attempt ${attempt.number}`} tools={link}>
      <PropertyList
        entries={[
          ['Application', attempt.applicationId && <code>{attempt.applicationId}</code>],
          ['Spark pool', attempt.sparkPool],
          ['Notebook run', attempt.notebookRunId],
          ['Livy batch', attempt.batchId],
          ['Batch name', <code>{attempt.key}</code>],
          ['Log copy', attempt.logLocation && <code>{attempt.logLocation}</code>],
        ]}
      />
    </Card>
  );
}

function JsonCard({ title, value }: { title: string; value: unknown }): VNode {
  return (
    <Card title={title}>
      {value === null ? (
        <Empty title="None is kept">
          It is kept for an activity’s latest attempt, once that is ready to submit.
        </Empty>
      ) : (
        <pre class="log" tabIndex={0}>
          {stringifyJson(value, 2)}
        </pre>
      )}
    </Card>
  );
}

/** `children` go at the top of the side column. */
export function RunDetails({ run, children }: { run: ApiRun; children?: ComponentChildren }): VNode {
  const { query } = useAddress();
  const { data: shown = run, problem } = useIteration(run, query.get('iteration'));
  const choice = choose(shown, query);
  const { activity, attempt } = choice;
  const job = attempt?.kind === 'job' ? attempt : undefined;
  return (
    <div class="columns aside">
      <div class="stack">
        <ProblemNotice problem={problem} />
        <ActivityList run={shown} choice={choice} />
        {attempt?.warnings.map((warning) => (
          <Notice key={warning} tone="waiting">
            {warning}
          </Notice>
        ))}
        {job && <Logs runId={run.runId} attempt={job} />}
        {!job && activity && <ActivityDetails activity={activity} attempt={attempt} />}
        <Timeline run={run} />
        {job && <JsonCard title="Livy request" value={job.request} />}
        {attempt?.kind === 'webCall' && <JsonCard title="Request" value={attempt.request} />}
      </div>
      <div class="stack">
        {children}
        <RunProperties run={run} />
        {job && <JobProperties attempt={job} />}
        {Object.keys(run.parameters).length > 0 && <JsonCard title="Parameters" value={run.parameters} />}
        {Object.keys(run.variables).length > 0 && <JsonCard title="Variables" value={run.variables} />}
        {(run.returnValue ?? null) !== null && <JsonCard title="Return value" value={run.returnValue} />}
      </div>
    </div>
  );
}
