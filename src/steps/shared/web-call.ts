/** What the steps of a web activity share: its request, sending one, and storing how it ended. */
import { toParameterText } from '../../model/parameter-value';
import type { WebCallActivity } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import type { Attempt } from '../../model/run';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import { type Instant, MINUTE_MS, SECOND_MS } from '../../model/time';
import { endAttempt } from '../../pipelines/attempts';
import { nextPollAt, type Timing } from '../../pipelines/timing';
import { type ResolvedWebCall, resolveWebCall } from '../../pipelines/web-request';
import { failCall, findMember, type WebEnding } from '../../pipelines/web-response';
import { checkDestination, logIn, type Login } from '../../services/web/login';
import type { WebFailure, WebRequest, WebResponse } from '../../services/web/web-client';
import { getActivity, inAttemptScope } from './prepare-call';
import { type StepContext, toLogFields } from './step-context';

/** While a response is awaited, how often the run is read for a cancel. */
const CHECK_FOR_CANCEL_MS = 5 * SECOND_MS;
const MAX_RETRY_AFTER_MS = 10 * MINUTE_MS;

export interface WebCall {
  activity: WebCallActivity;
  call: ResolvedWebCall;
  login: Login;
}

/** The same for every step of the attempt, but for its token. It also tells the masker all the request's secrets. */
export async function prepareWebCall(step: StepContext, attempt: Attempt): Promise<WebCall> {
  const activity = getActivity<WebCallActivity>(step, attempt);
  const call = await inAttemptScope(step, attempt, (scope) => resolveWebCall(activity, scope));
  checkDestination(step.context, activity, call);
  const login = await logIn(step.context, activity, call, (template, field) =>
    inAttemptScope(step, attempt, (scope) =>
      toParameterText(scope.evaluate(template, `authentication.${field}`).value),
    ),
  );
  step.secrets.add(login.secrets);
  return { activity, call, login };
}

/** The login's headers replace any of the same name. */
export function withLogin({ call, login }: WebCall): Pick<WebRequest, 'headers' | 'clientCertificate'> {
  const own = Object.entries(call.headers).filter(([name]) => findMember(login.headers, name) === undefined);
  return {
    headers: { ...Object.fromEntries(own), ...login.headers },
    clientCertificate: login.clientCertificate,
  };
}

/** Sends one request, and gives it up if the attempt is cancelled meanwhile. */
export async function send(
  { context, record, secrets }: StepContext,
  attempt: Attempt,
  { activity }: WebCall,
  request: Omit<WebRequest, 'signal' | 'maxResponseBytes' | 'disableCertValidation'>,
): Promise<WebResponse | WebFailure> {
  const abort = new AbortController();
  let timer: ReturnType<typeof setTimeout>;
  const check = (): void => {
    timer = setTimeout(check, CHECK_FOR_CANCEL_MS);
    // A read that fails is made again in a moment.
    record.reload().then(
      () => record.findCancellation(attempt) && abort.abort(),
      () => undefined,
    );
  };
  timer = setTimeout(check, CHECK_FOR_CANCEL_MS);
  const disableCertValidation = activity.kind === 'web' && activity.disableCertValidation;
  const log = (message: string): void =>
    context.log('warn', secrets.masker.text(message), {
      ...toLogFields(record.run),
      activity: attempt.activity,
      standIn: 'web',
    });
  return context
    .sendWebRequest(
      { ...request, disableCertValidation, maxResponseBytes: MAX_VALUE_BYTES, signal: abort.signal },
      log,
    )
    .finally(() => clearTimeout(timer));
}

export function toFailureEnding(
  { cause, message, mayHaveArrived }: WebFailure,
  { method }: Pick<WebRequest, 'method'>,
): WebEnding {
  if (cause === 'refusedAddress') return { status: 'Failed', error: { code: 'WebCallRefused', message } };
  if (cause === 'invalidRequest') return { status: 'Failed', error: { code: 'InvalidActivity', message } };
  if (cause === 'tooLarge')
    return { status: 'Failed', error: { code: 'LimitExceeded', errorCode: '2001', message } };
  const doubt = mayHaveArrived && method !== 'GET' ? ' The server may have carried out the request.' : '';
  return failCall(cause === 'badCertificate' ? '2113' : '2108', message + doubt);
}

export function getNextPollAt(
  { claim }: Attempt,
  response: WebResponse | undefined,
  timing: Timing,
): Instant {
  const header = findMember(response?.headers, 'retry-after') ?? '';
  const waitMs = /^\s*\d+\s*$/.test(header) ? Number(header) * SECOND_MS : Date.parse(header) - timing.now;
  return Number.isNaN(waitMs)
    ? nextPollAt(claim!.at, timing)
    : timing.now + Math.min(Math.max(waitMs, SECOND_MS), MAX_RETRY_AFTER_MS);
}

/** The address that a 202 says to poll. */
export function findStatusUrl({ status, headers, url }: WebResponse): URL | undefined {
  const location = status === 202 ? findMember(headers, 'location') : undefined;
  return location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
}

/** For `changeAttempt`. The callback's token and the polled address end with the attempt. */
export function finishWith(
  step: StepContext,
  { output, ...ending }: WebEnding,
): (attempt: Attempt, timing: Timing) => Attempt {
  try {
    const stored = output && step.data.save(output);
    return ({ callbackHash, statusUrl, expiresAt, ...attempt }, timing) =>
      endAttempt({ ...attempt, output: stored }, ending, timing);
  } catch (error) {
    // A response within the limit can grow past it as JSON.
    if (!(error instanceof JobError)) throw error;
    return finishWith(step, {
      status: 'Failed',
      error: { code: error.code, errorCode: '2001', message: error.message },
    });
  }
}
