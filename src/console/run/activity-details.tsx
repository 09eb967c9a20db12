/** The selected activity: its attempts, log, input and output. */
import type { VNode } from 'preact';
import type { ApiAttempt, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { formatElapsed, formatSecond } from '../core/format';
import { links, setQuery, webLink } from '../core/router';
import { describeNeeds } from '../graph/activity-layout';
import { Notice } from '../ui/feedback';
import { Card, FirstLine, PropertyList } from '../ui/layout';
import { Badge, StateIcon } from '../ui/states';
import { type Choice, listAttempts, toAttemptQuery, toId } from './choice';
import { IterationList } from './iteration-list';
import { JsonCard } from './json-card';
import { Logs } from './logs';

export function linkToRun(runId: string | null | undefined): VNode | undefined {
  if (!runId) return undefined;
  return (
    <a href={links.run(runId)}>
      <code>{runId}</code>
    </a>
  );
}

function AttemptRow({ attempt, isChosen }: { attempt: ApiAttempt; isChosen: boolean }): VNode {
  return (
    <button class="item" aria-pressed={isChosen} onClick={() => setQuery(toAttemptQuery(attempt))}>
      <StateIcon state={attempt.status} />
      <span>Attempt {attempt.number}</span>
      <FirstLine text={attempt.reason} />
      <span class="end">{formatElapsed(attempt)}</span>
    </button>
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

interface DetailsProps {
  run: ApiRun;
  choice: Choice;
  /** The activity's last error is shown above already. */
  isRootCause: boolean;
}

export function ActivityDetails({ run, choice, isRootCause }: DetailsProps): VNode | null {
  const { outline, activity, attempt, iteration, missing } = choice;
  if (!outline || (!activity && missing)) return null;
  if (!activity)
    return (
      <Card title={outline.name} note={outline.type}>
        <p class="body muted">
          The run has not reached this activity{iteration && ` in iteration ${iteration}`}.
        </p>
      </Card>
    );
  const attempts = listAttempts(run, activity);
  const isLast = attempt === attempts.at(-1);
  const { error, childRunId, startedAt } = attempt ?? activity;
  const shownError = isRootCause && isLast ? null : error;
  const job = attempt?.kind === 'job' ? attempt : undefined;
  return (
    <>
      <Card
        title={formatActivityId(toId(activity))}
        note={activity.type}
        tools={<Badge state={activity.status} />}
      >
        <PropertyList
          entries={[
            [
              'Started',
              startedAt ? `${formatSecond(startedAt)} · ${formatElapsed(attempt ?? activity)}` : 'No',
            ],
            ['Needs', !startedAt && describeNeeds(outline)],
            ['Progress', !attempt && activity.reason],
            ['Child run', linkToRun(childRunId)],
            ['Taken from', linkToRun(activity.takenFromRunId)],
            ['Code', shownError && <code>{shownError.code}</code>],
            ['Error', shownError && <span class="prose">{shownError.message}</span>],
          ]}
        />
        {attempts.map((each) => (
          <AttemptRow key={each.key} attempt={each} isChosen={each === attempt} />
        ))}
      </Card>
      {attempt?.warnings.map((warning) => (
        <Notice key={warning} tone="waiting">
          {warning}
        </Notice>
      ))}
      {activity.iterations && (
        <IterationList key={activity.name} run={run} loop={activity} shown={iteration} />
      )}
      {job && <Logs runId={run.runId} attempt={job} />}
      <JsonCard title="Input" value={attempt?.request ?? activity.input} />
      {isLast && <JsonCard title="Output" value={activity.output} />}
      {job && <JobProperties attempt={job} />}
    </>
  );
}
