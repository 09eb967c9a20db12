/** The SDKs' own errors carry the request, and with it signatures. This one is safe to show and to store. */
export class StorageError extends Error {
  constructor(
    message: string,
    /** What a 401 or 403 was for. */
    readonly refused?: 'credentials' | 'network' | 'sharedKey',
  ) {
    super(message);
  }
}

interface SdkError {
  name?: string;
  message?: string;
  code?: string;
  statusCode?: number;
  details?: { errorCode?: string; odataError?: { code?: string } };
}

export function getStatusCode(error: unknown): number | undefined {
  return (error as SdkError | undefined)?.statusCode;
}

function findRefusal(
  { statusCode, message = '' }: SdkError,
  cause: string | undefined,
): StorageError['refused'] {
  if (statusCode !== 401 && statusCode !== 403) return undefined;
  if (cause === 'KeyBasedAuthenticationNotPermitted') return 'sharedKey';
  // In Azure a missing role is AuthorizationPermissionMismatch, and a wrong key AuthenticationFailed. Azurite
  // gives the firewall's code for a wrong key, with other words.
  return cause === 'AuthorizationFailure' && !message.includes('failed to authenticate')
    ? 'network'
    : 'credentials';
}

export function toStorageError(what: string, error: unknown): StorageError {
  if (error instanceof StorageError) return error;
  const { name, code, statusCode, details } = error as SdkError;
  const cause =
    details?.errorCode ?? details?.odataError?.code ?? code ?? (name === 'AbortError' ? 'timeout' : name);
  const status = statusCode === undefined ? '' : `HTTP ${statusCode}, `;
  return new StorageError(
    `${what} failed (${status}${cause ?? 'no answer'})`,
    findRefusal(error as SdkError, cause),
  );
}

const CALL_DEADLINE_MS = 60_000;

export async function callWithDeadline<T>(call: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), CALL_DEADLINE_MS);
  try {
    return await call(controller.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Gives a call a deadline, and turns its failure into a `StorageError`. */
export function storageCall<T>(what: string, call: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
  return callWithDeadline(call).catch((error: unknown) => {
    throw toStorageError(what, error);
  });
}

/** Turns the statuses that are answers, not failures, into a value. */
export async function unlessStatus<T, U>(statuses: number[], fallback: U, call: Promise<T>): Promise<T | U> {
  try {
    return await call;
  } catch (error) {
    if (statuses.includes(getStatusCode(error) ?? 0)) return fallback;
    throw error;
  }
}
