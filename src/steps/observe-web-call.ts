import { formatDuration } from '../expressions';
import type { ActivityId } from '../model/activity-id';
import type { WebCallActivity } from '../model/pipeline';
import { JobError } from '../model/failure';
import type { Attempt } from '../model/run';
import { isListedHost } from '../model/urls';
import { cancelledEnding, type Ending, postponeAttempt, unknownCallEnding } from '../pipelines/attempts';
import { catchActivityError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { toRunValue } from '../pipelines/run-values';
import type { Timing } from '../pipelines/timing';
import { toWebEnding } from '../pipelines/web-response';
import { MASK } from '../secrets/masker';
import type { WebResponse } from '../services/web/web-client';
import { getActivity } from './shared/prepare-call';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';
import {
  findStatusUrl,
  finishWith,
  getNextPollAt,
  prepareWebCall,
  send,
  toFailureEnding,
  withLogin,
} from './shared/web-call';

/** They say nothing about the work that is being polled. */
const TRANSIENT_STATUSES = [408, 429, 502, 503, 504];

/** A response that kills its execution each time must not be asked for for ever. */
const MAX_RESENDS = 5;

type Change = (attempt: Attempt, timing: Timing) => Attempt;

/** The execution that claimed the request is still waiting for the response, or has died. Only a GET is sent again. */
function checkClaim(step: StepContext, { expiresAt = 0, resends = 0, ...attempt }: Attempt): Change {
  if (step.context.now() < expiresAt)
    return (latest, timing) => postponeAttempt(latest, 'It waits for the response.', timing);
  if (getActivity<WebCallActivity>(step, attempt).method === 'GET' && resends < MAX_RESENDS)
    return (latest) => ({
      ...latest,
      phase: 'Prepared',
      claim: undefined,
      waiting: undefined,
      resends: resends + 1,
    });
  return finishWith(step, unknownCallEnding('the app was interrupted before it had stored the response.'));
}

function pollAgain(response: WebResponse | undefined, changes: Partial<Attempt>): Change {
  return (attempt, timing) => {
    const until = Math.min(getNextPollAt(attempt, response, timing), attempt.expiresAt ?? Infinity);
    return { ...attempt, ...changes, waiting: { ...attempt.waiting!, until } };
  };
}

/** The work may be going on, so failing the attempt could have a retry start it a second time. */
function afterNoAnswer(step: StepContext, attempt: Attempt, reason: string, response?: WebResponse): Change {
  const { now, settings } = step.context;
  const since = attempt.silence?.since ?? now();
  if (now() - since < settings.quietPeriodMs) return pollAgain(response, { silence: { since, reason } });
  return finishWith(
    step,
    unknownCallEnding(`its status could not be read for ${formatDuration(now() - since)} (${reason})`),
  );
}

async function pollStatus(step: StepContext, attempt: Attempt): Promise<Change> {
  const { context, data, secrets } = step;
  const found = await catchActivityError(async () => ({
    ...(await prepareWebCall(step, attempt)),
    url: new URL((await data.use(() => data.read(attempt.statusUrl!))).value as string),
  }));
  if (found instanceof JobError) return afterNoAnswer(step, attempt, found.message);
  const { activity, call, url } = found;
  const isTrusted = url.origin === call.url.origin || isListedHost(context.settings.credentialHosts, url);
  const login = isTrusted ? withLogin(found) : { headers: {} };
  const result = await send(step, attempt, found, {
    method: 'GET',
    url,
    ...login,
    timeoutMs: call.responseTimeoutMs,
  });
  if (result.kind === 'failure')
    return ['network', 'timeout', 'aborted'].includes(result.cause)
      ? afterNoAnswer(step, attempt, result.message)
      : finishWith(step, toFailureEnding(result, { method: 'GET' }));
  if (TRANSIENT_STATUSES.includes(result.status))
    return afterNoAnswer(step, attempt, `${url.host} answered HTTP ${result.status}.`, result);
  if (result.status !== 202)
    return finishWith(
      step,
      toWebEnding(activity, call, result, context.now() - attempt.claim!.at, secrets.masker),
    );
  const next = findStatusUrl(result) ?? url;
  const statusUrl =
    next.href === url.href ? attempt.statusUrl : data.save(toRunValue(next.href, MASK, secrets.masker));
  return pollAgain(result, { statusUrl, silence: undefined });
}

/** Nothing can stop the work that a request has started, so the attempt only stops waiting for it. */
function findStop({ context, record }: StepContext, attempt: Attempt): Ending | undefined {
  const cancellation = record.findCancellation(attempt);
  const { expiresAt = Infinity, claim, statusUrl } = attempt;
  if (cancellation) return cancelledEnding(cancellation);
  if (context.now() < expiresAt) return undefined;
  const what = statusUrl ? 'The server had not finished' : 'No callback came';
  return {
    status: 'Failed',
    error: {
      code: 'TimedOut',
      message: `${what} within the timeout of ${formatDuration(expiresAt - claim!.at)}.`,
    },
  };
}

/** Follows a request that has been claimed: until its response is stored, its callback comes, or a 202 has its result. */
export async function observeWebCall(step: StepContext, id: ActivityId): Promise<string> {
  const { context, record } = step;
  const attempt = record.findAttempt(id, 'Claimed', 'Submitted');
  if (!attempt) return NOTHING_TO_DO;
  const stop =
    attempt.phase === 'Submitted' || (attempt.callbackHash && record.findCancellation(attempt))
      ? findStop(step, attempt)
      : undefined;
  let change: Change | undefined;
  if (stop) change = finishWith(step, stop);
  else if (attempt.phase === 'Claimed') change = checkClaim(step, attempt);
  else if (attempt.statusUrl && attempt.waiting!.until <= context.now())
    change = await pollStatus(step, attempt);
  // The attempt may have been claimed anew since it was read.
  if (change)
    await record.changeAttempt(attempt, (latest, timing) =>
      latest.claim?.nonce === attempt.claim?.nonce ? change(latest, timing) : latest,
    );
  return describeAttempt(record.latest(attempt));
}
