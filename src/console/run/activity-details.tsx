import type { VNode } from 'preact';
import type { ApiActivity, ApiAttempt } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { stringifyJson } from '../../model/json-text';
import { links } from '../core/router';
import { Card, PropertyList } from '../ui/layout';
import { Badge } from '../ui/states';
import { describeActivity } from './activity-list';
import { toId } from './choice';

function linkToRun(runId: string | undefined): VNode | undefined {
  if (runId === undefined) return undefined;
  return (
    <a href={links.run(runId)}>
      <code>{runId}</code>
    </a>
  );
}

/** Takes the place of the log, where the activity has run no job. */
export function ActivityDetails({
  activity,
  attempt,
}: {
  activity: ApiActivity;
  attempt?: ApiAttempt;
}): VNode {
  const { status, error, childRunId } = attempt ?? activity;
  // The output is that of the last attempt.
  const output = status === activity.status ? activity.output : null;
  return (
    <Card title="Activity" note={formatActivityId(toId(activity))} tools={<Badge state={status} />}>
      <PropertyList
        entries={[
          ['Type', activity.type],
          ['Progress', activity.iterations ? describeActivity(activity) : activity.reason],
          ['Child run', linkToRun(childRunId)],
          ['Taken from', linkToRun(activity.takenFromRunId)],
          ['Code', error && <code>{error.code}</code>],
          ['Error', error && <span class="prose">{error.message}</span>],
        ]}
      />
      {output !== null && (
        <pre class="log" tabIndex={0} aria-label="Output">
          {stringifyJson(output, 2)}
        </pre>
      )}
    </Card>
  );
}
