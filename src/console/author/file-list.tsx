import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Diagnostic } from '../../model/factory';
import { contains } from '../core/format';
import { setQuery } from '../core/router';
import { SearchBox, useSearchText } from '../ui/fields';
import { Name } from '../ui/layout';
import { StateIcon } from '../ui/states';
import { getChangeKind } from './change-view';
import type { Change } from './draft';

interface FileListProps {
  paths: string[];
  chosen: string;
  changes: Change[];
  diagnostics: Diagnostic[];
}

const getFolder = (path = ''): string => path.slice(0, path.lastIndexOf('/') + 1);

/** The list is one stop for the Tab key, so that the editor is not hundreds of stops away. */
function moveFocus(event: KeyboardEvent): void {
  const buttons = [...(event.currentTarget as HTMLElement).querySelectorAll('button')];
  const at = buttons.indexOf(event.target as HTMLButtonElement);
  const next = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: buttons.length - 1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  buttons[next]?.focus();
}

export function FileList({ paths, chosen, changes, diagnostics }: FileListProps): VNode {
  const searchText = useSearchText();
  const list = useRef<HTMLDivElement>(null);
  useLayoutEffect(
    () => list.current?.querySelector('[aria-pressed=true]')?.scrollIntoView({ block: 'nearest' }),
    [chosen],
  );
  const found = paths
    .filter((path) => contains(path, searchText))
    .sort((a, b) => getFolder(a).localeCompare(getFolder(b)) || a.localeCompare(b));
  const tabStop = found.includes(chosen) ? chosen : found[0];
  return (
    <nav class="card files" aria-label="Files">
      <SearchBox label="Find a file" />
      <div ref={list} onKeyDown={moveFocus}>
        {found.length === 0 && <small>No file has that name.</small>}
        {found.map((path, at) => {
          const change = changes.find((each) => each.path === path);
          return [
            getFolder(path) !== getFolder(found[at - 1]) && (
              <small>
                <Name text={getFolder(path)} />
              </small>
            ),
            <button
              key={path}
              class="item"
              tabIndex={path === tabStop ? 0 : -1}
              aria-pressed={path === chosen}
              onClick={() => setQuery({ file: path, name: null, activity: null })}
            >
              <span class="grow">
                <Name text={path.slice(getFolder(path).length)} />
              </span>
              {change && <small>{getChangeKind(change)}</small>}
              {diagnostics.some(({ file, severity }) => file === path && severity === 'error') && (
                <StateIcon state="Failed" />
              )}
            </button>,
          ];
        })}
      </div>
    </nav>
  );
}
