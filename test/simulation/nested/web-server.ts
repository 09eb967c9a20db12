/** The service that web activities call. Its requests meet the same faults as the cluster's. */
import { callbackRoutes } from '../../../src/api/routes/callbacks';
import type { Fault } from '../../../src/local/simulator/types';
import { RequestRefused } from '../../../src/model/errors';
import { MINUTE_MS, SECOND_MS } from '../../../src/model/time';
import type { WebFailure, WebRequest, WebResponse } from '../../../src/services/web/web-client';
import { SECRET_PREFIX } from '../plan';
import type { SimulatedSystem } from '../simulated-system';
import { SERVER_URL } from './definitions';

export const FETCHED_SECRET = `${SECRET_PREFIX}fetched`;

export interface Post {
  /** The run, the activity and the iteration, as the request gives them. */
  origin: string;
  carried: string;
  /** The attempt that was the activity's latest when the request left the app. */
  attemptKey: string;
  /** The server has told the app that the work succeeded, or tried to. */
  hasReportedSuccess?: true;
}

type Reply = Pick<WebResponse, 'status' | 'headers' | 'body'>;

const reply = (status: number, body: object = {}, headers = {}): Reply => ({
  status,
  headers,
  body: JSON.stringify(body),
});

function failure(cause: WebFailure['cause'], mayHaveArrived: boolean): WebFailure {
  return { kind: 'failure', cause, message: `The call failed: ${cause} (injected).`, mayHaveArrived };
}

export class WebServer {
  readonly posts: Post[] = [];
  readonly callbackTokens: string[] = [];
  onPost: (post: Post) => void = () => undefined;
  findAttemptKey: (origin: string) => string = (origin) => origin;
  /** By the path at which each is polled. */
  private readonly operations = new Map<string, () => Reply>();

  constructor(
    private readonly system: SimulatedSystem,
    private readonly note: (kind: string) => void,
  ) {
    system.sendWebRequest = (request) => {
      const { method, url, body } = request;
      const attemptKey = body ? this.findAttemptKey(JSON.parse(body).origin) : '';
      return system.call(method === 'GET' ? 'cluster' : 'submit', `${method} ${url.href}`, (callFault) =>
        this.deliver(request, attemptKey, callFault?.cluster),
      );
    };
  }

  private async deliver(
    request: WebRequest,
    attemptKey: string,
    fault?: Fault,
  ): Promise<WebResponse | WebFailure> {
    const { random, timeline, host } = this.system;
    const respond = (answer: Reply): WebResponse => ({ kind: 'response', url: request.url, ...answer });
    if (fault === 'refuseConnection') return failure('network', false);
    if (typeof fault === 'object' && 'reply' in fault) return respond(reply(fault.reply.status));
    if (typeof fault === 'object' && 'delayEffectMs' in fault) {
      timeline.after(fault.delayEffectMs, () => this.answer(request, attemptKey));
      return failure('timeout', true);
    }
    const answer = this.answer(request, attemptKey);
    if (fault) this.note('web reply lost');
    if (fault) return fault === 'gatewayTimeout' ? respond(reply(502)) : failure('network', true);
    if (random.chance(0.15)) await host!.platform.sleep(random.between(1, 12) * SECOND_MS);
    return request.signal?.aborted ? failure('aborted', true) : respond(answer);
  }

  private answer({ method, url, body }: WebRequest, attemptKey: string): Reply {
    const { random, timeline } = this.system;
    if (method === 'GET')
      return this.operations.get(url.pathname)?.() ?? reply(200, { value: FETCHED_SECRET });
    const sent = JSON.parse(body!);
    const post: Post = { origin: sent.origin, carried: sent.carried, attemptKey };
    if (sent.callBackUri) this.callbackTokens.push(sent.callBackUri.split('/').at(-1));
    this.posts.push(post);
    this.onPost(post);
    const succeeds = random.chance(0.85);
    // Every answer repeats the request, with its secrets.
    const finish = () => {
      if (succeeds) post.hasReportedSuccess = true;
      return reply(succeeds ? 200 : 500, { echo: body });
    };
    const durationMs = random.between(0, random.pick([10, 5 * SECOND_MS, MINUTE_MS]));
    // A refusal is quoted in the attempt's error, which is how a callback's token could get out.
    if (sent.callBackUri && (succeeds || durationMs % 2 === 0)) {
      if (random.chance(0.9)) timeline.after(durationMs, () => this.callBack(sent.callBackUri, finish(), 5));
      return reply(202, { echo: body });
    }
    if (!url.pathname.endsWith('polled')) return finish();
    const [path, doneAt] = [`/operations/${this.posts.length}`, timeline.now() + durationMs];
    const accepted = reply(202, {}, { Location: `${SERVER_URL}${path}?code=${SECRET_PREFIX}status` });
    this.operations.set(path, () => (timeline.now() < doneAt ? accepted : finish()));
    this.note('a 202 is polled');
    return accepted;
  }

  /** Like a real sender, it tries again where it gets no answer, and now and then where it did. */
  private callBack(address: string, result: Reply, triesLeft: number) {
    const { system } = this;
    const [id, , token] = address.split('/').slice(-3);
    const report = {
      StatusCode: result.status,
      Output: JSON.parse(result.body),
      Error: { Message: result.body },
    };
    const call = {
      params: { id, token },
      query: {},
      body: Buffer.from(JSON.stringify(report)),
      replyHeaders: {},
    };
    let isAnswered = false;
    if (system.host)
      system
        .invoke('callback', async (context) => callbackRoutes.receiveCallback.handle(context, call))
        .then(
          () => {
            isAnswered = true;
            this.note('a callback is taken');
          },
          (error) => {
            isAnswered = error instanceof RequestRefused;
            if (!isAnswered) system.onError(error.stack);
          },
        );
    system.timeline.after(system.random.pick([20, 30 * SECOND_MS, 30 * SECOND_MS]), () => {
      if (triesLeft > 0 && (!isAnswered || system.random.chance(0.2)))
        this.callBack(address, result, triesLeft - 1);
    });
  }
}
