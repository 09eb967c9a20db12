import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DeployResult } from '../../api/objects';
import type { Diagnostic } from '../../model/factory';
import { api, toProblem } from '../core/api';
import { plural } from '../core/format';
import { toast } from '../core/toast';
import { type Loaded, useAction } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { Notice, Skeleton } from '../ui/feedback';
import { Field, SegmentedControl, TextInput } from '../ui/fields';
import { ChangeView } from './change-view';
import { listChanges, type Draft, createDraft, draftStore } from './draft';
import { Diagnostics } from './plan-results';

interface DeployDialogProps {
  draft: Draft;
  onClose: () => void;
  onConflict: () => void;
  onOpen: (diagnostic: Diagnostic) => void;
}

const listOverdue = (overdue: DeployResult['overdue']): string =>
  overdue.map(({ schedule, slices }) => `${plural(slices, 'slice')} of ${schedule}`).join(', ');

function Backfill({
  overdue,
  onChange,
}: {
  overdue: DeployResult['overdue'];
  onChange: (backfill?: string) => void;
}): VNode {
  const [mode, setMode] = useState('');
  const [time, setTime] = useState('');
  useEffect(() => onChange((mode === 'from' ? time.trim() : mode) || undefined), [mode, time]);
  return (
    <>
      <Notice tone="waiting">
        Overdue: {listOverdue(overdue)}. Running them may overwrite existing data. Those that you leave out
        count as Ready.
      </Notice>
      <SegmentedControl
        label="Backfill"
        value={mode}
        options={[
          ['none', 'Run none'],
          ['from', 'Run from a time'],
          ['all', 'Run all'],
        ]}
        onChange={setMode}
      />
      {mode === 'from' && (
        <Field label="Run the slices from" hint="In UTC.">
          <TextInput placeholder="yyyy-mm-dd" value={time} onChange={setTime} />
        </Field>
      )}
    </>
  );
}

export function DeployDialog({ draft, onClose, onConflict, onOpen }: DeployDialogProps): VNode {
  const [backfill, setBackfill] = useState<string>();
  const [trial, setTrial] = useState<Loaded<DeployResult> & { backfill?: string }>();
  const [overdue, setOverdue] = useState<DeployResult['overdue']>([]);
  const action = useAction();
  const put = (dryRun: boolean): Promise<DeployResult> =>
    api('putDefinitions', {
      query: { dryRun },
      body: { files: draft.files, ifVersion: draft.base.version, backfill, fromEditor: true },
    }).catch((error: unknown) => {
      if (toProblem(error).field === 'ifVersion') onConflict();
      if (toProblem(error).status === 401) onClose();
      throw error;
    });
  useEffect(() => {
    let current = true;
    void put(true)
      .then(
        (data): Loaded<DeployResult> => ({ data }),
        (error: unknown): Loaded<DeployResult> => ({ problem: toProblem(error) }),
      )
      .then((outcome) => {
        if (backfill === undefined) setOverdue((outcome.data ?? outcome.problem)?.overdue ?? []);
        if (current) setTrial({ ...outcome, backfill });
      });
    return () => (current = false);
  }, [backfill]);
  const deploy = async (): Promise<void> => {
    const { version } = await put(false);
    // Read the files back, so that the secrets just typed are replaced by their markers.
    draftStore.set(createDraft(await api('getDefinitions')));
    toast(`Version ${version} is deployed.`);
    onClose();
  };
  const { data, problem } = trial && trial.backfill === backfill ? trial : ({} as Loaded<DeployResult>);
  const asksForBackfill = overdue.length > 0 && backfill === undefined;
  // The error that asks for a backfill is shown as the question below. Other errors appear once it is answered.
  const diagnostics = (asksForBackfill && problem ? undefined : (data ?? problem)?.diagnostics) ?? [];
  return (
    <Dialog
      wide
      title="Deploy"
      confirm="Deploy now"
      blockedBy={
        asksForBackfill
          ? 'Choose which overdue slices to run.'
          : problem
            ? 'Correct the errors first.'
            : !data && 'Checking…'
      }
      action={action}
      onConfirm={() => action.perform(deploy)}
      onClose={onClose}
    >
      {!trial && <Skeleton />}
      {overdue.length > 0 && <Backfill overdue={overdue} onChange={setBackfill} />}
      {data && backfill !== undefined && (
        <p role="status">This starts {listOverdue(data.overdue) || 'no overdue slice'}.</p>
      )}
      {problem && !problem.diagnostics && <Notice tone="bad">{problem.detail}</Notice>}
      {diagnostics.length > 0 && (
        <div class="preview">
          <Diagnostics diagnostics={diagnostics} onOpen={onOpen} />
        </div>
      )}
      {listChanges(draft).map((change) => (
        <ChangeView key={change.path} change={change} />
      ))}
    </Dialog>
  );
}
