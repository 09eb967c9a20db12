import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DeployResult } from '../../api/objects';
import type { Diagnostic } from '../../model/factory';
import { toProblem } from '../core/api';
import { plural } from '../core/format';
import { type Loaded, useAction } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { Notice, Skeleton } from '../ui/feedback';
import { Field, SegmentedControl, TextInput } from '../ui/fields';
import { ChangeView } from './change-view';
import { listChanges, type Draft } from './draft';
import { Diagnostics } from './plan-results';
import { deployDraft, putDraft } from './sync-draft';

interface DeployDialogProps {
  draft: Draft;
  onClose: () => void;
  onConflict: () => void;
  onOpen: (diagnostic: Diagnostic) => void;
}

type Overdue = DeployResult['overdue'];

const LISTED_SCHEDULES = 5;

function listOverdue(overdue: Overdue): string {
  const count = (part: Overdue): string =>
    plural(
      part.reduce((sum, { slices }) => sum + slices, 0),
      'slice',
    );
  const rest = overdue.slice(LISTED_SCHEDULES);
  const listed = overdue.slice(0, LISTED_SCHEDULES).map((each) => `${count([each])} of ${each.schedule}`);
  return (
    listed.join(', ') +
    (rest.length > 0 ? `, and ${count(rest)} of ${plural(rest.length, 'other schedule')}` : '')
  );
}

function Outcome({ overdue }: { overdue: Overdue }): VNode {
  const held = overdue.filter((each) => each.held);
  return (
    <p role="status">
      This starts {listOverdue(overdue.filter((each) => !each.held)) || 'no overdue slice'}.{' '}
      {held.length > 0 && `Waiting for a trigger to be started or a pipeline resumed: ${listOverdue(held)}.`}
    </p>
  );
}

function Backfill({
  overdue,
  isTimeWrong,
  onChange,
}: {
  overdue: Overdue;
  isTimeWrong: boolean;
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
        <Field
          label="Run the slices from"
          hint="In UTC."
          error={isTimeWrong && 'Give a time such as 2026-01-31 or 2026-01-31T06:00.'}
        >
          <TextInput placeholder="yyyy-mm-dd" value={time} onChange={setTime} />
        </Field>
      )}
    </>
  );
}

export function DeployDialog({ draft, onClose, onConflict, onOpen }: DeployDialogProps): VNode {
  const [backfill, setBackfill] = useState<string>();
  const [trial, setTrial] = useState<Loaded<DeployResult> & { backfill?: string }>();
  const [overdue, setOverdue] = useState<Overdue>([]);
  const action = useAction();
  const onFailure = (error: unknown): never => {
    if (toProblem(error).field === 'ifVersion') onConflict();
    if (toProblem(error).status === 401) onClose();
    throw error;
  };
  useEffect(() => {
    let current = true;
    void putDraft(draft, backfill, true)
      .catch(onFailure)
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
  const { data, problem } = trial && trial.backfill === backfill ? trial : ({} as Loaded<DeployResult>);
  const asksForBackfill = overdue.length > 0 && backfill === undefined;
  const isTimeWrong = problem?.field === 'backfill';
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
      onConfirm={() => action.perform(() => deployDraft(draft, backfill).catch(onFailure), onClose)}
      onClose={onClose}
    >
      {!trial && <Skeleton />}
      {overdue.length > 0 && <Backfill overdue={overdue} isTimeWrong={isTimeWrong} onChange={setBackfill} />}
      {data && backfill !== undefined && <Outcome overdue={data.overdue} />}
      {problem && !problem.diagnostics && !isTimeWrong && <Notice tone="bad">{problem.detail}</Notice>}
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
