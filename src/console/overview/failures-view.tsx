import type { VNode } from 'preact';
import { api } from '../core/api';
import { links, useAddress } from '../core/router';
import { useQuery } from '../core/use-query';
import { Await, Empty } from '../ui/feedback';
import { PageHeader } from '../ui/layout';
import { FailureList } from './failure-list';

const PAGE_SIZE = 100;

export function FailuresView(): VNode {
  const cursor = useAddress().query.get('cursor');
  const query = useQuery([cursor], () => api('listFailures', { query: { cursor, limit: PAGE_SIZE } }));
  const newest = cursor && <a href={links.failures()}>Newest failures</a>;
  return (
    <>
      <PageHeader title="Failures" summary="The latest to fail first, and cancelled slices last." />
      <Await query={query}>
        {(failures) =>
          failures.items.length === 0 && !failures.next ? (
            <div class="card">
              <Empty title={cursor ? 'There are no older failures' : 'Nothing has failed'}>{newest}</Empty>
            </div>
          ) : (
            <FailureList failures={failures}>
              {(cursor || failures.next) && (
                <>
                  <span>{newest}</span>
                  {failures.next && <a href={links.failures({ cursor: failures.next })}>Older failures</a>}
                </>
              )}
            </FailureList>
          )
        }
      </Await>
    </>
  );
}
