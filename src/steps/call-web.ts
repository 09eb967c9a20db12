/**
 * A server need not know a request that it has seen before, and this step may run twice. So the right to send is claimed
 * in the table first, by a nonce that only this execution knows, as for a job.
 */
import { randomBytes } from 'node:crypto';
import { formatDuration } from '../expressions';
import type { ActivityId } from '../model/activity-id';
import type { Json } from '../model/json';
import type { WebCallActivity } from '../model/pipeline';
import { JobError } from '../model/failure';
import { type Attempt, findCancellation } from '../model/run';
import { MAX_VALUE_BYTES } from '../model/run-value';
import { SECOND_MS } from '../model/time';
import { applyJobError, cancelledEnding, endAttempt, postponeAttempt } from '../pipelines/attempts';
import { resolvePolicy } from '../pipelines/computed-settings';
import { catchActivityError } from '../pipelines/job-errors';
import { describeAttempt } from '../pipelines/progress';
import { toRunValue } from '../pipelines/run-values';
import type { Timing } from '../pipelines/timing';
import { extendBody, toBodyText } from '../pipelines/web-request';
import { findMember, toWebEnding } from '../pipelines/web-response';
import { MASK } from '../secrets/masker';
import type { WebFailure, WebResponse } from '../services/web/web-client';
import { digest } from '../store/format';
import { getActivity, inAttemptScope, prepareCall } from './shared/prepare-call';
import type { StepContext } from './shared/step-context';
import {
  findStatusUrl,
  finishWith,
  getNextPollAt,
  prepareWebCall,
  send,
  toFailureEnding,
  type WebCall,
  withLogin,
} from './shared/web-call';

/** The claim allows this long for sending, and as long again for storing the response. */
const SEND_WITHIN_MS = 30 * SECOND_MS;

interface Prepared extends WebCall {
  body?: string;
  /** What the attempt stores with its claim. */
  fields: Partial<Attempt>;
}

export function hashCallbackToken(token: string): string {
  return digest(token, 64);
}

/** Only the hash of the token is stored, so nobody who reads the run can answer in the service's place. */
function createCallback({ context, record, secrets }: StepContext): {
  callBackUri: string;
  callbackHash: string;
} {
  const { publicUrl } = context.settings;
  if (publicUrl === undefined)
    throw new JobError(
      'InvalidActivity',
      'The app does not know its own address for the callback. Set SPARKSLICE_PUBLIC_URL.',
    );
  const token = randomBytes(32).toString('base64url');
  secrets.add([token]);
  return {
    callBackUri: `${publicUrl}/api/runs/${record.run.runId}/callbacks/${token}`,
    callbackHash: hashCallbackToken(token),
  };
}

/** Everything that can fail without any doubt about the request is done before the claim. */
async function prepare(step: StepContext, attempt: Attempt): Promise<Prepared> {
  const webCall = await prepareWebCall(step, attempt);
  const { activity, call } = webCall;
  const callback = activity.kind === 'webHook' ? createCallback(step) : undefined;
  const body = toBodyText(
    callback ? extendBody(call.body, { callBackUri: callback.callBackUri }) : call.body,
  );
  if (Buffer.byteLength(body ?? '') > MAX_VALUE_BYTES)
    throw new JobError(
      'LimitExceeded',
      'The body is over 4 MB, which is the limit. Pass large data in a file.',
      false,
      '2002',
    );
  const shown = activity.policy.secureInput
    ? { method: call.method, url: MASK, headers: MASK, body: MASK }
    : call.shown;
  const request = step.secrets.masker.json(shown as Json);
  const details = await step.context.store.runBlobs.saveDetails(step.record.run.runId, attempt.key, {
    request,
  });
  return { ...webCall, body, fields: { ...details, callbackHash: callback?.callbackHash } };
}

