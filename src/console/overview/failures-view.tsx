import type { VNode } from 'preact';
import { api } from '../core/api';
import { links, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { PageHeader, Pager } from '../ui/layout';
import { FailureList } from './failure-list';

const PAGE_SIZE = 100;

export function FailuresView(): VNode {
  const cursor = useAddress().query.get('cursor');
  const query = useQuery([cursor], () => api('listFailures', { query: { cursor, limit: PAGE_SIZE } }));
  return (
    <>
      <PageHeader title="Failures" summary="The latest to fail first, and cancelled slices last." />
      <Await query={query}>
        {(failures) => {
          const pager = <Pager noun="failures" next={failures.next} getLink={links.failures} />;
          if (failures.items.length > 0 || failures.next)
            return <FailureList failures={failures}>{pager}</FailureList>;
          return (
            <div class="card">
              <Empty title={cursor ? 'There are no older failures' : 'Nothing has failed'} />
              {pager}
            </div>
          );
        }}
      </Await>
    </>
  );
}
