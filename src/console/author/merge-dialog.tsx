import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../core/format';
import { Dialog } from '../ui/dialog';
import { Notice } from '../ui/feedback';
import { SegmentedControl } from '../ui/fields';
import { ChangeView } from './change-view';
import { changesBetween, findConflicts, findTheirSecrets, type Deployed, type Draft, rebase } from './draft';
import { draftStore } from './draft-store';
import type { Side } from './merge-lines';

/** If both users changed the same lines of a file, this user must choose whose to keep. */
export function MergeDialog({
  draft,
  latest,
  onClose,
}: {
  draft: Draft;
  latest: Deployed;
  onClose: () => void;
}): VNode {
  const [choices, setChoices] = useState(new Map<string, Side | ''>());
  const conflicts = findConflicts(draft, latest);
  const secrets = findTheirSecrets(draft, latest);
  const others = changesBetween(draft.files, rebase(draft, latest, () => 'mine').files);
  const merge = (): void => {
    draftStore.set(rebase(draft, latest, (path) => choices.get(path) || 'mine'));
    onClose();
  };
  return (
    <Dialog
      wide
      title="Someone else has deployed"
      confirm="Update my draft"
      blockedBy={
        conflicts.some(({ path }) => !choices.has(path)) && 'Choose whose lines to keep in each file.'
      }
      onConfirm={merge}
      onClose={onClose}
    >
      {secrets.length > 0 && (
        <Notice tone="waiting">
          They changed {plural(secrets.length, 'secret')}: {secrets.join(', ')}. A marker in your draft stands
          for their value.
        </Notice>
      )}
      {conflicts.length > 0 && (
        <p>
          You both changed these lines. Those with − are theirs, and those with + are yours. The rest of each
          file is merged.
        </p>
      )}
      {conflicts.map((conflict) => (
        <ChangeView key={conflict.path} change={conflict}>
          <SegmentedControl<Side | ''>
            label="Version to keep"
            value={choices.get(conflict.path) ?? ''}
            options={[
              ['theirs', 'Take theirs'],
              ['mine', 'Keep mine'],
            ]}
            onChange={(choice) => setChoices(new Map(choices).set(conflict.path, choice))}
          />
        </ChangeView>
      ))}
      {others.length > 0 && <p>These changes of theirs go into your draft, beside your own.</p>}
      {others.map((change) => (
        <ChangeView key={change.path} change={change} />
      ))}
    </Dialog>
  );
}