/** How the claimed attempt changes with the first response. */
function applyResult(
  step: StepContext,
  claimed: Attempt,
  { activity, call }: WebCall,
  result: WebResponse | WebFailure,
): (attempt: Attempt, timing: Timing) => Attempt {
  const { context, record, data, secrets } = step;
  const sentAt = claimed.claim!.at;
  const { timeoutMs = Infinity } = claimed.policy ?? activity.policy;
  if (result.kind === 'failure') {
    if (result.cause === 'aborted')
      return finishWith(step, cancelledEnding(record.findCancellation(claimed)));
    if (result.cause !== 'timeout' || timeoutMs > call.responseTimeoutMs)
      return finishWith(step, toFailureEnding(result, call));
    const message = `There was no response within its timeout of ${formatDuration(timeoutMs)}. The server may have carried out the request.`;
    return finishWith(step, { status: 'Failed', error: { code: 'TimedOut', message } });
  }
  const expiresAt = sentAt + Math.min(call.completionTimeoutMs, timeoutMs);
  const wait = (reason: string, until: number): Attempt['waiting'] => ({
    since: sentAt,
    until: Math.min(until, expiresAt),
    reason,
  });
  if (activity.kind === 'webHook' && result.status >= 200 && result.status < 300)
    return (attempt) => ({
      ...attempt,
      phase: 'Submitted',
      expiresAt,
      waiting: wait('It waits for the callback.', expiresAt),
    });
  const polled = activity.kind === 'web' && !activity.turnOffAsync ? findStatusUrl(result) : undefined;
  if (!polled)
    return finishWith(step, toWebEnding(activity, call, result, context.now() - sentAt, secrets.masker));
  // Such an address often holds a key.
  const statusUrl = data.save(toRunValue(polled.href, MASK, secrets.masker));
  return (attempt, timing) => ({
    ...attempt,
    phase: 'Submitted',
    statusUrl,
    expiresAt,
    waiting: wait(
      'The server answered 202, and is polled until it has finished.',
      getNextPollAt(attempt, result, timing),
    ),
  });
}

async function claimAndSend(step: StepContext, attempt: Attempt, prepared: Prepared): Promise<void> {
  const { context, record } = step;
  const { activity, call, body, fields } = prepared;
  const timeoutMs = Math.min(
    call.responseTimeoutMs,
    (attempt.policy ?? activity.policy).timeoutMs ?? Infinity,
  );
  // If this execution dies, a WebHook's callback may still come.
  const expiresAfterMs = Math.max(
    2 * SEND_WITHIN_MS + timeoutMs,
    fields.callbackHash ? call.completionTimeoutMs : 0,
  );
  const nonce = context.newId();
  await record.changeAttempt(attempt, (latest, timing, run) => {
    const cancellation = findCancellation(run, latest);
    if (cancellation) return endAttempt(latest, cancelledEnding(cancellation), timing);
    const claim = { claim: { nonce, at: timing.now }, expiresAt: timing.now + expiresAfterMs };
    const sent = {
      ...latest,
      ...fields,
      ...claim,
      policy: attempt.policy,
      waiting: undefined,
      silence: undefined,
    };
    return postponeAttempt({ ...sent, phase: 'Claimed' }, 'It waits for the response.', timing);
  });
  const claimed = record.latest(attempt);
  if (claimed.phase !== 'Claimed' || claimed.claim?.nonce !== nonce) return;

  let change: (latest: Attempt, timing: Timing) => Attempt = (latest) => ({
    ...latest,
    phase: 'Prepared',
    claim: undefined,
    callbackHash: undefined,
  });
  if (context.now() - claimed.claim.at <= SEND_WITHIN_MS) {
    const { headers, clientCertificate } = withLogin(prepared);
    if (body !== undefined && findMember(headers, 'content-type') === undefined)
      headers['content-type'] = 'application/json';
    const request = { method: call.method, url: call.url, headers, clientCertificate, body, timeoutMs };
    change = applyResult(step, claimed, prepared, await send(step, claimed, prepared, request));
  }
  await record.changeAttempt(claimed, (latest, timing) =>
    latest.claim?.nonce === nonce ? change(latest, timing) : latest,
  );
}

/** Sends the request of a WebActivity, a WebHook or an AzureFunctionActivity. */
export async function callWeb(step: StepContext, id: ActivityId): Promise<string> {
  const { record, runScope } = step;
  let attempt = await prepareCall(step, id);
  if (attempt) {
    const { policy } = getActivity<WebCallActivity>(step, id);
    const prepared = await catchActivityError(async () => {
      // The policy comes first, since it says whether a failure is retried.
      if (policy.policyExpressions)
        attempt = {
          ...attempt!,
          policy: await inAttemptScope(step, attempt!, ({ actual }) =>
            resolvePolicy(runScope.reveal(policy), actual),
          ),
        };
      return prepare(step, attempt!);
    });
    const resolved = attempt.policy;
    if (prepared instanceof JobError)
      await record.changeAttempt(attempt, (latest, timing) =>
        applyJobError({ ...latest, policy: resolved }, prepared, timing),
      );
    else await claimAndSend(step, attempt, prepared);
  }
  return describeAttempt(record.findAttempt(id));
}
