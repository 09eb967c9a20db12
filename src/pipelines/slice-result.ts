import type { Factory } from '../model/factory';
import type { Claim, SliceStatus } from '../model/ledger';
import type { Pipeline } from '../model/pipeline';
import { toFailedSubstate } from '../model/failure';
import type { Run } from '../model/run';
import { Catalog } from '../scheduling/catalog';
import { ActivityGraph } from './activity-graph';
import { getRules } from './activity-kinds';
import { getWindowProducer } from './secure-scope';

/** A container or a child pipeline has no such policy, so an unknown outcome inside one always waits for a person. */
function mayRetryUnknownOutcomes(run: Run, pipeline: Pipeline): boolean {
  const graph = new ActivityGraph(run, pipeline);
  return graph.listOuterActivities().every((id) => {
    const [activity, state] = [graph.getActivity(id), graph.getState(id)];
    const isUnknown = state.kind === 'ended' && state.error?.code === 'OutcomeUnknown';
    return !isUnknown || getRules(activity).getPolicy?.(activity).retry.retryUnknownOutcome === true;
  });
}

/** Whether a slice whose run has failed is tried again. `factory` is the run's own version. */
export function getStatusAfterFailure(
  factory: Factory,
  run: Run,
  { status, error, endedAt }: NonNullable<Run['result']>,
  claim: Claim,
): SliceStatus {
  const catalog = Catalog.of(factory);
  const schedule = catalog.findSchedule(claim.schedule);
  const runRetry = schedule && getWindowProducer(schedule, claim).runRetry;
  const isAllowed =
    error?.code !== 'OutcomeUnknown' || mayRetryUnknownOutcomes(run, catalog.pipeline(run.pipeline));
  if (status === 'Failed' && !run.cancel && isAllowed && runRetry && claim.tries < runRetry.count)
    return { state: 'Pending', tries: claim.tries + 1, notBefore: endedAt + runRetry.intervalMs };
  return { state: 'Failed', by: 'run', substate: toFailedSubstate(error) };
}
