/** What a job or a web call would send, with placeholders for what is unknown. */
import { stringifyJson } from '../model/json-text';
import type { LinkedServiceRef } from '../model/linked-service';
import type { ActivityPolicy, SparkActivity, SparkJob, WebCallActivity } from '../model/pipeline';
import { getShown } from '../model/run-value';
import { hasSecretMarker } from '../model/secrets';
import { literal, type Template } from '../model/template';
import { MASK } from '../secrets/masker';
import { sparkRules } from './activities/spark';
import { resolvePolicy } from './computed-settings';
import { toJobError } from './job-errors';
import type { PlannedActivity } from './plan-entries';
import type { PlanExpressions } from './plan-expressions';
import { resolveWebCall } from './web-request';

type PlannedRequest = Pick<PlannedActivity, 'request' | 'warnings'>;

/** For a setting that is only checked, and is not part of the request. */
function keepIfKnown(template: Template | undefined, expressions: PlanExpressions): Template | undefined {
  return template && !expressions.findUnknownChoice(template) ? template : undefined;
}

export function withKnownPolicy<T extends ActivityPolicy>(policy: T, expressions: PlanExpressions): T {
  const known = Object.entries(policy.policyExpressions ?? {}).filter(([, each]) =>
    keepIfKnown(each, expressions),
  );
  return { ...policy, policyExpressions: Object.fromEntries(known) };
}

function fillReference(reference: LinkedServiceRef, expressions: PlanExpressions): LinkedServiceRef {
  return { ...reference, parameters: expressions.fillAll(reference.parameters ?? {}) };
}

export function planJob(activity: SparkActivity, expressions: PlanExpressions): PlannedRequest {
  const { job } = activity;
  const { actual, masked, runScope } = expressions.scope;
  const filled: SparkJob = {
    ...withKnownPolicy(job, expressions),
    storage: fillReference(job.storage, expressions),
    rootPath: expressions.fill(job.rootPath),
    entryFilePath: expressions.fill(job.entryFilePath),
    className: job.className && expressions.fill(job.className),
    proxyUser: job.proxyUser && expressions.fill(job.proxyUser),
    arguments: job.arguments.map((each) => expressions.fill(each)),
    sparkConfig: expressions.fillAll(job.sparkConfig),
  };
  const plan = (changes: Partial<SparkJob>): PlannedRequest =>
    sparkRules.plan!({ ...activity, job: { ...filled, ...changes } }, runScope.factory, actual, masked);
  try {
    return plan({});
  } catch (error) {
    toJobError(error);
    // The fault may be a token's, as where it stands for a storage account. Any other is thrown again.
    return plan({
      rootPath: expressions.fillWhole(job.rootPath, 'rootPath'),
      entryFilePath: expressions.fillWhole(job.entryFilePath, 'entryFilePath'),
    });
  }
}

function withKnownSettings(activity: WebCallActivity, expressions: PlanExpressions): WebCallActivity {
  switch (activity.kind) {
    case 'web':
      return {
        ...activity,
        requestTimeout: keepIfKnown(activity.requestTimeout, expressions),
        attachments: keepIfKnown(activity.body, expressions) && activity.attachments,
      };
    case 'webHook':
      return { ...activity, callbackTimeout: keepIfKnown(activity.callbackTimeout, expressions) };
    case 'azureFunction':
      return {
        ...activity,
        service: fillReference(activity.service, expressions),
        functionName: expressions.fill(activity.functionName),
      };
  }
}

/** Takes the place of an address whose form cannot be checked. */
const ANY_URL = literal('https://unknown.invalid/');

export function planWebCall(activity: WebCallActivity, expressions: PlanExpressions): PlannedRequest {
  const { scope } = expressions;
  const { policy, headers, body } = activity;
  resolvePolicy(withKnownPolicy(policy, expressions), scope.actual);
  const call = { ...withKnownSettings(activity, expressions) };
  const unchecked: Record<string, unknown> = {};
  const show = (template: Template, field: string): void => {
    unchecked[field] = getShown(scope.evaluate(expressions.fill(template), field, policy.secureInput));
  };
  const isUnchecked = (template: Template): boolean =>
    template.kind === 'literal'
      ? hasSecretMarker(stringifyJson(template.value))
      : !keepIfKnown(template, expressions);
  if ('url' in call && isUnchecked(call.url)) {
    show(call.url, 'url');
    call.url = ANY_URL;
  }
  if (headers && isUnchecked(headers)) {
    show(headers, 'headers');
    call.headers = undefined;
  }
  call.body = body && expressions.fill(body);
  const shown = { ...resolveWebCall(call, scope).shown, ...unchecked };
  return { request: policy.secureInput ? { ...shown, url: MASK, headers: MASK, body: MASK } : shown };
}
