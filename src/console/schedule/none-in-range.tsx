import type { VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { api } from '../core/api';
import { formatMinute } from '../core/format';
import { links, setQuery, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { getStateLabel, type SliceStateName } from '../ui/states';

/** Leads to the latest slice in that state. Where the address asks for no particular range, it goes there at once. */
export function NoneInRange({ name, state }: { name: string; state: SliceStateName }): VNode {
  const { query } = useAddress();
  const found = useQuery([name, state], () =>
    api('listSlices', { params: { name }, query: { state, order: 'newest', limit: 1, outcomes: 'false' } }),
  );
  const latest = found.data?.items[0];
  const view = latest && { state, to: latest.end, selected: latest.start };
  const hasRange = ['last', 'from', 'to'].some((key) => query.has(key));
  useLayoutEffect(() => {
    if (view && !hasRange) setQuery(view);
  }, [latest?.start, hasRange]);
  return (
    <Await query={found}>
      {() => (
        <Empty title={`No slice in this range is ${getStateLabel(state).toLowerCase()}`}>
          {latest && (
            <a href={links.schedule(name, view)}>Show the latest one, of {formatMinute(latest.start)}</a>
          )}
        </Empty>
      )}
    </Await>
  );
}
