/** A whole call: its checks, its deadline and its redirects. */
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { SECOND_MS } from '../../model/time';
import { isHttp } from '../../model/urls';
import { failure } from './failures';
import type { SingleRequest } from './send-request';
import type { WebFailure, WebRequest, WebResponse } from './web-client';

/** Answers one request of a call. It follows no redirect, and never throws. */
export type Hop = (request: SingleRequest) => Promise<WebResponse | WebFailure>;

const MAX_REDIRECTS = 5;

function findUrlProblem(url: URL): string | undefined {
  if (!isHttp(url)) return 'is neither http nor https';
  return url.username || url.password ? 'holds a user name or a password' : undefined;
}

function findProblem({ url, headers }: WebRequest): string | undefined {
  const problem = findUrlProblem(url);
  if (problem) return `its address ${problem}`;
  try {
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    return undefined;
  } catch {
    return "a header's name or value holds a character that HTTP does not allow, such as a line break";
  }
}

function isRead({ method }: SingleRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** 307 and 308 ask for the same request again, which only a read may be given. */
function findRedirect(request: SingleRequest, { status, headers }: WebResponse): URL | undefined {
  const isFollowed = [301, 302, 303].includes(status) || (isRead(request) && [307, 308].includes(status));
  const location = Object.entries(headers).find(([name]) => name.toLowerCase() === 'location')?.[1];
  return isFollowed && location && URL.canParse(location, request.url.href)
    ? new URL(location, request.url)
    : undefined;
}

function redirectTo(url: URL, request: SingleRequest): SingleRequest {
  const isSameOrigin = url.origin === request.url.origin;
  const headers = Object.entries(request.headers).filter(
    ([name]) => isSameOrigin && (isRead(request) || !/^content-/i.test(name)),
  );
  return {
    ...request,
    url,
    method: isRead(request) ? request.method : 'GET',
    headers: Object.fromEntries(headers),
    body: undefined,
    clientCertificate: isSameOrigin ? request.clientCertificate : undefined,
  };
}

async function follow(first: SingleRequest, hop: Hop): Promise<WebResponse | WebFailure> {
  let request = first;
  for (let redirects = 0; ; redirects++) {
    const result = await hop(request);
    if (result.kind === 'failure')
      return { ...result, mayHaveArrived: result.mayHaveArrived || redirects > 0 };
    const target = findRedirect(request, result);
    if (!target) return result;
    const { host, protocol } = request.url;
    const isDowngrade = protocol === 'https:' && target.protocol === 'http:';
    const problem = isDowngrade ? 'is plain http' : findUrlProblem(target);
    if (problem) return failure('refusedAddress', `${host} redirected to an address that ${problem}.`, true);
    if (redirects === MAX_REDIRECTS)
      return failure(
        'network',
        `The call to ${first.url.host} was redirected more than ${MAX_REDIRECTS} times.`,
        true,
      );
    request = redirectTo(target, request);
  }
}

export async function followRedirects(request: WebRequest, hop: Hop): Promise<WebResponse | WebFailure> {
  const { timeoutMs, signal: given, ...first } = request;
  const { host } = request.url;
  const problem = findProblem(request);
  if (problem)
    return failure('invalidRequest', `The request to ${host || 'no host'} was not sent: ${problem}.`);

  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), timeoutMs);
  const signal = given ? AbortSignal.any([given, deadline.signal]) : deadline.signal;
  const result = await follow({ ...first, signal }, hop).finally(() => clearTimeout(timer));
  if (result.kind === 'response' || result.cause !== 'aborted' || given?.aborted) return result;
  const message = `${host} gave no complete response within ${timeoutMs / SECOND_MS} s.`;
  return failure('timeout', message, result.mayHaveArrived);
}
