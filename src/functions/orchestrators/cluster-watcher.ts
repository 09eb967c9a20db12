import type { OrchestrationContext } from 'durable-functions';
import { type ClusterWatcherInput, WATCHER_DELAY_MS } from '../../model/orchestration';
import { MINUTE_MS } from '../../model/time';
import { call, getTime, Sleeper, sleepUntil, type Steps } from './durable';

/** Each poll adds eight events, and every replay reads them all. */
const MAX_POLLS_PER_EXECUTION = 16;
/** An event that is sent to an orchestration as it ends is lost, so this one outlasts the gaps in a series of jobs. */
const IDLE_MS = MINUTE_MS;

/**
 * One for each cluster that has jobs. Each execution begins with a poll, so a wake event that continuing as new drops
 * has told it nothing that it does not then read.
 */
export function* clusterWatcherOrchestration(context: OrchestrationContext): Steps<void> {
  const { clusterKey, firstPollAt } = context.df.getInput<ClusterWatcherInput>();
  const failures = { inARow: 0 };
  const sleeper = new Sleeper(context);
  if (firstPollAt !== undefined) yield* sleepUntil(context, firstPollAt);

  for (let polls = 0; polls < MAX_POLLS_PER_EXECUTION; polls++) {
    const result = yield* call(context, 'pollCluster', { clusterKey }, failures);
    if (!result) continue;
    const woken = yield* sleeper.sleep(result.nextPollAt ?? getTime(context) + IDLE_MS);
    if (woken) yield* sleepUntil(context, getTime(context) + WATCHER_DELAY_MS);
    else if (result.nextPollAt === null) return;
  }
  context.df.continueAsNew({ clusterKey } satisfies ClusterWatcherInput);
}
