/** Numbers and timespans that come from expressions, and so are checked only when they are evaluated. */
import { evaluateText, parseTimespan, type Scope } from '../expressions';
import type { OnDemandClusterService } from '../model/linked-service';
import type { ActivityPolicy, JobPolicy } from '../model/pipeline';
import { JobError } from '../model/failure';
import { SECOND_MS } from '../model/time';

function refuse(field: string, expected: string): never {
  throw new JobError(
    'InvalidJob',
    `The expression in ${field} must give ${expected}. Correct it, or its parameter.`,
  );
}

function toInteger(field: string, text: string, minimum: number, maximum: number): number {
  const value = /^\s*\d+\s*$/.test(text) ? Number(text) : NaN;
  return value >= minimum && value <= maximum
    ? value
    : refuse(field, `a whole number from ${minimum} to ${maximum}`);
}

function toMilliseconds(field: string, text: string): number {
  const ms = parseTimespan(text.trim(), { overflowHours: 'hours' }) ?? -1;
  return ms >= 0 ? ms : refuse(field, 'a timespan such as 01:30:00');
}

export function resolvePolicy(
  { policyExpressions = {}, retry, timeoutMs }: ActivityPolicy,
  scope: Scope,
): JobPolicy {
  const compute = (
    key: keyof typeof policyExpressions,
    convert: (field: string, text: string) => number,
  ): number | undefined => {
    const [template, field] = [policyExpressions[key], `policy.${key}`];
    return template && convert(field, evaluateText(template, scope, field));
  };
  const attempts = compute('retry', (field, text) => toInteger(field, text, 0, 1000) + 1);
  const intervalMs = compute(
    'retryIntervalInSeconds',
    (field, text) => toInteger(field, text, 0, 86_400) * SECOND_MS,
  );
  return {
    retry: {
      ...retry,
      attemptsPerRound: attempts ?? retry.attemptsPerRound,
      intervalMs: intervalMs ?? retry.intervalMs,
    },
    timeoutMs: (compute('timeout', toMilliseconds) ?? timeoutMs) || undefined,
  };
}

/** For a linked service whose parameters have been filled in. */
export function applyClusterExpressions({
  expressions = {},
  ...service
}: OnDemandClusterService): OnDemandClusterService {
  const { clusterSize, timeToLive } = expressions;
  const { name } = service;
  return {
    ...service,
    ...(clusterSize !== undefined && { workerCount: toInteger(`${name}.clusterSize`, clusterSize, 1, 1000) }),
    ...(timeToLive !== undefined && { timeToLiveMs: toMilliseconds(`${name}.timeToLive`, timeToLive) }),
  };
}
