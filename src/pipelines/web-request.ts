/** A web activity's request with its expressions evaluated. A plan and a real run both come through here. */
import { isArrayOrObject, type Json, toObject } from '../model/json';
import { parseJson, stringifyJson } from '../model/json-text';
import type { AzureFunctionService } from '../model/linked-service';
import { toParameterText } from '../model/parameter-value';
import type { AzureFunctionActivity, WebCallActivity } from '../model/pipeline';
import { JobError } from '../model/failure';
import { combineOrigins, getShown, type Origin, type RunValue } from '../model/run-value';
import type { Template } from '../model/template';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../model/time';
import { isHttp } from '../model/urls';
import type { WebMethod } from '../model/web';
import { MASK } from '../secrets/masker';
import { isSecretName } from '../secrets/names';
import type { ActivityScope } from './activity-scope';
import { bindService, findService } from './linked-services';
import { refuseType, requireTimespan } from './typed-values';

/** Data Factory allows ten minutes, but the activity function that waits must end within the host's ten. */
const MAX_RESPONSE_WAIT_MS = 7 * MINUTE_MS;
const FUNCTION_RESPONSE_WAIT_MS = 230 * SECOND_MS;
const MAX_ASYNC_WAIT_MS = 7 * DAY_MS;
export const MAX_CALLBACK_WAIT_MS = 90 * DAY_MS;
/** Data Factory's error code. */
const WRONG_TYPE = '2105';

export interface ResolvedWebCall {
  method: WebMethod;
  url: URL;
  headers: Record<string, string>;
  body?: Json;
  /** Without any secret. */
  shown: { method: WebMethod; url: string; headers: Json; body?: Json };
  /** Who could choose its host; absent where the definitions fix that. */
  hostChosenBy?: Origin;
  /** Apart from its login, it holds a secret that whoever started the run did not give. */
  holdsSecret: boolean;
  responseTimeoutMs: number;
  /** How long it then waits for a callback, or polls after a 202. */
  completionTimeoutMs: number;
  functionApp?: AzureFunctionService;
}

