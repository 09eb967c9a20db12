/** GetMetadata, Lookup, Validation, Delete and Copy. */
import type { StorageActivity } from '../../model/pipeline';
import { findCancellation } from '../../model/run';
import type { ActivityRules } from '../activity-rules';

export function storageRules(type: string): ActivityRules<StorageActivity> {
  return {
    type,
    attemptKind: 'storageCall',

    getTask(_activity, state, run, { now }) {
      if (state.kind === 'due') return { step: 'accessStorage', dueAt: state.at, isPolled: false };
      const { attempt } = state;
      const waiting = findCancellation(run, attempt) && !attempt.stopping ? undefined : attempt.waiting;
      // Every step but the first is taken within a poll, so the history is short however long it goes on.
      return { step: 'accessStorage', dueAt: waiting?.until ?? now, isPolled: true };
    },

    getPolicy: ({ policy }) => policy,
  };
}
