import { evaluate, inField } from '../../expressions';
import type { FilterActivity } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import type { ActivityRules } from '../activity-rules';
import { combineValues } from '../run-values';
import { requireBoolean, requireItems } from '../typed-values';

/** Characters that the condition may handle for all items together. It keeps a Filter to some seconds. */
const MAX_WORK = 200_000_000;

export const filterRules: ActivityRules<FilterActivity> = {
  type: 'Filter',

  evaluate(activity, { expressions }) {
    const items = expressions.evaluate(activity.items, 'items');
    const condition = expressions.runScope.reveal(activity.condition);
    let work = 0;
    const onWork = (size: number): void => {
      if ((work += size) <= MAX_WORK) return;
      throw new JobError(
        'LimitExceeded',
        `"condition" handles more than ${MAX_WORK} characters for all items together. Do this work in a job.`,
      );
    };
    const { actual } = expressions;
    const isKept = requireItems(items.value).map((item, index) => {
      const scope = { ...actual, item, seed: `${actual.seed}/${index}`, onWork };
      return requireBoolean(
        'condition',
        inField(`"condition" for item ${index + 1}`, () => evaluate(condition, scope)),
      );
    });
    // The keys are Data Factory's.
    const output = combineValues([items], ([all]) => ({
      ItemsCount: isKept.length,
      FilteredItemsCount: isKept.filter(Boolean).length,
      value: Array.isArray(all) ? all.filter((_, index) => isKept[index]) : all!,
    }));
    return { status: 'Succeeded', output };
  },
};
