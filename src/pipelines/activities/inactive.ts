import type { InactiveActivity } from '../../model/pipeline';
import type { Failure } from '../../model/failure';
import type { ActivityRules } from '../activity-rules';

export const inactiveRules: ActivityRules<InactiveActivity> = {
  type: 'Inactive',

  getEnding({ name, markAs }) {
    const error: Failure = { code: 'InactiveActivity', message: `${name} is inactive and marked as Failed.` };
    return {
      kind: 'ended',
      status: markAs,
      error: markAs === 'Failed' ? error : undefined,
      isInactive: true,
    };
  },
};
