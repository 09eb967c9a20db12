/** Sends the one request that creates a batch or a notebook run, within the workspace's limit on creations. */
import { JobError } from '../../model/failure';
import { type Instant, SECOND_MS, toIso } from '../../model/time';
import { maskError, type ServiceContext } from '../app-context';
import { catchClusterError, ClusterError } from '../http/cluster-error';
import { NotSentError } from '../http/exchange';
import type { Reply } from '../http/reply';
import type { SubmitResult } from '../job-service';
import { describeReply, getRetryAt, toWorkspaceError, type Workspace } from './workspace';

/** Two a second, with a margin for requests that are delayed on their way. */
const CREATION_INTERVAL_MS = 600;
const MIN_SPAN_OF_THREE_MS = 1100;
/** An attempt whose turn is further off gives up its claim and waits, which costs no execution time. */
const MAX_SLEEP_MS = 5 * SECOND_MS;
/** The recorded replies took five or six seconds. */
const CREATE_DEADLINE_MS = 120 * SECOND_MS;

export interface Creation {
  method: 'POST' | 'PUT';
  path: string;
  body: object;
  /** Undefined for a reply that leaves it open whether a job was created. */
  readReply(reply: Reply): SubmitResult | undefined;
}

/** When to try again, unless the job may be sent now. */
async function waitForTurn(context: ServiceContext, url: string): Promise<Instant | undefined> {
  const { synapseCreations } = context.store;
  const maxWaitMs = Math.min(MAX_SLEEP_MS, context.settings.quietPeriodMs / 4);
  const turn = await synapseCreations.reserve(url, context.now, CREATION_INTERVAL_MS, maxWaitMs);
  if (!turn.isReserved) return turn.at;
  if (turn.at <= context.now()) return undefined;
  await context.sleep(turn.at - context.now());
  // An earlier turn may have been answered with 429 meanwhile.
  const blockedUntil = await synapseCreations.getBlockedUntil(url);
  return blockedUntil > context.now() ? blockedUntil : undefined;
}

/** A slow storage call or a busy process can make turns fall together, so this process also counts what it sends. */
async function keepDistance({ now, sleep }: ServiceContext, { state }: Workspace): Promise<void> {
  const getWaitMs = (): number => (state.sentAt.at(-2) ?? -Infinity) + MIN_SPAN_OF_THREE_MS - now();
  while (getWaitMs() > 0) await sleep(getWaitMs());
  state.sentAt = [...state.sentAt.slice(-1), now()];
}

function lostReply(why: string): SubmitResult {
  return { kind: 'unknown', warning: `The reply to the submission was lost: ${why}` };
}

/** It never throws. */
export async function createJob(
  context: ServiceContext,
  workspace: Workspace,
  { method, path, body, ...creation }: Creation,
): Promise<SubmitResult> {
  const { url, transport } = workspace;
  try {
    const until = await waitForTurn(context, url);
    if (until !== undefined)
      return {
        kind: 'throttled',
        until,
        reason: 'It waits its turn, since the workspace limits how fast jobs are created.',
      };
  } catch (error) {
    return { kind: 'notSent', error: new JobError('StorageUnavailable', maskError(context, error), true) };
  }
  await keepDistance(context, workspace);
  const call = { method, body, isSentOnce: true, deadlineMs: CREATE_DEADLINE_MS };
  const reply = await catchClusterError(transport.request(url + path, call));
  if (reply instanceof NotSentError) return { kind: 'notSent', error: reply };
  if (reply instanceof ClusterError) return lostReply(reply.message);
  if (reply.status === 401 || reply.status === 403)
    return { kind: 'notSent', error: toWorkspaceError(reply) };
  if (reply.status !== 429) return creation.readReply(reply) ?? lostReply(describeReply(reply));
  const until = getRetryAt(reply, context.now());
  // Where that cannot be stored, each other job gets a 429 of its own.
  await context.store.synapseCreations.block(url, until).catch(() => undefined);
  const reason = `The workspace is limiting new jobs until ${toIso(until)}. ${describeReply(reply)}`;
  return { kind: 'throttled', until, reason };
}
