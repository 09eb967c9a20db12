import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiFailure } from '../../api/routes/failures';
import { api, newIdempotencyKey, toProblem } from '../core/api';
import { formatMinute, plural } from '../core/format';
import { toast } from '../core/toast';
import { useAction } from '../core/use-query';
import { describeSubject } from '../schedule/describe';
import { Dialog } from '../ui/dialog';
import { SkipSucceededCheckbox } from '../ui/fields';
import { RowName } from '../ui/layout';

type Refusal = ApiFailure & { refusal?: string };

function describeSelection(failures: ApiFailure[]): string {
  const slices = failures.filter(({ slice }) => slice).length;
  const runs = failures.length - slices;
  return [slices > 0 && plural(slices, 'slice'), runs > 0 && plural(runs, 'run')]
    .filter(Boolean)
    .join(' and ');
}

async function rerun(
  { slice, runId }: ApiFailure,
  fromFailedActivities: boolean,
  key: string,
): Promise<void> {
  if (!slice) {
    const idempotencyKey = `${key}-${runId}`;
    await api('rerunRun', { params: { id: runId! }, body: { fromFailedActivities }, idempotencyKey });
    return;
  }
  const body = { from: slice.start, to: slice.end, only: 'failed', fromFailedActivities };
  const { count } = await api('rerunSlices', { params: { name: slice.schedule }, body });
  if (count === 0) throw new Error('It is no longer Failed, so it was left alone.');
}

export function RerunFailuresDialog(props: {
  failures: ApiFailure[];
  onDone: () => void;
  onClose: () => void;
}): VNode {
  const [left, setLeft] = useState<Refusal[]>(props.failures);
  const [fromFailedActivities, setFromFailedActivities] = useState(false);
  const [key] = useState(newIdempotencyKey);
  const action = useAction();
  const rerunAll = async (): Promise<void> => {
    const refused: Refusal[] = [];
    const started: ApiFailure[] = [];
    // In the order in which they were due. One that is refused does not stop the others.
    for (const failure of left.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at)))
      await rerun(failure, fromFailedActivities, key).then(
        () => started.push(failure),
        (error: unknown) => refused.push({ ...failure, refusal: toProblem(error).detail }),
      );
    if (started.length > 0) toast(`${describeSelection(started)} will run again.`);
    if (refused.length === 0) return;
    setLeft(refused);
    throw new Error(`${describeSelection(refused)} could not be rerun.`);
  };
  const finish = (): void => {
    props.onDone();
    props.onClose();
  };
  return (
    <Dialog
      title="Rerun the selected failures"
      confirm={`Rerun ${describeSelection(left)}`}
      action={action}
      onConfirm={() => action.perform(rerunAll, finish)}
      onClose={props.onClose}
    >
      <p>
        They run with the definitions that are deployed now. Slices that wait for them start once they are
        Ready.
      </p>
      <SkipSucceededCheckbox value={fromFailedActivities} onChange={setFromFailedActivities} />
      <div class="preview">
        {left.map(({ slice, pipeline, event, at, refusal }, index) => (
          <p key={index} class="item to-rerun">
            <RowName
              text={slice?.schedule ?? (event ? `${pipeline} (${describeSubject(event)})` : pipeline!)}
            />
            <span class="muted">{formatMinute(slice?.start ?? at)}</span>
            {refusal && <span class="prose">{refusal}</span>}
          </p>
        ))}
      </div>
    </Dialog>
  );
}
