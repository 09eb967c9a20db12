import type { FailActivity } from '../../model/pipeline';
import { getShown } from '../../model/run-value';
import type { Template } from '../../model/template';
import type { ActivityRules } from '../activity-rules';

/** An error is kept in the run's row. */
const MAX_LENGTH = { message: 8000, errorCode: 200 };

export const failRules: ActivityRules<FailActivity> = {
  type: 'Fail',

  evaluate(activity, { expressions }) {
    const toText = (field: keyof typeof MAX_LENGTH, template: Template): string | undefined => {
      const value = getShown(expressions.evaluate(template, field));
      return typeof value === 'string' && value.trim() !== '' ? value.slice(0, MAX_LENGTH[field]) : undefined;
    };
    const message =
      toText('message', activity.message) ??
      'The Fail activity failed, and its "message" is empty or not text.';
    const errorCode = toText('errorCode', activity.errorCode) ?? 'ErrorCodeNotString';
    return { status: 'Failed', error: { code: 'FailActivity', errorCode, message } };
  },
};
