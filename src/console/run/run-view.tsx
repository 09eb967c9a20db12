import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiRun } from '../../api/objects';
import { api, newIdempotencyKey } from '../core/api';
import { formatMinute } from '../core/format';
import { goTo, links } from '../core/router';
import { useAction, useQuery } from '../core/use-query';
import { describeSubject } from '../schedule/describe';
import { RerunSliceButton } from '../schedule/slice-actions';
import { Dialog } from '../ui/dialog';
import { Await } from '../ui/feedback';
import { SkipSucceededCheckbox } from '../ui/fields';
import { PageHeader, RelativeTime } from '../ui/layout';
import { Badge, Reason } from '../ui/states';
import { RunDetails } from './run-details';
import { OPEN_REFRESH_MS } from './use-iteration';

interface RunDialogProps {
  run: ApiRun;
  onClose: () => void;
}

function CancelDialog({ run, onClose }: RunDialogProps): VNode {
  const action = useAction();
  const cancel = (): Promise<unknown> => api('cancelRun', { params: { id: run.runId } });
  return (
    <Dialog
      title="Cancel this run"
      confirm="Cancel the run"
      danger
      action={action}
      onConfirm={() => action.perform(cancel, onClose)}
      onClose={onClose}
    >
      <p>
        Its job is stopped on the cluster, and what it has already written stays. The run turns Cancelled once
        the stop is confirmed.
      </p>
    </Dialog>
  );
}

function DismissDialog({ run, onClose }: RunDialogProps): VNode {
  const action = useAction();
  const dismiss = (): Promise<unknown> => api('dismissRun', { params: { id: run.runId } });
  return (
    <Dialog
      title="Dismiss this failure"
      confirm="Dismiss the failure"
      action={action}
      onConfirm={() => action.perform(dismiss, onClose)}
      onClose={onClose}
    >
      <p>The run leaves the list of failures. It stays Failed, and can still be rerun.</p>
    </Dialog>
  );
}

function RepeatDialog({ run, onClose }: RunDialogProps): VNode {
  const [fromFailedActivities, setFromFailedActivities] = useState(false);
  const [idempotencyKey] = useState(newIdempotencyKey);
  const action = useAction();
  const repeat = (): Promise<{ runId: string }> =>
    api('rerunRun', { params: { id: run.runId }, body: { fromFailedActivities }, idempotencyKey });
  return (
    <Dialog
      title={`Run ${run.pipeline} again`}
      confirm="Run again"
      action={action}
      onConfirm={() => action.perform(repeat, ({ runId }) => goTo(links.run(runId)))}
      onClose={onClose}
    >
      <p>A new run starts with the same parameters, and the definitions that are deployed now.</p>
      {run.parentRunId && run.parentWaits && (
        <p>
          The run that started this one stays as it is. To carry that on, rerun{' '}
          <a href={links.run(run.parentRunId)}>the parent</a> instead.
        </p>
      )}
      {run.status !== 'Succeeded' && run.activities.length > 1 && (
        <SkipSucceededCheckbox value={fromFailedActivities} onChange={setFromFailedActivities} />
      )}
    </Dialog>
  );
}

function Run({ run }: { run: ApiRun }): VNode {
  const [dialog, setDialog] = useState<'cancel' | 'dismiss' | 'repeat'>();
  const { schedule, start, status, endedAt } = run;
  const slice = schedule !== null && start !== null ? { schedule, start } : undefined;
  const isListedFailure =
    status === 'Failed' && !slice && !run.parentWaits && !run.rerunAs && !run.dismissedAt;
  const origin = slice ? (
    <>
      For{' '}
      <a href={links.slice(slice)}>
        {slice.schedule} at {formatMinute(slice.start)}
      </a>
    </>
  ) : run.parentRunId ? (
    <>
      Child of <a href={links.run(run.parentRunId)}>a run of {run.trigger.name}</a>
    </>
  ) : run.trigger.event ? (
    <>
      Started by <a href={links.pipeline(run.pipeline)}>{run.trigger.name}</a> for{' '}
      {describeSubject(run.trigger.event)}
    </>
  ) : (
    'Manual run'
  );
  return (
    <>
      <PageHeader
        title={run.pipeline}
        trail={[['Runs', links.runs()]]}
        badge={<Badge state={status} />}
        summary={
          <>
            {origin}, <RelativeTime iso={run.createdAt} />
          </>
        }
      >
        {!endedAt && (
          <button disabled={status === 'Canceling'} onClick={() => setDialog('cancel')}>
            Cancel…
          </button>
        )}
        {isListedFailure && <button onClick={() => setDialog('dismiss')}>Dismiss…</button>}
        {endedAt && slice && <RerunSliceButton {...slice} />}
        {endedAt && !slice && (
          <button class={status === 'Failed' ? 'primary' : ''} onClick={() => setDialog('repeat')}>
            Rerun…
          </button>
        )}
      </PageHeader>
      {status !== 'Failed' && status !== 'Succeeded' && <Reason state={status} text={run.reason} />}
      <RunDetails run={run} />
      {dialog === 'cancel' && <CancelDialog run={run} onClose={() => setDialog(undefined)} />}
      {dialog === 'dismiss' && <DismissDialog run={run} onClose={() => setDialog(undefined)} />}
      {dialog === 'repeat' && <RepeatDialog run={run} onClose={() => setDialog(undefined)} />}
    </>
  );
}

export function RunView({ id }: { id: string }): VNode {
  const query = useQuery(
    [id],
    () => api('getRun', { params: { id } }),
    ({ endedAt }) => (endedAt ? Infinity : OPEN_REFRESH_MS),
  );
  return <Await query={query}>{(run) => <Run key={run.runId} run={run} />}</Await>;
}
