/** HTTP to a Synapse workspace. It never retries, and it keeps to the `Retry-After` of a read. */
import * as z from 'zod';
import { JobError } from '../../model/failure';
import { type Instant, MINUTE_MS, SECOND_MS, toIso } from '../../model/time';
import type { WorkspaceState } from '../app-context';
import { ClusterError } from '../http/cluster-error';
import { oneLine, type Reply, summarise, toClusterError } from '../http/reply';
import type { Call, Transport } from '../http/transport';

const DEFAULT_RETRY_AFTER_MS = 5 * SECOND_MS;
const MAX_RETRY_AFTER_MS = 60 * MINUTE_MS;

/** The workspace has asked for no such requests before that time. */
export class ThrottledError extends JobError {
  constructor(readonly until: Instant) {
    super('ClusterUnreachable', `The workspace is limiting requests until ${toIso(until)}.`, true);
  }
}

/** The time that a 429 names. */
export function getRetryAt({ headers }: Reply, now: Instant): Instant {
  const header = headers.get('retry-after') ?? '';
  const waitMs = /^\s*\d+(\.\d+)?\s*$/.test(header) ? Number(header) * SECOND_MS : Date.parse(header) - now;
  const usableMs = Number.isNaN(waitMs) ? DEFAULT_RETRY_AFTER_MS : Math.max(waitMs, SECOND_MS);
  return now + Math.ceil(Math.min(usableMs, MAX_RETRY_AFTER_MS));
}

const message = z.object({ message: z.string().min(1) }).transform((body) => body.message);
const errorBody = z.union([
  z.object({ error: message }).transform((body) => body.error),
  z.object({ Message: z.string().min(1) }).transform((body) => body.Message),
  message,
]);

/** What an unsuccessful reply says, in one line. */
export function describeReply(reply: Reply): string {
  const text = errorBody.safeParse(reply.json).data;
  const summary = summarise(text === undefined ? reply : { ...reply, json: text });
  return oneLine(`${reply.call} answered ${reply.status}${summary ? `: ${summary}` : '.'}`);
}

export function toWorkspaceError(reply: Reply): ClusterError {
  if (reply.status !== 401 && reply.status !== 403) return toClusterError(reply);
  const fix =
    "Give the app's identity the roles Synapse Compute Operator and Synapse Artifact User, and check the workspace's firewall.";
  return new ClusterError(
    'credentials',
    `The workspace refused the app. ${fix} ${describeReply(reply)}`,
    true,
  );
}

/** The body of a successful reply, which must have the given shape. */
export function readBody<T>(reply: Reply, shape: z.ZodType<T>): T {
  const parsed = isSuccess(reply) ? shape.safeParse(reply.json) : undefined;
  if (!parsed?.success) throw toWorkspaceError(reply);
  return parsed.data;
}

export function isSuccess({ status }: Reply): boolean {
  return status >= 200 && status < 300;
}

export class Workspace {
  constructor(
    /** The development endpoint, with no slash at the end. */
    readonly url: string,
    readonly transport: Transport,
    private readonly now: () => Instant,
    readonly state: WorkspaceState,
  ) {}

  /** For any call but one that creates a job, which has a limit of its own. */
  async request(path: string, call?: Call): Promise<Reply> {
    this.checkNotThrottled();
    return this.checkReply(await this.transport.request(this.url + path, call));
  }

  checkNotThrottled(): void {
    const until = this.state.throttledUntil;
    if (until > this.now()) throw new ThrottledError(until);
  }

  checkReply(reply: Reply): Reply {
    if (reply.status !== 429) return reply;
    this.state.throttledUntil = Math.max(getRetryAt(reply, this.now()), this.state.throttledUntil);
    throw new ThrottledError(this.state.throttledUntil);
  }
}
