/** WebActivity, WebHook and AzureFunctionActivity. */
import type { WebCallActivity } from '../../model/pipeline';
import { findCancellation } from '../../model/run';
import type { ActivityRules } from '../activity-rules';

export function webCallRules(type: string): ActivityRules<WebCallActivity> {
  return {
    type,
    attemptKind: 'webCall',

    getTask(_activity, state, run, { now }) {
      if (state.kind === 'due') return { step: 'callWeb', dueAt: state.at, isPolled: false };
      const { attempt } = state;
      // A request that is on its way is given up by the execution that sends it.
      const waiting =
        findCancellation(run, attempt) && attempt.phase !== 'Claimed' ? undefined : attempt.waiting;
      return attempt.phase === 'Prepared'
        ? { step: 'callWeb', dueAt: waiting?.until ?? now, isPolled: waiting !== undefined }
        : { step: 'observeWebCall', dueAt: waiting?.until ?? now, isPolled: true };
    },

    getPolicy: ({ policy }) => policy,
  };
}
