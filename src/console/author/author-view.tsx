import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Diagnostic } from '../../model/factory';
import { plural } from '../core/format';
import { setQuery } from '../core/router';
import { useStore } from '../core/store';
import { refreshAll, useQuery } from '../core/use-query';
import { Dialog } from '../ui/dialog';
import { Await, Empty, Notice } from '../ui/feedback';
import { PageHeader, RelativeTime } from '../ui/layout';
import { DeployDialog } from './deploy-dialog';
import { listChanges, type Deployed, type Draft, createDraft } from './draft';
import { draftStore } from './draft-store';
import { ExportButton } from './export-button';
import { MergeDialog } from './merge-dialog';
import { NewFileDialog } from './new-file-dialog';
import { syncDraft } from './sync-draft';
import { Workspace } from './workspace';

const hasChanges = (): boolean => draftStore.value !== undefined && listChanges(draftStore.value).length > 0;

addEventListener('beforeunload', (event) => hasChanges() && event.preventDefault());

function Summary({ base: { version, deployedAt }, changed }: { base: Deployed; changed: number }): VNode {
  return (
    <>
      {version && deployedAt ? (
        <>
          Version <code>{version}</code>, deployed <RelativeTime iso={deployedAt} />
        </>
      ) : (
        'Nothing is deployed yet'
      )}
      {changed > 0 && ` · ${plural(changed, 'file')} changed`}
    </>
  );
}

function Author({ draft }: { draft: Draft }): VNode {
  const [dialog, setDialog] = useState<'new' | 'discard' | 'deploy' | 'merge'>();
  const [opened, setOpened] = useState<Diagnostic>();
  const changed = listChanges(draft).length;
  const latest = draft.newer ?? draft.base;
  const outdated = changed > 0 && draft.newer !== undefined;
  const close = (): void => setDialog(undefined);
  // A deployment has ended once the draft has a new base, also if its reply was lost.
  useLayoutEffect(() => setDialog((shown) => (shown === 'deploy' ? undefined : shown)), [draft.base]);
  const open = (diagnostic: Diagnostic): void => {
    close();
    setQuery({ file: diagnostic.file, name: null, mode: null });
    setOpened({ ...diagnostic });
  };
  const discard = (): void => {
    draftStore.set(createDraft(latest));
    close();
  };
  const onConflict = (): void => {
    setDialog((shown) => (shown === 'deploy' ? 'merge' : shown));
    refreshAll();
  };
  return (
    <>
      <PageHeader title="Author" summary={<Summary base={draft.base} changed={changed} />}>
        <button onClick={() => setDialog('new')}>New…</button>
        <ExportButton deployed={latest} />
        <button disabled={changed === 0} onClick={() => setDialog('discard')}>
          Discard…
        </button>
        <button
          class="primary"
          disabled={changed === 0}
          onClick={() => setDialog(outdated ? 'merge' : 'deploy')}
        >
          Deploy…
        </button>
      </PageHeader>
      {outdated && (
        <Notice tone="waiting">
          Someone has deployed since you began.{' '}
          <button onClick={() => setDialog('merge')}>Review their changes</button>
        </Notice>
      )}
      {draft.files.length + changed > 0 ? (
        <Workspace draft={draft} opened={opened} onOpen={open} />
      ) : (
        <div class="card">
          <Empty title="There are no definitions">
            <p>A pipeline’s template brings the cluster and the storage account that it needs.</p>
            <button class="primary" onClick={() => setDialog('new')}>
              Choose a template
            </button>
          </Empty>
        </div>
      )}
      {dialog === 'new' && <NewFileDialog files={draft.files} onClose={close} />}
      {dialog === 'deploy' && (
        <DeployDialog draft={draft} onClose={close} onConflict={onConflict} onOpen={open} />
      )}
      {dialog === 'merge' && outdated && (
        <MergeDialog key={latest.version} draft={draft} latest={latest} onClose={close} />
      )}
      {dialog === 'discard' && (
        <Dialog danger title="Discard your changes" confirm="Discard" onConfirm={discard} onClose={close}>
          <p>Your changes to {plural(changed, 'file')} will be lost.</p>
        </Dialog>
      )}
    </>
  );
}

export function AuthorView(): VNode {
  const query = useQuery([], syncDraft);
  const draft = useStore(draftStore);
  return <Await query={query}>{() => draft && <Author draft={draft} />}</Await>;
}
