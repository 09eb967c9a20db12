type Pool = NonNullable<RequestInit['dispatcher']>;

/** Where Node 26 and Node 24 keep the pool behind `fetch`, once that has been used. Its class is exported nowhere else. */
const SHARED_POOLS = [Symbol.for('undici.globalDispatcher.2'), Symbol.for('undici.globalDispatcher.1')];

let unsharedPool: Pool | undefined;

/**
 * Options that give a request a new connection. A POST on an idle one that the server has dropped fails like one
 * whose reply was lost, which costs a quiet period. Where Node does not expose its pool, that risk is accepted.
 */
export function withNewConnection(headers: Record<string, string>): RequestInit {
  const shared = SHARED_POOLS.map((key) => (globalThis as Record<symbol, Pool | undefined>)[key]).find(
    Boolean,
  );
  if (shared?.constructor.name.endsWith('Agent'))
    unsharedPool ??= new (shared.constructor as new () => Pool)();
  return { headers: { ...headers, connection: 'close' }, dispatcher: unsharedPool };
}
