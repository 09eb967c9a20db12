import * as z from 'zod';
import { decodeFile } from '../../definitions/text/decode';
import { RequestRefused } from '../../model/errors';
import type { WebHookActivity } from '../../model/pipeline';
import { MAX_VALUE_BYTES } from '../../model/run-value';
import { replaceAttempt } from '../../pipelines/attempts';
import { catchActivityError } from '../../pipelines/job-errors';
import { toCallbackEnding } from '../../pipelines/web-response';
import { toJsonObject } from '../../pipelines/web-request';
import type { AppContext } from '../../services/app-context';
import { wakeRun } from '../../services/durable/runs';
import { hashCallbackToken } from '../../steps/call-web';
import { getActivity } from '../../steps/shared/prepare-call';
import { loadRun } from '../../steps/shared/step-context';
import { finishWith, prepareWebCall } from '../../steps/shared/web-call';
import { defineRoute } from '../route';

const callbackParams = z.object({ id: z.string().max(100), token: z.string().max(100) });

/** The same for every cause, since the route needs no key. */
function refuse(): never {
  throw new RequestRefused(
    'notFound',
    'No WebHook waits at this address. It works once, and only until its timeout.',
    'token',
  );
}

async function receiveCallback(
  context: AppContext,
  { id, token }: z.output<typeof callbackParams>,
  bytes: Uint8Array,
): Promise<Record<string, never>> {
  const hash = hashCallbackToken(token);
  const step = await loadRun(context, id);
  const attempt = step?.record.run.attempts.find(({ callbackHash }) => callbackHash === hash);
  if (!step || !attempt || context.now() >= (attempt.expiresAt ?? 0)) return refuse();
  if (bytes.length > MAX_VALUE_BYTES)
    throw new RequestRefused('invalid', 'The body is over 4 MB. Send less.', 'body');
  const [activity, body] = [getActivity<WebHookActivity>(step, attempt), decodeFile(bytes).trim()];
  // A report of a failure that cannot be read must not count as a success.
  if (activity.reportStatusOnCallBack && body !== '' && !toJsonObject(body))
    throw new RequestRefused(
      'invalid',
      'The body must be a JSON object, such as {"StatusCode": 200}.',
      'body',
    );
  // The callback may repeat what it was sent.
  await catchActivityError(() => prepareWebCall(step, attempt));
  step.secrets.add([token]);
  const finish = finishWith(step, toCallbackEnding(activity, body, step.secrets.masker));

  let isTaken = false;
  // It may come before the response to the request is stored, so the attempt's phase does not count.
  await step.record.update((run, timing) => {
    const latest = run.attempts.find(({ callbackHash, outcome }) => callbackHash === hash && !outcome);
    isTaken = latest !== undefined;
    return latest ? replaceAttempt(run, finish(latest, timing)) : run;
  });
  await wakeRun(context, step.record.run);
  return isTaken ? {} : refuse();
}

export const callbackRoutes = {
  receiveCallback: defineRoute(
    'receiveCallback',
    {
      summary: "A WebHook activity's callback. The token is its key",
      params: callbackParams,
      body: 'bytes',
      reply: z.object({}),
    },
    (context, { params, body }) => receiveCallback(context, params, body),
  ),
};
