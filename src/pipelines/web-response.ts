/** What a response, or a WebHook's callback, makes of a web activity. The keys and error codes are Data Factory's. */
import { MAX_NESTING } from '../expressions';
import { type Json, nestsDeeperThan, toObject } from '../model/json';
import { stringifyJson } from '../model/json-text';
import { sameName } from '../model/names';
import { toParameterText } from '../model/parameter-value';
import type { WebCallActivity, WebHookActivity } from '../model/pipeline';
import type { Failure } from '../model/failure';
import { combineOrigins, getShown, type RunValue } from '../model/run-value';
import { SECOND_MS } from '../model/time';
import { isKeyVaultHost } from '../model/urls';
import { MASK, type Masker } from '../secrets/masker';
import type { Ending } from './attempts';
import { combineValues, toRunValue } from './run-values';
import { type ResolvedWebCall, toJsonObject } from './web-request';

const MAX_QUOTED_LENGTH = 1000;

export interface WebReply {
  status: number;
  headers: Record<string, string>;
  body: string;
  url: URL;
}

export interface WebEnding extends Ending {
  output?: RunValue;
}

export function findMember<T>(object: Record<string, T> | undefined, name: string): T | undefined {
  return Object.entries(object ?? {}).find(([key]) => sameName(key, name))?.[1];
}

export function failCall(errorCode: string, message: string): Ending {
  return { status: 'Failed', error: { code: 'WebCallFailed', errorCode, message } };
}

/** An object that is too deep for an expression to read stays text. */
function parseObject(text: string): Record<string, Json> | undefined {
  const object = toJsonObject(text);
  return object && nestsDeeperThan(object, MAX_NESTING - 2) ? undefined : object;
}

/** A list stays text, but the members of its objects may be named like secrets all the same. */
function findSecretsInList(body: string, masker: Masker): RunValue['secure'] {
  const list = body.trimStart().startsWith('[') ? parseObject(`{"list": ${body}}`)?.list : undefined;
  const secure = list === undefined ? undefined : toRunValue(list, list, masker).secure;
  return secure && { ...secure, shown: stringifyJson(secure.shown) };
}

/** A body that is not a JSON object is the member `Response`. What Key Vault answers is always a secret. */
function toOutput(
  { policy }: WebCallActivity,
  call: ResolvedWebCall,
  { status, headers, body, url }: WebReply,
  durationMs: number,
  masker: Masker,
): { output: RunValue; shownBody: string } {
  const isSecure = policy.secureOutput || (status < 300 && [url, call.url].some(isKeyVaultHost));
  const origin = combineOrigins(['service', call.hostChosenBy]);
  const parsed = parseObject(body) ?? body;
  const content = toRunValue(parsed, isSecure ? MASK : parsed, masker, origin);
  if (!isSecure) content.secure = findSecretsInList(body, masker) ?? content.secure;
  const withoutCookies = Object.entries(headers).map(
    ([name, text]) => [name, /cookie/i.test(name) ? MASK : text] as const,
  );
  const output = combineValues(
    [content, toRunValue(headers, toObject(withoutCookies), masker)],
    ([members, sent]) =>
      toObject<Json>([
        ...Object.entries(typeof members === 'string' ? { Response: members } : (members as object)),
        ['ADFWebActivityResponseHeaders', sent!],
        ['ADFHttpStatusCodeInResponse', String(status)],
        ['effectiveIntegrationRuntime', 'sparkslice'],
        ['executionDuration', Math.round(durationMs / SECOND_MS)],
      ]),
  );
  return {
    output: isSecure ? { ...output, secure: { secrets: output.secure?.secrets ?? [], shown: MASK } } : output,
    shownBody: toParameterText(getShown(content)),
  };
}

/** For a response that is the last: not a 202 that is followed, nor a WebHook's acknowledgement. */
export function toWebEnding(
  activity: WebCallActivity,
  call: ResolvedWebCall,
  reply: WebReply,
  durationMs: number,
  masker: Masker,
): WebEnding {
  const { status, url, body } = reply;
  const { output, shownBody } = toOutput(activity, call, reply, durationMs, masker);
  if (status < 200 || status >= 300) {
    const quoted = shownBody.replace(/\s+/g, ' ').trim().slice(0, MAX_QUOTED_LENGTH);
    const detail =
      status < 400 ? ', and that redirect is not followed. Use its address.' : quoted ? `: ${quoted}` : '.';
    const errorCode = activity.kind === 'azureFunction' ? '3608' : '2108';
    return { ...failCall(errorCode, `${url.host} answered HTTP ${status}${detail}`), output };
  }
  if (activity.kind === 'azureFunction' && body.trim() !== '' && !parseObject(body))
    return {
      ...failCall('3603', 'The function did not answer with a JSON object. Have it return one, such as {}.'),
      output,
    };
  return { status: 'Succeeded', output };
}

/** Without `reportStatusOnCallBack`, any callback is a success, and is the output. */
export function toCallbackEnding(activity: WebHookActivity, body: string, masker: Masker): WebEnding {
  const { reportStatusOnCallBack, policy } = activity;
  const callback = parseObject(body);
  const content = (reportStatusOnCallBack ? findMember(callback, 'Output') : callback) ?? {};
  // Anyone who has the address may have sent it.
  const output = toRunValue(content, policy.secureOutput ? MASK : content, masker, 'caller');
  const status = reportStatusOnCallBack ? Number(findMember(callback, 'StatusCode') ?? 200) : 200;
  if (!(status >= 400)) return { status: 'Succeeded', output };
  const reported = toJsonObject(findMember(callback, 'Error'));
  const toText = (name: string): string | undefined => {
    const value = findMember(reported, name) ?? '';
    return (
      masker.text(typeof value === 'string' ? value : stringifyJson(value)).slice(0, MAX_QUOTED_LENGTH) ||
      undefined
    );
  };
  const message = toText('Message') ?? `The callback reported status ${status}.`;
  const error: Failure = { code: 'WebCallFailed', errorCode: toText('ErrorCode') ?? String(status), message };
  return { status: 'Failed', error, output };
}
