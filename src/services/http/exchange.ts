import { ClusterError } from './cluster-error';
import { describeError, failedBeforeSending } from './network-error';

/** A failure that provably came before the request left this process. */
export class NotSentError extends ClusterError {}

/** One request and its reply, under a deadline. Whoever starts one must `close` it. */
export class HttpExchange {
  private readonly controller = new AbortController();
  private timer: NodeJS.Timeout | undefined;
  private interrupt: ((error: Error) => void) | undefined;
  private expired: ClusterError | undefined;
  private finished = false;

  constructor(
    /** The method and address, for messages. */
    readonly call: string,
    private readonly deadlineMs: number,
  ) {
    this.startClock();
  }

  private startClock(): void {
    this.timer = setTimeout(() => {
      this.expired = new ClusterError(
        'unreachable',
        `${this.call} got no answer within ${this.deadlineMs / 1000} s.`,
      );
      this.interrupt?.(this.expired);
      this.controller.abort();
    }, this.deadlineMs);
  }

  /** Waits for one step, but not past the deadline, even if the step ignores the abort signal. */
  within<T>(step: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.interrupt = reject;
      if (this.expired) reject(this.expired);
      step.then(resolve, reject);
    });
  }

  async send(send: typeof fetch, url: URL, init: RequestInit): Promise<Response> {
    try {
      return await this.within(send(url.href, { ...init, signal: this.controller.signal }));
    } catch (error) {
      if (!failedBeforeSending(error)) throw this.failure(error);
      throw new NotSentError('unreachable', `Could not connect to ${url.origin}: ${describeError(error)}`);
    }
  }

  private failure(error: unknown): ClusterError {
    return this.expired ?? new ClusterError('unreachable', `${this.call} failed: ${describeError(error)}`);
  }

  /** The whole body, within what is left of the deadline. */
  async readText(response: Response, maxBytes: number): Promise<string> {
    const length = response.headers.get('content-length');
    if (length !== null && Number(length) <= maxBytes && !response.headers.has('content-encoding')) {
      try {
        const text = await this.within(response.text());
        this.finished = true;
        return text;
      } catch (error) {
        throw this.failure(error);
      }
    }
    const chunks: Uint8Array[] = [];
    let bytes = 0;
    for await (const chunk of this.chunks(response)) {
      bytes += chunk.length;
      if (bytes > maxBytes) {
        throw new ClusterError('unreachable', `${this.call} answered with more than ${maxBytes} bytes.`);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  }

  /** Streams a body of any length. The deadline applies to each wait for data, excluding the consumer's own time. */
  async *streamText(response: Response): AsyncGenerator<string, void> {
    const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
    for await (const chunk of this.chunks(response)) {
      clearTimeout(this.timer);
      yield decoder.decode(chunk, { stream: true });
      this.startClock();
    }
  }

  private async *chunks(response: Response): AsyncGenerator<Uint8Array, void> {
    const reader = (response.body as ReadableStream<Uint8Array> | null)?.getReader();
    try {
      while (reader) {
        const { done, value } = await this.within(reader.read());
        if (done) break;
        yield value;
      }
      this.finished = true;
    } catch (error) {
      throw this.failure(error);
    }
  }

  close(): void {
    clearTimeout(this.timer);
    if (!this.finished) this.controller.abort();
  }
}
