import { parseBody, type Delivery, type SimulatedReply, type SimulatedRequest } from './http';

/** A `fetch` that hands each request to `receive`, whatever its host, and fails as Node's does. */
export function fetchFrom(
  receive: (request: SimulatedRequest) => Delivery | Promise<Delivery>,
): typeof fetch {
  const send: typeof fetch = async (input, init = {}) => {
    if (input instanceof Request || (init.body && typeof init.body !== 'string')) {
      const request = new Request(input, init);
      const { method, headers, redirect, signal } = request;
      return send(request.url, { method, headers, redirect, signal, body: await request.text() });
    }
    init.signal?.throwIfAborted();
    const url = new URL(input);
    const delivery = receive({
      method: init.method?.toUpperCase() ?? 'GET',
      path: url.pathname,
      query: url.searchParams,
      headers: lowerCased(init.headers),
      body: parseBody(init.body ?? ''),
    });
    const reply = delivery instanceof Promise ? await delivery : delivery;
    if (reply === 'refused') throw networkError('connect', 'ECONNREFUSED');
    if (reply === 'reset') throw networkError('read', 'ECONNRESET');
    const { location } = reply.headers;
    if (reply.status !== 307 || !location || init.redirect === 'manual') return toResponse(reply);
    if (init.redirect === 'error')
      throw new TypeError('fetch failed', { cause: new Error('unexpected redirect') });
    return send(new URL(location, url), init);
  };
  return send;
}

function lowerCased(headers: RequestInit['headers'] = {}): Record<string, string> {
  const entries =
    headers instanceof Headers || Array.isArray(headers) ? [...headers] : Object.entries(headers);
  return Object.fromEntries(entries.map(([name, value]) => [String(name).toLowerCase(), String(value)]));
}

function networkError(syscall: string, code: string): TypeError {
  return new TypeError('fetch failed', {
    cause: Object.assign(new Error(`${syscall} ${code}`), { syscall, code }),
  });
}

function toResponse({ status, headers, body }: SimulatedReply): Response {
  if (typeof body === 'string') {
    const sized = { ...headers, 'content-length': String(Buffer.byteLength(body)) };
    return new Response(body || null, { status, headers: sized });
  }
  const pieces = body()[Symbol.iterator]();
  const stream = new ReadableStream<Uint8Array>({
    pull(controller): void {
      const piece = pieces.next();
      if (piece.done) controller.close();
      else controller.enqueue(Buffer.from(piece.value));
    },
  });
  return new Response(stream, { status, headers });
}
