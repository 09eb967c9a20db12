import { isConfidential, isHttp } from '../../model/urls';
import { ClusterError } from './cluster-error';
import { HttpExchange, NotSentError } from './exchange';
import { describeError } from './network-error';
import { withNewConnection } from './new-connection';
import { parseJson, type Reply } from './reply';

export interface TransportOptions {
  fetch: typeof fetch;
  /** The `Authorization` header's value. It is looked up for each call, so a rotated password takes effect. */
  authorization: () => Promise<string | undefined>;
  allowInsecureHttp?: boolean;
}

export interface Call {
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  body?: unknown;
  /** It creates something, so nothing may repeat it. That holds for every POST. */
  isSentOnce?: boolean;
  /** The reply is a page that will be read at its consumer's pace. */
  streamed?: boolean;
  deadlineMs?: number;
  maxBytes?: number;
}

/** A reply whose body is still to be read. */
export interface OpenReply {
  exchange: HttpExchange;
  response: Response;
  credential: string | undefined;
}

const DEADLINE_MS = 30_000;
const MAX_REPLY_BYTES = 4 * 2 ** 20;
export const MAX_LIST_BYTES = 32 * 2 ** 20;
export const MAX_REDIRECTS = 4;

/**
 * Connections are kept, since an instance in Azure has few outbound ports. Node 22's `fetch` also throws an
 * uncaught assertion if one that it asked to close does so while its reader lags.
 */
const JSON_HEADERS = { accept: 'application/json', 'accept-encoding': 'identity' };
const STREAM_HEADERS = { accept: 'text/html' };

/** With just these two, `fetch` keeps no copy of the body, which it would send again after a 421. */
const SEND_ONCE: RequestInit = { redirect: 'error', window: null };

function isSentOnce(call: Call): boolean {
  return call.isSentOnce ?? call.method === 'POST';
}

/** HTTP to one server. It never retries, and the login goes to that server's origin alone. */
export class Transport {
  private readonly origin: string;

  constructor(
    private readonly options: TransportOptions,
    address: string,
    /** YARN without a gateway is many hosts: a standby manager, the nodes, the history server. */
    private readonly reach: 'oneOrigin' | 'anyOrigin' = 'oneOrigin',
  ) {
    this.origin = new URL(address).origin;
  }

  /** Where a redirect leads, if this transport may go there. */
  resolve(location: string | null, from: URL): URL | undefined {
    if (location === null || !URL.canParse(location, from.href)) return undefined;
    const url = new URL(location, from);
    if (!isHttp(url) || url.username || url.password) return undefined;
    return this.reach === 'anyOrigin' || url.origin === this.origin ? url : undefined;
  }

  /** Makes a call and reads its reply. One that is sent once follows no redirect, since that would send it again. */
  async request(address: string, call: Call = {}): Promise<Reply> {
    const method = call.method ?? 'GET';
    let url = new URL(address);
    for (let redirects = 0; ; redirects++) {
      const reply = await readReply(await this.open(url, call), call.maxBytes);
      const follows = method === 'GET' ? isRedirect(reply.status) : [307, 308].includes(reply.status);
      if (!follows || isSentOnce(call) || redirects === MAX_REDIRECTS) return reply;
      const next = this.resolve(reply.headers.get('location'), url);
      if (!next) return reply;
      url = next;
    }
  }

  /** Sends exactly one request. The caller closes the exchange. */
  async open(url: URL, call: Call): Promise<OpenReply> {
    const method = call.method ?? 'GET';
    const exchange = new HttpExchange(
      `${method} ${url.origin}${url.pathname}`,
      call.deadlineMs ?? DEADLINE_MS,
    );
    try {
      const authorization = await this.authorizationFor(url, exchange);
      const headers: Record<string, string> = {
        'x-requested-by': 'sparkslice',
        ...(call.streamed ? STREAM_HEADERS : JSON_HEADERS),
      };
      if (authorization) headers.authorization = authorization;
      if (call.body !== undefined) headers['content-type'] = 'application/json';
      const body = call.body === undefined ? undefined : JSON.stringify(call.body);
      const init: RequestInit = {
        method,
        headers,
        body,
        ...(isSentOnce(call) ? { ...SEND_ONCE, ...withNewConnection(headers) } : { redirect: 'manual' }),
      };
      const response = await exchange.send(this.options.fetch, url, init);
      return { exchange, response, credential: authorization?.slice(authorization.indexOf(' ') + 1) };
    } catch (error) {
      exchange.close();
      throw error;
    }
  }

  private async authorizationFor(url: URL, exchange: HttpExchange): Promise<string | undefined> {
    if (url.origin !== this.origin) return undefined;
    let value: string | undefined;
    try {
      value = await exchange.within(this.options.authorization());
    } catch (error) {
      const kind = error instanceof ClusterError ? error.kind : 'unreachable';
      throw new NotSentError(kind, `Could not get the cluster's credentials: ${describeError(error)}`);
    }
    if (!value) return undefined;
    // `fetch` would refuse it too, but with the value in its message.
    if (/[^\x20-\x7e]/.test(value)) {
      throw new NotSentError(
        'credentials',
        "The cluster's token holds a line break or a non-ASCII character.",
      );
    }
    if (!this.options.allowInsecureHttp && !isConfidential(url)) {
      throw new NotSentError(
        'misconfigured',
        `The login is not sent to ${url.origin} over plain HTTP. Use https, or set allowInsecureHttp in the linked service.`,
      );
    }
    return value;
  }
}

export function isRedirect(status: number): boolean {
  return [301, 302, 303, 307, 308].includes(status);
}

/** Reads the body and closes the exchange. */
export async function readReply(open: OpenReply, maxBytes = MAX_REPLY_BYTES): Promise<Reply> {
  const { exchange, response, credential } = open;
  try {
    const text = await exchange.readText(response, maxBytes);
    const { status, headers } = response;
    return { call: exchange.call, status, headers, text, json: parseJson(text), credential };
  } finally {
    exchange.close();
  }
}
