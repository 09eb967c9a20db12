type Pool = NonNullable<RequestInit['dispatcher']>;

/** Where Node keeps the pool behind `fetch`, once that has been used. Its class is exported nowhere else. */
const SHARED_POOL = Symbol.for('undici.globalDispatcher.1');

let unsharedPool: Pool | undefined;

/**
 * Options that give a request a new connection. A POST on an idle one that the server has dropped fails like one
 * whose reply was lost, which costs a quiet period. Where Node does not expose its pool, that risk is accepted.
 */
export function withNewConnection(headers: Record<string, string>): RequestInit {
  const shared = (globalThis as Record<symbol, Pool | undefined>)[SHARED_POOL];
  if (shared?.constructor.name.endsWith('Agent'))
    unsharedPool ??= new (shared.constructor as new () => Pool)();
  return { headers: { ...headers, connection: 'close' }, dispatcher: unsharedPool };
}
