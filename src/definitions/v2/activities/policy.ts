import type { z } from 'zod';
import type { ActivityPolicy, RetryPolicy, WebActivity } from '../../../model/pipeline';
import { SECOND_MS } from '../../../model/time';
import { isEmpty } from '../../objects';
import type { Place } from '../../place';
import { controlPolicy, webPolicy } from '../../shapes/activities';
import { parseBoolean, parseNumber } from '../../shapes/fields';
import { read, splitExpressions, unwrapValue } from '../../shapes/read';
import { activityPolicy } from '../../shapes/v2';
import { readTemplate, type TemplateRules } from '../../templates';

export const ONE_ATTEMPT: RetryPolicy = {
  attemptsPerRound: 1,
  intervalMs: 0,
  rounds: 1,
  roundIntervalMs: 0,
  retryUnknownOutcome: false,
};

/** The policy of an activity that has attempts. */
export function readPolicy(
  activity: Place,
  rules: TemplateRules,
  shape: z.ZodType<z.infer<typeof activityPolicy>> = activityPolicy,
): ActivityPolicy | undefined {
  const { rest, expressions } = splitExpressions(activity.at('policy'), [
    'timeout',
    'retry',
    'retryIntervalInSeconds',
  ]);
  const policy = read(rest, shape);
  const computed = expressions.map(([key, each]) => [key, readTemplate(each, rules, 'trimmed')] as const);
  if (!policy) return undefined;
  return {
    retry: {
      ...ONE_ATTEMPT,
      attemptsPerRound: policy.retry + 1,
      intervalMs: policy.retryIntervalInSeconds * SECOND_MS,
      retryUnknownOutcome: policy.retryUnknownOutcome,
    },
    timeoutMs: policy.timeout || undefined,
    policyExpressions: computed.length > 0 ? Object.fromEntries(computed) : undefined,
    secureInput: policy.secureInput,
  };
}

export function readWebPolicy(activity: Place, rules: TemplateRules): WebActivity['policy'] | undefined {
  const policy = readPolicy(activity, rules, webPolicy);
  const secureOutput =
    parseBoolean(unwrapValue(activity.at('policy', 'secureOutput').value) ?? null) ?? false;
  return policy && { ...policy, secureOutput };
}

/** The policy of an activity that runs once. */
export function readControlPolicy(activity: Place): { secureInput: boolean; secureOutput: boolean } {
  const { secureInput = false, secureOutput = false } = read(activity.at('policy'), controlPolicy) ?? {};
  const retry = activity.at('policy', 'retry');
  if (!isEmpty(retry.value) && parseNumber(retry.value ?? 0) !== 0)
    retry.warn('"retry" is ignored: this type of activity is never tried again. Remove it.');
  return { secureInput, secureOutput };
}

/** For the types of activity that have no policy in Data Factory either. */
export function checkUnusedPolicy(activity: Place): void {
  for (const [key, isSet] of Object.entries(readControlPolicy(activity))) {
    if (!isSet) continue;
    activity
      .at('policy', key)
      .warn(
        `"${key}" is ignored on this type of activity. To mask a value, set it on the activity that gives the value, or use a SecureString.`,
      );
  }
}
