/** Limits that span schedules: jobs on a cluster, runs of a pipeline. */
import type { CurrentDeployment } from '../../model/deployment';
import type { Factory } from '../../model/factory';
import { isSameJson } from '../../model/json';
import { findByName, sameName } from '../../model/names';
import type { Pipeline } from '../../model/pipeline';
import type { ClusterAddress, Run } from '../../model/run';
import { OWN_WORKSPACE } from '../../model/synapse';
import { Catalog } from '../../scheduling/catalog';
import { findEventHold } from '../../scheduling/event-triggers';
import { findDeployedSchedule, findPauseReason } from '../../scheduling/snapshot';
import type { AppContext, ServiceContext } from '../../services/app-context';
import { wakeRun } from '../../services/durable/runs';
import { safeKey } from '../../store/format';
import type { SlotPool, SlotUser } from '../../store/store';

const WOKEN_AFTER_PAUSE = 10;

function findPoolLimit({ synapse }: Factory, pool: string | undefined): number | undefined {
  return pool === undefined ? undefined : findByName(synapse?.pools ?? [], pool)?.maxConcurrentJobs;
}

/** The cap that is deployed now, since it protects the cluster and not the run. */
export function findJobLimit(
  { current, factory }: ServiceContext,
  { linkedService, pool }: ClusterAddress,
): number | undefined {
  const service =
    findByName(current.factory.linkedServices, linkedService) ??
    findByName(factory.linkedServices, linkedService);
  const ofService = service && 'maxConcurrentJobs' in service ? service.maxConcurrentJobs : undefined;
  return findPoolLimit(current.factory, pool) ?? ofService;
}

/** What a cap holds for: a cluster's linked service, or one Spark pool of a Synapse workspace. */
export function getComputeName({ linkedService, pool }: ClusterAddress): string {
  if (pool === undefined) return linkedService;
  return linkedService === OWN_WORKSPACE ? `Spark pool ${pool}` : `Spark pool ${pool} of ${linkedService}`;
}

export function poolKey(kind: 'cluster' | 'pipeline', name: string): string {
  return `${kind}-${safeKey(name)}`;
}

function sameUser(a: SlotUser, b: SlotUser): boolean {
  return a.runId === b.runId && a.attemptKey === b.attemptKey;
}

/** Why a run or an attempt must wait. */
export interface WaitReason {
  reason: string;
  isPaused?: true;
}

function findUserPauseReason(
  { deployment, factory }: CurrentDeployment,
  { pausedWith }: SlotUser,
): string | undefined {
  if (!pausedWith) return undefined;
  if (pausedWith.eventTrigger) return findEventHold(deployment, pausedWith.eventTrigger, pausedWith.pipeline);
  const name = pausedWith.schedule ?? '';
  const schedule = Catalog.of(factory).findSchedule(name);
  if (!schedule && findDeployedSchedule(deployment, name)?.trigger?.started === false)
    return `The trigger of ${name} was stopped and then removed. Cancel the run, or deploy the trigger again and start it.`;
  return findPauseReason(deployment, pausedWith.pipeline, schedule);
}

function toSlotUser(run: Run, attemptKey?: string): SlotUser {
  const hasBegun = run.hasActed ?? run.attempts.some(({ claim }) => claim);
  const eventTrigger = run.event?.isRerun ? undefined : run.event?.trigger;
  const pausedWith = hasBegun
    ? undefined
    : { pipeline: run.pipeline, schedule: run.slice?.schedule, eventTrigger };
  return { runId: run.runId, attemptKey, pausedWith };
}

/**
 * Undefined once the slot is held. A run that is paused keeps its place and lets the others pass, and one that had a
 * slot already goes to the head of the queue. `queueName` completes "It is number 2 in the queue".
 */
export async function acquireSlot(
  context: ServiceContext,
  { key, limit, queueName }: { key: string; limit: number; queueName: string },
  run: Run,
  attemptKey?: string,
): Promise<WaitReason | undefined> {
  const user = toSlotUser(run, attemptKey);
  // Read afresh, so that nothing starts after a pause has been confirmed.
  const current = (await context.store.definitions.current()) ?? context.current;
  const reason = findUserPauseReason(current, user);
  const is = (other: SlotUser): boolean => sameUser(other, user);
  const countAhead = (queue: SlotUser[]): number =>
    queue.slice(0, queue.findIndex(is)).filter((other) => !findUserPauseReason(current, other)).length;
  const updated = await context.store.slotPools.update(key, (pool: SlotPool = { holders: [], queue: [] }) => {
    if (pool.holders.some(is))
      return reason
        ? { holders: pool.holders.filter((other) => !is(other)), queue: [user, ...pool.queue] }
        : pool;
    const queue = pool.queue.some(is)
      ? pool.queue.map((other) => (is(other) ? user : other))
      : [...pool.queue, user];
    if (!reason && pool.holders.length + countAhead(queue) < limit)
      return { holders: [...pool.holders, user], queue: queue.filter((other) => !is(other)) };
    return isSameJson(queue, pool.queue) ? pool : { ...pool, queue };
  });
  const { queue = [] } = updated?.value ?? {};
  if (!queue.some(is)) return undefined;
  return reason
    ? { reason, isPaused: true }
    : { reason: `It is number ${countAhead(queue) + 1} in the queue ${queueName}.` };
}

/** Until a run has sent a job or a request, a pause holds it, and so does its pipeline's concurrency. */
export async function findRunWait(
  context: ServiceContext,
  run: Run,
  { name, concurrency: limit = Infinity }: Pipeline,
): Promise<WaitReason | undefined> {
  const user = toSlotUser(run);
  if (!user.pausedWith) return undefined;
  const queueName = `of pipeline ${name}, whose concurrency is ${limit}`;
  if (run.slotPool) return acquireSlot(context, { key: run.slotPool, limit, queueName }, run);
  const reason = findUserPauseReason(context.current, user);
  return reason === undefined ? undefined : { reason, isPaused: true };
}

async function wakeUsers(context: AppContext, users: SlotUser[]): Promise<void> {
  for (const { runId } of users) {
    const run = await context.store.runs.get(runId);
    if (run) await wakeRun(context, run);
  }
}

/** Wakes the first in each queue, after a pause. Those behind them follow at their next poll at the latest. */
export async function wakeQueues(context: AppContext, pipelines: string[]): Promise<void> {
  const isResumed = ({ pausedWith }: SlotUser): boolean =>
    pipelines.some((name) => sameName(name, pausedWith?.pipeline ?? ''));
  for (const { value } of await context.store.slotPools.all())
    await wakeUsers(context, value.queue.filter(isResumed).slice(0, WOKEN_AFTER_PAUSE));
}

export async function releaseSlot(context: AppContext, key: string, user: SlotUser): Promise<void> {
  const isOther = (other: SlotUser): boolean => !sameUser(other, user);
  const updated = await context.store.slotPools.update(key, (pool) => {
    if (!pool || [...pool.holders, ...pool.queue].every(isOther)) return pool;
    return { holders: pool.holders.filter(isOther), queue: pool.queue.filter(isOther) };
  });
  // Two, because another release may have just woken the first and not yet have seen it leave the queue.
  await wakeUsers(context, updated?.value.queue.slice(0, 2) ?? []);
}
