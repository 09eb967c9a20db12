import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Diagnostic, SourceFile } from '../../model/factory';
import { setQuery, useAddress } from '../core/router';
import { Dialog } from '../ui/dialog';
import { Await, Empty, Skeleton } from '../ui/feedback';
import { FormProblem, SegmentedControl } from '../ui/fields';
import { Card } from '../ui/layout';
import { TimeFilter } from '../ui/time-fields';
import { ChangeView } from './change-view';
import { listChanges, type Draft } from './draft';
import { writeFile } from './draft-store';
import { findEntities } from './entities';
import { Editor } from './editor';
import { FileList } from './file-list';
import { describeDiagnostics, Diagnostics, SlicePreview } from './plan-results';
import { hasSparkActivity, SparkForm } from './spark-form';
import { usePlan } from './use-plan';

interface WorkspaceProps {
  draft: Draft;
  /** The diagnostic that the user last clicked. */
  opened?: Diagnostic;
  onOpen: (diagnostic: Diagnostic) => void;
}

/** The URL names either a file or a definition in one of the files. */
function chosenPath(files: SourceFile[], query: URLSearchParams): string {
  const name = query.get('name')?.toLowerCase();
  const defines = (file: SourceFile): boolean =>
    findEntities(file).some((entity) => entity.name.toLowerCase() === name);
  const named =
    name === undefined
      ? undefined
      : (files.find(defines) ?? files.find(({ content }) => content.toLowerCase().includes(name)));
  const chosen = files.find(({ path }) => path === query.get('file')) ?? named;
  return (chosen ?? files.find(({ content }) => hasSparkActivity(content)) ?? files[0])?.path ?? '';
}

/** Undefined where only the app can evaluate a name. */
function listDefinedNames(file: SourceFile | undefined): string[] | undefined {
  const names = file ? findEntities(file).map(({ name }) => name) : [];
  return names.some((name) => name.startsWith('[')) ? undefined : names;
}

function FilePane({
  draft,
  path,
  diagnostics,
  opened,
}: Omit<WorkspaceProps, 'onOpen'> & { path: string; diagnostics: Diagnostic[] }): VNode {
  const [text, deployed] = [draft.files, draft.base.files].map(
    (files) => files.find((file) => file.path === path)?.content,
  );
  const hasForm = hasSparkActivity(text ?? '');
  const { query } = useAddress();
  const mode = query.get('mode') === 'form' && hasForm ? 'form' : 'json';
  const onChange = (content: string | undefined): void => {
    writeFile(path, content);
    // The file may have been chosen by a name that this very edit changes.
    if (query.get('file') !== path) setQuery({ file: path, name: null });
  };
  const [asked, setAsked] = useState<'Revert' | 'Delete'>();
  const discard = (verb: 'Revert' | 'Delete'): void => {
    onChange(verb === 'Revert' ? deployed : undefined);
    setAsked(undefined);
  };
  const hasEdits = text !== undefined && text !== deployed;
  const discardButton = (verb: 'Revert' | 'Delete'): VNode => (
    <button onClick={() => (hasEdits ? setAsked(verb) : discard(verb))}>
      {hasEdits ? `${verb}…` : verb}
    </button>
  );
  const modes = [
    ['json', 'JSON'],
    ['form', 'Form'],
  ] as const;
  const tools = (
    <>
      {hasForm && (
        <SegmentedControl
          label="Edit as"
          value={mode}
          options={modes}
          onChange={(chosen) => setQuery({ mode: chosen })}
        />
      )}
      {deployed !== undefined && text !== deployed && discardButton('Revert')}
      {text !== undefined && discardButton('Delete')}
    </>
  );
  return (
    <Card title={path} tools={tools}>
      {text === undefined ? (
        <Empty title="This file is deleted when you deploy" />
      ) : mode === 'form' ? (
        <SparkForm files={draft.files} text={text} onChange={onChange} />
      ) : (
        <Editor
          path={path}
          text={text}
          diagnostics={diagnostics}
          caret={opened?.file === path ? opened : undefined}
          onChange={onChange}
        />
      )}
      {asked && (
        <Dialog
          wide
          danger
          title={`${asked} ${path}`}
          confirm={asked}
          onConfirm={() => discard(asked)}
          onClose={() => setAsked(undefined)}
        >
          <p>These changes are not deployed, and will be lost.</p>
          <ChangeView change={{ path, before: deployed, after: text }} />
        </Dialog>
      )}
    </Card>
  );
}

export function Workspace({ draft, opened, onOpen }: WorkspaceProps): VNode {
  const { query } = useAddress();
  const changes = listChanges(draft);
  const files = [
    ...draft.files,
    ...draft.base.files.filter(({ path }) =>
      changes.some((change) => change.path === path && change.after === undefined),
    ),
  ];
  const path = chosenPath(files, query);
  const names = listDefinedNames(files.find((file) => file.path === path));
  const plan = usePlan({ files: draft.files, names, from: query.get('from') ?? '' });
  const diagnostics = plan.data?.diagnostics ?? [];
  return (
    <div class="columns workspace">
      <FileList
        paths={files.map((file) => file.path)}
        chosen={path}
        changes={changes}
        diagnostics={diagnostics}
      />
      <FilePane
        key={path}
        draft={draft}
        path={path}
        diagnostics={diagnostics.filter(({ file }) => file === path)}
        opened={opened}
      />
      <div class="stack">
        <Card
          title="Problems"
          note={
            <span role="status">
              {plan.checking ? 'Checking…' : plan.data && describeDiagnostics(diagnostics)}
            </span>
          }
        >
          <Await query={plan}>{() => <Diagnostics diagnostics={diagnostics} onOpen={onOpen} />}</Await>
        </Card>
        <Card title="Preview">
          <div class="body">
            <FormProblem.Provider value={plan.data?.fromProblem}>
              <TimeFilter name="from" label="Preview from" />
            </FormProblem.Provider>
          </div>
          {plan.data && String(plan.data.names) === String(names) ? (
            <SlicePreview plan={plan.data} />
          ) : (
            !plan.problem && <Skeleton />
          )}
        </Card>
      </div>
    </div>
  );
}
