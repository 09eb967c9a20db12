import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import type { AppStatus } from '../api/objects';
import { AuthorView } from './author/author-view';
import { api, toProblem } from './core/api';
import { formatCount, plural } from './core/format';
import { forgetKeys, keyPrompt, keys } from './core/keys';
import { links, useAddress } from './core/router';
import { persistentStore, useStore } from './core/store';
import { useQuery } from './core/use-query';
import { GraphView } from './graph/graph-view';
import { FailuresView } from './overview/failures-view';
import { OverviewView } from './overview/overview-view';
import { PipelineView } from './pipelines/pipeline-view';
import { PipelinesView } from './pipelines/pipelines-view';
import { RunView } from './run/run-view';
import { RunsView } from './run/runs-view';
import { SliceView } from './run/slice-view';
import { ScheduleView } from './schedule/schedule-view';
import { Empty, Notice, Toast } from './ui/feedback';
import { KeyDialog } from './ui/key-dialog';
import { StateIcon } from './ui/states';

const SECTIONS = [
  { name: 'Overview', link: links.overview(), owns: [undefined, 'schedules'] },
  { name: 'Failures', link: links.failures(), owns: ['failures'] },
  { name: 'Runs', link: links.runs(), owns: ['runs'] },
  { name: 'Pipelines', link: links.pipelines(), owns: ['pipelines'] },
  { name: 'Diagram', link: links.graph(), owns: ['graph'] },
  { name: 'Author', link: links.author(), owns: ['author'] },
];

const theme = persistentStore('localStorage', 'sparkslice.theme');

function viewAt(parts: string[]): VNode {
  const [section, name, below, start] = parts;
  if (section === undefined) return <OverviewView />;
  if (section === 'schedules' && name && parts.length === 2) return <ScheduleView name={name} />;
  if (section === 'schedules' && name && below === 'slices' && start)
    return <SliceView name={name} start={start} />;
  if (section === 'runs') return name ? <RunView id={name} /> : <RunsView />;
  if (section === 'pipelines') return name ? <PipelineView name={name} /> : <PipelinesView />;
  if (section === 'failures') return <FailuresView />;
  if (section === 'graph') return <GraphView />;
  if (section === 'author') return <AuthorView />;
  return (
    <Empty title="There is no such page">
      <a href={links.overview()}>Go to the overview</a>
    </Empty>
  );
}

function View({ parts }: { parts: string[] }): VNode {
  const [error] = useErrorBoundary() as [unknown, unknown];
  if (!error) return viewAt(parts);
  return (
    <Notice tone="bad">This view failed: {toProblem(error).detail} Reload the page to try again.</Notice>
  );
}

function ThemeButton(): VNode {
  const chosen = useStore(theme);
  useLayoutEffect(() => {
    document.documentElement.style.colorScheme = chosen ?? '';
  }, [chosen]);
  const toggle = (): void => {
    const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
    const next = (chosen ?? system) === 'dark' ? 'light' : 'dark';
    theme.set(next === system ? null : next);
  };
  return (
    <button class="plain" onClick={toggle} aria-label="Switch between light and dark" title="Light or dark">
      <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.6" />
        <path d="M8 1.4a6.6 6.6 0 0 1 0 13.2z" fill="currentColor" />
      </svg>
    </button>
  );
}

function TopBar({ section, status }: { section?: string; status?: AppStatus }): VNode {
  return (
    <header class="top-bar">
      <span class="brand">
        <svg viewBox="0 0 16 16" aria-hidden="true">
          <path d="M1 9h3.6v6H1zM6.2 5h3.6v10H6.2zM11.4 1H15v14h-3.6z" />
        </svg>
        sparkslice
      </span>
      <nav aria-label="Sections">
        {SECTIONS.map(({ name, link, owns }) => (
          <a key={name} href={link} aria-current={owns.includes(section) ? 'page' : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <div class="row">
        {status && status.failures > 0 && (
          <a class="pulse" href={links.failures()}>
            <StateIcon state="Failed" /> {plural(status.failures, 'failure')}
          </a>
        )}
        {status && status.running > 0 && (
          <a class="pulse" href={links.overview()}>
            <StateIcon state="InProgress" /> {formatCount(status.running)} running
          </a>
        )}
        <span class="muted zone">Times in UTC</span>
        <ThemeButton />
        {useStore(keys.function) !== null && (
          <button class="plain" onClick={forgetKeys}>
            Forget key
          </button>
        )}
      </div>
    </header>
  );
}

function focusSearchOnSlash(event: KeyboardEvent): void {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || !search || (event.target as Element).closest('input, textarea, select, dialog'))
    return;
  event.preventDefault();
  search.focus();
}

addEventListener('keydown', focusSearchOnSlash);

export function Shell(): VNode {
  const { parts } = useAddress();
  const prompt = useStore(keyPrompt);
  const status = useQuery([], () => api('getStatus'));
  const main = useRef<HTMLElement>(null);
  const page = JSON.stringify(parts);
  const firstPage = useRef(true);
  // As after a real navigation, a screen reader and the Tab key start again from the new content.
  useEffect(() => {
    if (!firstPage.current) main.current?.focus({ preventScroll: true });
    firstPage.current = false;
  }, [page]);
  return (
    <>
      <button class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <TopBar section={parts[0]} status={status.data} />
      <main ref={main} tabIndex={-1} class="stack">
        {status.data && status.problem && (
          <Notice tone="waiting">
            {status.problem.detail} What you see may be out of date; the page keeps trying.
          </Notice>
        )}
        <View key={page} parts={parts} />
      </main>
      {prompt && <KeyDialog key={prompt} prompt={prompt} />}
      <Toast />
    </>
  );
}
