import { oneLine } from './reply';

interface SystemError {
  message?: unknown;
  code?: unknown;
  syscall?: unknown;
  cause?: unknown;
  errors?: unknown;
}

const CODES_BEFORE_SENDING = new Set([
  'ENOTFOUND',
  'EAI_AGAIN',
  'ECONNREFUSED',
  'UND_ERR_CONNECT_TIMEOUT',
  'ERR_SOCKET_CONNECTION_TIMEOUT',
  'ERR_SSL_WRONG_VERSION_NUMBER',
  'ERR_TLS_CERT_ALTNAME_INVALID',
  'CERT_HAS_EXPIRED',
  'CERT_NOT_YET_VALID',
  'CERT_REVOKED',
  'CERT_UNTRUSTED',
  'DEPTH_ZERO_SELF_SIGNED_CERT',
  'SELF_SIGNED_CERT_IN_CHAIN',
  'UNABLE_TO_GET_ISSUER_CERT',
  'UNABLE_TO_GET_ISSUER_CERT_LOCALLY',
  'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
]);

/** Node gives these two no code of their own. */
const MESSAGES_BEFORE_SENDING = /^bad port$|before secure TLS connection was established/;

const MAX_CAUSES = 5;

/** `fetch` wraps the system's error in one that says only "fetch failed". */
function innermost(error: unknown): SystemError {
  let current: SystemError = typeof error === 'object' && error !== null ? error : { message: error };
  for (let depth = 0; depth < MAX_CAUSES && typeof current.cause === 'object' && current.cause; depth++) {
    current = current.cause;
  }
  return current;
}

/** True only for failures of name look-up, connection or TLS handshake, which precede the first byte. */
export function failedBeforeSending(error: unknown): boolean {
  const { code, syscall, message, errors } = innermost(error);
  // A host with several addresses fails once for each.
  if (Array.isArray(errors) && errors.length > 0) return errors.every(failedBeforeSending);
  return (
    syscall === 'connect' ||
    syscall === 'getaddrinfo' ||
    CODES_BEFORE_SENDING.has(String(code)) ||
    MESSAGES_BEFORE_SENDING.test(String(message))
  );
}

export function describeError(error: unknown): string {
  const { code, message } = innermost(error);
  const text = typeof message === 'string' ? message : '';
  if (typeof code !== 'string' || text.includes(code)) return oneLine(text) || 'unknown error';
  return oneLine(text ? `${text} (${code})` : code);
}
