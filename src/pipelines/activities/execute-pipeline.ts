import type { ExecutePipelineActivity } from '../../model/pipeline';
import { findCancellation } from '../../model/run';
import { MINUTE_MS, SECOND_MS } from '../../model/time';
import type { ActivityRules } from '../activity-rules';

/** A child wakes its parent as it ends, so the parent looks only in case that event is lost. */
const LOOK_INTERVAL_MS = { least: 10 * SECOND_MS, most: 5 * MINUTE_MS };

export const executePipelineRules: ActivityRules<ExecutePipelineActivity> = {
  type: 'ExecutePipeline',
  attemptKind: 'childRun',

  getTask(_activity, state, run, { now }) {
    if (state.kind === 'due') return { step: 'startChildRun', dueAt: state.at, isPolled: false };
    const { attempt } = state;
    const cancellation = findCancellation(run, attempt);
    if (attempt.phase !== 'Submitted') {
      const waiting = cancellation ? undefined : attempt.waiting;
      return { step: 'startChildRun', dueAt: waiting?.until ?? now, isPolled: waiting !== undefined };
    }
    const { least, most } = LOOK_INTERVAL_MS;
    const waitMs = Math.min(Math.max(now - (cancellation?.at ?? attempt.startedAt), least), most);
    return {
      step: 'observeChildRun',
      dueAt: cancellation && !attempt.stopping ? now : now + waitMs,
      isPolled: true,
    };
  },
};
