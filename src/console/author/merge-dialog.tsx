import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../core/format';
import { Dialog } from '../ui/dialog';
import { Notice } from '../ui/feedback';
import { SegmentedControl } from '../ui/fields';
import { ChangeView } from './change-view';
import {
  changesBetween,
  findConflicts,
  findTheirSecrets,
  type Deployed,
  type Draft,
  draftStore,
  rebase,
} from './draft';

/** If both users changed the same file, this user must choose which version to keep. */
export function MergeDialog({
  draft,
  latest,
  onClose,
}: {
  draft: Draft;
  latest: Deployed;
  onClose: () => void;
}): VNode {
  const [choices, setChoices] = useState(new Map<string, string>());
  const conflicts = findConflicts(draft, latest);
  const secrets = findTheirSecrets(draft, latest);
  const others = changesBetween(draft.base.files, latest.files).filter(
    ({ path }) => !conflicts.some((conflict) => conflict.path === path),
  );
  const merge = (): void => {
    const discardedPaths = conflicts.map(({ path }) => path).filter((path) => choices.get(path) === 'theirs');
    draftStore.set(rebase(draft, latest, discardedPaths));
    onClose();
  };
  return (
    <Dialog
      wide
      title="Someone else has deployed"
      confirm="Update my draft"
      blockedBy={conflicts.some(({ path }) => !choices.has(path)) && 'Choose a version of each file.'}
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
          You both changed these files. Choose a version of each: lines with − are theirs, and lines with +
          are yours.
        </p>
      )}
      {conflicts.map((conflict) => (
        <ChangeView key={conflict.path} change={conflict}>
          <SegmentedControl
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
