/** Rerun, mark and cancel. Each previews the affected slices with a dry run before anything is changed. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AffectedSlices, ApiSlice } from '../../api/objects';
import { api, ApiError, toProblem } from '../core/api';
import { formatWindow, plural } from '../core/format';
import { toast } from '../core/toast';
import { useAction, useQuery } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { ProblemNotice, Skeleton } from '../ui/feedback';
import { Checkbox, type Control, SegmentedControl, SkipSucceededCheckbox } from '../ui/fields';
import { countStates, Counts } from '../ui/states';
import { AffectedPreview } from './affected-preview';

const OPERATIONS = {
  Rerun: { endpoint: 'rerunSlices', done: 'will run again' },
  Mark: { endpoint: 'markSlices', done: 'marked' },
  Cancel: { endpoint: 'cancelSlices', done: 'cancelled' },
} as const;

type Verb = keyof typeof OPERATIONS;

interface RerunOptions {
  only: 'failed' | 'all';
  upstream: boolean;
  downstream: boolean;
  fromFailedActivities: boolean;
}

function RerunFields({ value, onChange }: Control<RerunOptions>): VNode {
  const bind = (name: Exclude<keyof RerunOptions, 'only'>): Control<boolean> => ({
    value: value[name],
    onChange: (on) => onChange({ ...value, [name]: on }),
  });
  return (
    <>
      <SegmentedControl
        label="Which slices"
        value={value.only}
        options={[
          ['failed', 'Only failed slices'],
          ['all', 'All slices'],
        ]}
        onChange={(only) => onChange({ ...value, only })}
      />
      <div>
        <Checkbox {...bind('upstream')} label="Upstream too: the slices that these read" />
        <Checkbox {...bind('downstream')} label="Downstream too: the slices that read these" />
        <SkipSucceededCheckbox {...bind('fromFailedActivities')} />
      </div>
    </>
  );
}

/** The app's own message asks for a new preview, which the dialog loads by itself. */
function explainRefusal(error: unknown): never {
  const problem = toProblem(error);
  const detail =
    'Nothing was changed, because the slices changed after the preview. Check the new list, and confirm again.';
  throw problem.field === 'ifPreview' ? new ApiError({ ...problem, detail }) : error;
}

function ActionDialog({
  verb,
  slices,
  onClose,
}: {
  verb: Verb;
  slices: ApiSlice[];
  onClose: () => void;
}): VNode {
  const [{ schedule: name, start }, { end }] = [slices[0]!, slices.at(-1)!];
  const counts = countStates(slices);
  const [state, setState] = useState<'Ready' | 'Skipped'>('Ready');
  const [rerun, setRerun] = useState<RerunOptions>({
    only: counts.Failed > 0 ? 'failed' : 'all',
    // A slice that waits has nothing to run again, except the inputs that it waits for.
    upstream: counts.Waiting === slices.length,
    downstream: false,
    fromFailedActivities: false,
  });
  const { endpoint, done } = OPERATIONS[verb];
  const newState = verb === 'Mark' ? ` as ${state}` : '';
  const body = { from: start, to: end, ...{ Rerun: rerun, Mark: { state }, Cancel: {} }[verb] };
  const request = (more: object): Promise<AffectedSlices> =>
    api(endpoint, { params: { name }, body: { ...body, ...more } });
  // The preview does not change while it is being read. A confirmation that is refused loads it again.
  const { data: affected, problem } = useQuery([body], () => request({ dryRun: true }), Infinity);
  const action = useAction();
  const confirm = async (): Promise<void> => {
    // A cancel must not be refused because one of its slices has ended meanwhile.
    const { count } = await request(verb === 'Cancel' ? {} : { ifPreview: affected?.preview }).catch(
      explainRefusal,
    );
    toast(`${plural(count, 'slice')} ${done}${newState}.`);
  };
  return (
    <Dialog
      title={`${verb} slices of ${name}`}
      confirm={affected ? `${verb} ${plural(affected.count, 'slice')}${newState}` : verb}
      blockedBy={
        problem
          ? 'There is no preview.'
          : affected
            ? !affected.count && 'No slice would change.'
            : 'Checking…'
      }
      danger={verb === 'Cancel'}
      action={action}
      onConfirm={() => action.perform(confirm, onClose)}
      onClose={onClose}
    >
      <p class="row muted">
        <span class="grow">{formatWindow({ start, end })}</span>
        <Counts counts={counts} />
      </p>
      {verb === 'Rerun' && <RerunFields value={rerun} onChange={setRerun} />}
      {verb === 'Mark' && (
        <>
          <SegmentedControl
            label="New state"
            value={state}
            options={['Ready', 'Skipped']}
            onChange={setState}
          />
          <p>
            No job runs. Slices that read these {state === 'Ready' ? 'will go ahead' : 'will keep waiting'}.
          </p>
        </>
      )}
      {problem ? (
        <ProblemNotice problem={problem} />
      ) : affected ? (
        <AffectedPreview affected={affected} stopsJobs={verb === 'Cancel'} />
      ) : (
        <Skeleton />
      )}
    </Dialog>
  );
}

/** `slices` are consecutive, oldest first. */
export function SliceActions({ slices }: { slices: ApiSlice[] }): VNode {
  const [verb, setVerb] = useState<Verb>();
  const { Failed, Waiting, InProgress } = countStates(slices);
  return (
    <>
      <button
        class={Failed > 0 ? 'primary' : ''}
        disabled={InProgress === slices.length}
        onClick={() => setVerb('Rerun')}
      >
        Rerun…
      </button>
      <button disabled={InProgress === slices.length} onClick={() => setVerb('Mark')}>
        Mark…
      </button>
      <button disabled={Waiting + InProgress === 0} onClick={() => setVerb('Cancel')}>
        Cancel…
      </button>
      {verb && <ActionDialog verb={verb} slices={slices} onClose={() => setVerb(undefined)} />}
    </>
  );
}

/** For a run's page. It reads the slice, whose state may have changed since that run. */
export function RerunSliceButton({ schedule: name, start }: { schedule: string; start: string }): VNode {
  const [open, setOpen] = useState(false);
  const { data: slice } = useQuery([name, start], () => api('getSlice', { params: { name, start } }));
  return (
    <>
      <button
        class={slice?.state === 'Failed' ? 'primary' : ''}
        disabled={!slice || slice.state === 'InProgress'}
        onClick={() => setOpen(true)}
      >
        Rerun its slice…
      </button>
      {open && slice && <ActionDialog verb="Rerun" slices={[slice]} onClose={() => setOpen(false)} />}
    </>
  );
}
