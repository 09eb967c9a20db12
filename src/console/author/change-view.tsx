import { structuredPatch } from 'diff';
import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { RowName } from '../ui/layout';
import type { Change } from './draft';

const MAX_CHANGED_LINES = 2000;

export function getChangeKind({ before, after }: Change): string {
  return before === undefined ? 'new' : after === undefined ? 'deleted' : 'edited';
}

export function ChangeView({ change, children }: { change: Change; children?: ComponentChildren }): VNode {
  const { path, before = '', after = '' } = change;
  const lines = useMemo(() => {
    const patch = structuredPatch('', '', before, after, '', '', {
      context: 2,
      maxEditLength: MAX_CHANGED_LINES,
    });
    const hunks = patch?.hunks.flatMap((hunk) => [`Line ${hunk.newStart}`, ...hunk.lines]);
    return hunks?.filter((line) => !line.startsWith('\\')) ?? ['Too much has changed to show.'];
  }, [before, after]);
  return (
    <section class="preview" aria-label={path}>
      <div class="item">
        <RowName text={path} />
        {children ?? <span class="muted">{getChangeKind(change)}</span>}
      </div>
      <pre class="log diff">
        {lines.map((line) =>
          line.startsWith('+') ? (
            <ins>{line}</ins>
          ) : line.startsWith('-') ? (
            <del>{line}</del>
          ) : (
            <span>{line}</span>
          ),
        )}
      </pre>
    </section>
  );
}
