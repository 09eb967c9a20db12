/** The batch API of one Spark pool. */
import * as z from 'zod';
import { ClusterError } from '../http/cluster-error';
import { MAX_LIST_BYTES } from '../http/transport';
import { type Session, sessionShape } from './session';
import { describeReply, isSuccess, readBody, toWorkspaceError, type Workspace } from './workspace';

/** Synapse's default and its maximum. A shorter page is the last. */
export const PAGE_SIZE = 20;

const pageShape = z.object({ total: z.int(), sessions: z.array(sessionShape).nullish() });

const RESULTS: Record<string, BatchResult | undefined> = {
  succeeded: 'Succeeded',
  failed: 'Failed',
  cancelled: 'Cancelled',
};

type BatchResult = 'Succeeded' | 'Failed' | 'Cancelled';

/** Undefined while it has not ended. `state` cannot tell: it is `error` for a batch that was cancelled in the queue. */
export function getResult({ result }: Session): BatchResult | undefined {
  const key = result?.toLowerCase() ?? '';
  return Object.hasOwn(RESULTS, key) ? RESULTS[key] : undefined;
}

export class BatchClient {
  readonly path: string;

  constructor(
    readonly workspace: Workspace,
    readonly pool: string,
  ) {
    this.path = `/livyApi/versions/2019-11-01-preview/sparkPools/${encodeURIComponent(pool)}/batches`;
  }

  /** Null where the workspace does not know it. */
  async get(id: number): Promise<Session | null> {
    const reply = await this.workspace.request(`${this.path}/${id}?detailed=true`);
    return reply.status === 404 ? null : readBody(reply, sessionShape);
  }

  /** The pool's batches from a position in its list, oldest first. Without details a batch has no name. */
  async listPage(from: number, detail: 'detailed' | 'brief'): Promise<Session[]> {
    const query = `from=${from}&size=${PAGE_SIZE}${detail === 'detailed' ? '&detailed=true' : ''}`;
    const reply = await this.workspace.request(`${this.path}?${query}`, { maxBytes: MAX_LIST_BYTES });
    if (reply.status === 404 || reply.status === 400)
      throw new ClusterError(
        'misconfigured',
        `The batches of Spark pool ${this.pool} cannot be listed. Check that the workspace has a pool of that name. ${describeReply(reply)}`,
      );
    return readBody(reply, pageShape).sessions ?? [];
  }

  /** Asks; only a later look confirms. The batch stays in the list. */
  async cancel(id: number): Promise<void> {
    const reply = await this.workspace.request(`${this.path}/${id}`, { method: 'DELETE' });
    if (!isSuccess(reply)) throw toWorkspaceError(reply);
  }
}
