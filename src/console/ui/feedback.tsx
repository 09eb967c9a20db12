import type { ComponentChildren, VNode } from 'preact';
import { setQuery, useAddress } from '../core/router';
import { useStore } from '../core/store';
import { toastMessage } from '../core/toast';
import { type Loaded, refreshAll } from '../core/use-query';

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

export function Notice(props: { tone: 'bad' | 'waiting' | 'busy'; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${props.tone}`} role={props.tone === 'bad' ? 'alert' : 'status'}>
      {props.children}
    </div>
  );
}

export function ProblemNotice({ problem }: Pick<Loaded<unknown>, 'problem'>): VNode | null {
  return problem ? <Notice tone="bad">{problem.detail}</Notice> : null;
}

export function Skeleton(): VNode {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

/** Renders a query's data, or its loading, failed or stale state. */
export function Await<T>(props: { query: Loaded<T>; children: (data: T) => ComponentChildren }): VNode {
  const { data, problem } = props.query;
  const { query } = useAddress();
  if (data !== undefined) {
    return (
      <>
        {/* If the whole app is unreachable, the shell shows one notice instead. */}
        {problem && problem.status !== 0 && (
          <Notice tone="waiting">This is out of date. {problem.detail}</Notice>
        )}
        {props.children(data)}
      </>
    );
  }
  if (!problem) return <Skeleton />;
  const { field } = problem;
  if (problem.status === 400 && field && query.has(field)) {
    return (
      <Empty title="A filter is not valid">
        <p>{field === 'from' || field === 'to' ? 'Correct the time above.' : problem.detail}</p>
        <button onClick={() => setQuery({ [field]: null })}>Clear that filter</button>
      </Empty>
    );
  }
  return (
    <div role="alert">
      <Empty title={problem.status === 404 ? 'Not found' : 'This could not be loaded'}>
        <p>{problem.detail}</p>
        <button onClick={refreshAll}>Try again</button>
      </Empty>
    </div>
  );
}

export function Toast(): VNode {
  return (
    <div class="toast" role="status">
      {useStore(toastMessage)}
    </div>
  );
}
