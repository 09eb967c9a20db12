import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiActivity, ApiRun } from '../../api/objects';
import { stringifyJson } from '../../model/json-text';
import { api } from '../core/api';
import { formatElapsed } from '../core/format';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { SegmentedControl } from '../ui/fields';
import { Card, FirstLine } from '../ui/layout';
import { StateIcon } from '../ui/states';
import { select } from './choice';
import { describeIterations } from './run-graph';

const PAGE_SIZE = 50;
const MAX_ITEM_LENGTH = 300;

/** Choosing a row shows that iteration in the graph. */
export function IterationList({
  run,
  loop,
  shown,
}: {
  run: ApiRun;
  loop: ApiActivity;
  shown?: number;
}): VNode {
  const counts = loop.iterations!;
  const [status, setStatus] = useState(counts.failed && counts.started > PAGE_SIZE ? 'Failed' : '');
  /** Of each page so far. */
  const [cursors, setCursors] = useState<string[]>([]);
  const query = { activity: loop.name, status, cursor: cursors.at(-1), limit: PAGE_SIZE };
  const page = useQuery(
    [run.runId, query],
    () => api('listIterations', { params: { id: run.runId }, query }),
    Infinity,
    [counts],
  );
  const filter = (
    <SegmentedControl
      label="Which iterations"
      value={status}
      options={[['', 'All'], 'Failed']}
      onChange={(chosen) => {
        setStatus(chosen);
        setCursors([]);
      }}
    />
  );
  const next = page.data?.next;
  return (
    <Card title="Iterations" note={describeIterations(counts)} tools={filter}>
      <Await query={page}>
        {({ items }) => (
          <div class="iterations">
            {items.length === 0 && <Empty title={next ? 'None so far' : 'There are none'} />}
            {items.map(({ iteration, item, error, ...each }) => {
              const text = item === undefined ? '' : stringifyJson(item).slice(0, MAX_ITEM_LENGTH);
              return (
                <button
                  key={iteration}
                  class="item"
                  aria-pressed={iteration === shown}
                  onClick={() => select({ activity: loop.name, iteration })}
                >
                  <StateIcon state={each.status} />
                  <strong>{iteration}</strong>
                  <code class="clip" title={text}>
                    {text}
                  </code>
                  <FirstLine text={error?.message.replace(` (iteration ${iteration})`, '')} />
                  <span class="end">{formatElapsed(each)}</span>
                </button>
              );
            })}
          </div>
        )}
      </Await>
      {(next || cursors.length > 0) && (
        <footer>
          <button aria-disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
            Earlier
          </button>
          <button aria-disabled={!next} onClick={() => next && setCursors([...cursors, next])}>
            Later
          </button>
        </footer>
      )}
    </Card>
  );
}
