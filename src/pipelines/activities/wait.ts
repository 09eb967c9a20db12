import { parseInteger } from '../../model/parameter-value';
import type { WaitActivity } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import { DAY_MS, SECOND_MS } from '../../model/time';
import type { ActivityRules, Expressions } from '../activity-rules';

const MAX_SECONDS = (90 * DAY_MS) / SECOND_MS;

export function getWaitSeconds(activity: WaitActivity, expressions: Expressions): number {
  const seconds = Number(parseInteger(expressions.evaluate(activity.seconds, 'waitTimeInSeconds').value));
  if (seconds >= 0 && seconds <= MAX_SECONDS) return seconds;
  throw new JobError(
    'InvalidActivity',
    `"waitTimeInSeconds" must give a whole number from 0 to ${MAX_SECONDS}. Correct the expression, or its parameter.`,
  );
}

export const waitRules: ActivityRules<WaitActivity> = {
  type: 'Wait',

  evaluate(activity, context) {
    if (context.record.wakeAt === undefined) {
      const waitMs = getWaitSeconds(activity, context.expressions) * SECOND_MS;
      context.changeRecord({ waitMs, wakeAt: context.now + waitMs });
    }
    if (context.now >= context.record.wakeAt!) return { status: 'Succeeded' };
    return context.cancellation && { status: 'Cancelled' };
  },
};
