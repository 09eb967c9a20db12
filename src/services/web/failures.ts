import type { WebFailure } from './web-client';

const REASONS: [RegExp, string][] = [
  [/^(ENOTFOUND|EAI_)/, 'its name was not found'],
  [/^ECONNREFUSED$/, 'it refused the connection'],
  [/^(ECONNRESET|EPIPE)$/, 'the connection was closed before the response was complete'],
  [/^(EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/, 'it could not be reached'],
  [/^(ERR_SSL_|EPROTO$)/, 'the TLS handshake failed'],
  [/CERT|^UNABLE_TO_VERIFY_/, 'its certificate is not trusted'],
  [/^HPE_/, 'its response is not valid HTTP'],
];

export function failure(
  cause: WebFailure['cause'],
  message: string,
  mayHaveArrived: boolean = false,
): WebFailure {
  return { kind: 'failure', cause, message, mayHaveArrived };
}

export function getErrorCode(error: unknown): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : 'no error code';
}

/** Takes only the error's code, since its text may quote the request or the response. */
export function networkFailure(url: URL, error: unknown, mayHaveArrived: boolean): WebFailure {
  const code = getErrorCode(error);
  const reason = REASONS.find(([pattern]) => pattern.test(code))?.[1];
  return failure(
    'network',
    `The call to ${url.host} failed${reason ? `: ${reason}` : ''} (${code}).`,
    mayHaveArrived,
  );
}

export function abortedFailure(url: URL, mayHaveArrived: boolean): WebFailure {
  return failure('aborted', `The call to ${url.host} was given up.`, mayHaveArrived);
}
