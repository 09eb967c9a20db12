/** Rerun, mark and cancel. Each previews the affected slices with a dry run before anything is changed. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AffectedSlices, ApiSlice, SliceRef } from '../../api/objects';
import { api } from '../core/api';
import { formatCount, formatWindow, plural } from '../core/format';
import { toast } from '../core/toast';
import { useAction, useQuery } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { Notice, ProblemNotice, Skeleton } from '../ui/feedback';
import { Checkbox, SegmentedControl } from '../ui/fields';
import { countStates, Counts } from '../ui/states';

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

function RerunFields({
  value,
  onChange,
}: {
  value: RerunOptions;
  onChange: (value: RerunOptions) => void;
}): VNode {
  const flag = (name: Exclude<keyof RerunOptions, 'only'>, label: string): VNode => (
    <Checkbox label={label} value={value[name]} onChange={(on) => onChange({ ...value, [name]: on })} />
  );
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
        {flag('upstream', 'Upstream too: the slices that these read')}
        {flag('downstream', 'Downstream too: the slices that read these')}
        {flag('fromFailedActivities', 'Do not repeat the activities that succeeded')}
      </div>
    </>
  );
}

function bySchedule(slices: SliceRef[]): SliceRef[][] {
  const groups = new Map<string, SliceRef[]>();
  for (const slice of slices) {
    if (!groups.get(slice.schedule)?.push(slice)) groups.set(slice.schedule, [slice]);
  }
  return [...groups.values()];
}

function Preview({
  verb,
  affected: { items, count, running, queued = [], released = [] },
}: {
  verb: Verb;
  affected: AffectedSlices;
}): VNode {
  return (
    <>
      <div class="preview" role="status" aria-label="What this touches">
        {count === 0 && <p class="item muted">This would change no slice.</p>}
        {bySchedule(items).map((group) => (
          <p key={group[0]!.schedule} class="item">
            <strong class="clip grow">{group[0]!.schedule}</strong>
            <span class="muted">{formatWindow({ start: group[0]!.start, end: group.at(-1)!.end })}</span>
            <span class="end">{plural(group.length, 'slice')}</span>
          </p>
        ))}
        {count > items.length && <p class="item muted">And {formatCount(count - items.length)} more.</p>}
      </div>
      {queued.length > 0 && (
        <Notice tone="waiting">
          {plural(queued.length, 'running slice')} will finish on the old input, and then run again.
        </Notice>
      )}
      {released.length > 0 && (
        <Notice tone="waiting">
          Waiting for these, and started once they are Ready:{' '}
          {bySchedule(released)
            .map((group) => `${plural(group.length, 'slice')} of ${group[0]!.schedule}`)
            .join(', ')}
          .
        </Notice>
      )}
      {running.length > 0 && (
        <Notice tone="waiting">
          {plural(running.length, 'running slice')} will be{' '}
          {verb === 'Cancel' ? 'stopped on the cluster' : 'left alone'}.
        </Notice>
      )}
    </>
  );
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
    upstream: false,
    downstream: false,
    fromFailedActivities: false,
  });
  const { endpoint, done } = OPERATIONS[verb];
  const body = { from: start, to: end, ...{ Rerun: rerun, Mark: { state }, Cancel: {} }[verb] };
  const request = (more: object): Promise<AffectedSlices> =>
    api(endpoint, { params: { name }, body: { ...body, ...more } });
  // The preview does not change while it is being read. A confirmation that is refused loads it again.
  const { data: affected, problem } = useQuery([body], () => request({ dryRun: true }), Infinity);
  const action = useAction();
  const confirm = async (): Promise<void> => {
    // A cancel must not be refused because one of its slices has ended meanwhile.
    const { count } = await request(verb === 'Cancel' ? {} : { ifPreview: affected?.preview });
    toast(`${plural(count, 'slice')} ${done}.`);
    onClose();
  };
  return (
    <Dialog
      title={`${verb} slices of ${name}`}
      confirm={affected ? `${verb} ${plural(affected.count, 'slice')}` : verb}
      blockedBy={
        problem
          ? 'There is no preview.'
          : affected
            ? !affected.count && 'No slice would change.'
            : 'Checking…'
      }
      danger={verb === 'Cancel'}
      action={action}
      onConfirm={() => action.perform(confirm)}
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
            options={[
              ['Ready', 'Ready'],
              ['Skipped', 'Skipped'],
            ]}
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
        <Preview verb={verb} affected={affected} />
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
  const open = Waiting + InProgress;
  return (
    <>
      <button
        class={Failed > 0 ? 'primary' : ''}
        disabled={open === slices.length}
        onClick={() => setVerb('Rerun')}
      >
        Rerun…
      </button>
      <button disabled={InProgress === slices.length} onClick={() => setVerb('Mark')}>
        Mark…
      </button>
      <button disabled={open === 0} onClick={() => setVerb('Cancel')}>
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
  const settled = slice && slice.state !== 'Waiting' && slice.state !== 'InProgress';
  return (
    <>
      <button
        class={slice?.state === 'Failed' ? 'primary' : ''}
        disabled={!settled}
        onClick={() => setOpen(true)}
      >
        Rerun its slice…
      </button>
      {open && slice && <ActionDialog verb="Rerun" slices={[slice]} onClose={() => setOpen(false)} />}
    </>
  );
}