/** Text that holds a JSON object counts as one. */
export function toJsonObject(value: Json | undefined): Record<string, Json> | undefined {
  try {
    const parsed = typeof value === 'string' ? parseJson(value) : value;
    return isArrayOrObject(parsed) && !Array.isArray(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** The body with more members, such as a WebHook's `callBackUri`. */
export function extendBody(body: Json | undefined, members: Record<string, Json>): Json {
  const object = body === undefined || body === null || body === '' ? {} : toJsonObject(body);
  if (!object)
    return refuseType(
      'body',
      'a JSON object',
      body!,
      'Members are added to it, so write it as {...}.',
      WRONG_TYPE,
    );
  return toObject([...Object.entries(object), ...Object.entries(members)]);
}

export function toBodyText(body: Json | undefined): string | undefined {
  return body === undefined || body === null
    ? undefined
    : typeof body === 'string'
      ? body
      : stringifyJson(body);
}

function parseUrl(field: string, text: Json): URL {
  const url = typeof text === 'string' && URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
  if (url && isHttp(url)) return url;
  throw new JobError(
    'InvalidActivity',
    `"${field}" does not give an http or https address. Correct it, or its parameter.`,
  );
}

type Address = Pick<ResolvedWebCall, 'url' | 'hostChosenBy' | 'holdsSecret' | 'functionApp'> & {
  shown: string;
};

function resolveUrl(template: Template, scope: ActivityScope, isSecure: boolean): Address {
  const text = scope.evaluate(template, 'url', isSecure);
  const url = parseUrl('url', text.value);
  const [definedOrigin] =
    /^\s*https?:\/\/[^/?#\\]+(?=[/?#])/i.exec(scope.evaluateDefinedStart(template, 'url')) ?? [];
  const isFixed =
    definedOrigin !== undefined &&
    URL.canParse(definedOrigin) &&
    new URL(definedOrigin).origin === url.origin;
  return {
    url,
    shown: toParameterText(getShown(text)),
    hostChosenBy: isFixed ? undefined : text.origin,
    // An address that a service gave, such as a web hook's from Key Vault, brings its own secret.
    holdsSecret: text.origin !== 'service' && scope.holdsStoredSecret(template, 'url', text),
  };
}

function resolveFunctionUrl(
  { service, functionName, policy }: AzureFunctionActivity,
  scope: ActivityScope,
): Address {
  const given = Object.entries(service.parameters ?? {}).map(
    ([name, template]) => [name, scope.evaluate(template, `${service.name}.${name}`)] as const,
  );
  const defined = findService(scope.runScope.factory, service.name, 'azureFunction');
  const bind = (pick: (value: RunValue) => Json): AzureFunctionService =>
    bindService(defined, Object.fromEntries(given.map(([name, value]) => [name, pick(value)])));
  const functionApp = bind(({ value }) => value);
  const name = scope.evaluate(functionName, 'functionName', policy.secureInput);
  if (typeof name.value !== 'string' || name.value.trim() === '')
    throw new JobError(
      'InvalidActivity',
      '"functionName" must give the name of a function. Correct it, or its parameter.',
      false,
      '3607',
    );
  const join = (appUrl: string, path: Json): string =>
    `${appUrl.replace(/\/+$/, '')}/api/${toParameterText(path).trim().replace(/^\//, '')}`;
  const hidesApp = given.some(([, { secure }]) => secure) && defined.url !== functionApp.url;
  return {
    functionApp,
    url: parseUrl('functionAppUrl', join(functionApp.url, name.value)),
    shown: join(hidesApp ? MASK : functionApp.url, getShown(name)),
    hostChosenBy:
      defined.url === functionApp.url ? undefined : combineOrigins(given.map(([, { origin }]) => origin)),
    holdsSecret: scope.holdsStoredSecret(functionName, 'functionName', name),
  };
}

function toHeaders(value: Json | undefined): Record<string, string> {
  const object = value === undefined || value === null || value === '' ? {} : toJsonObject(value);
  if (!object)
    return refuseType('headers', 'an object', value!, 'Write it as {"Name": "value"}.', WRONG_TYPE);
  const given = Object.entries(object).filter(([, text]) => text !== null);
  return Object.fromEntries(given.map(([name, text]) => [name, toParameterText(text)]));
}

function resolveTimeouts(
  activity: WebCallActivity,
  scope: ActivityScope,
): [response: number, completion: number] {
  const read = (
    template: Template | undefined,
    field: string,
    maximum: { ms: number; text: string },
  ): number => (template ? requireTimespan(field, scope.evaluate(template, field).value, maximum) : 0);
  switch (activity.kind) {
    case 'web': {
      const ms = read(activity.requestTimeout, 'httpRequestTimeout', {
        ms: 10 * MINUTE_MS,
        text: '10 minutes',
      });
      return [Math.min(ms || MINUTE_MS, MAX_RESPONSE_WAIT_MS), MAX_ASYNC_WAIT_MS];
    }
    case 'webHook':
      return [
        MINUTE_MS,
        read(activity.callbackTimeout, 'timeout', { ms: MAX_CALLBACK_WAIT_MS, text: '90 days' }) ||
          10 * MINUTE_MS,
      ];
    case 'azureFunction':
      return [FUNCTION_RESPONSE_WAIT_MS, 0];
  }
}

export function resolveWebCall(activity: WebCallActivity, scope: ActivityScope): ResolvedWebCall {
  const { method, policy } = activity;
  const address =
    activity.kind === 'azureFunction'
      ? resolveFunctionUrl(activity, scope)
      : resolveUrl(activity.url, scope, policy.secureInput);
  const [headers, body] = (['headers', 'body'] as const).map((field) => {
    const template = activity[field];
    const result = template && scope.evaluate(template, field, policy.secureInput);
    return result && { ...result, holdsSecret: scope.holdsStoredSecret(template, field, result) };
  });
  const attachments = activity.kind === 'web' ? activity.attachments : undefined;
  const headerValues = toHeaders(headers?.value);
  const hasLoginHeader = headers?.origin !== 'caller' && Object.keys(headerValues).some(isSecretName);
  const [responseTimeoutMs, completionTimeoutMs] = resolveTimeouts(activity, scope);
  return {
    ...address,
    method,
    headers: headerValues,
    body: attachments ? extendBody(body?.value, scope.runScope.reveal(attachments)) : body?.value,
    shown: {
      method,
      url: address.shown,
      headers: headers ? getShown(headers) : {},
      body: body && getShown(body),
    },
    holdsSecret:
      [address, headers, body].some((each) => each?.holdsSecret) || hasLoginHeader || !!attachments,
    responseTimeoutMs,
    completionTimeoutMs,
  };
}
