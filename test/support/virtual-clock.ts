import { types } from 'node:util';
import { runInThisContext } from 'node:vm';
import type { Clock } from '../../src/local/host/clock';
import { DAY_MS } from '../../src/model/time';

/** Node's own `Date`, which the bundle sees. Under jest the global one belongs to another realm. */
const RealDate: DateConstructor = runInThisContext('Date');

interface Timer {
  atMs: number;
  fire: () => void;
}

/** A clock that moves only when told to. */
export class VirtualClock implements Clock {
  /** For the host's `globals`: a `Date` whose present is this clock's. */
  readonly Date: DateConstructor;
  private nowMs: number;
  /** Soonest first, and in order of creation at the same time. */
  private timers: Timer[] = [];

  constructor(start: number | string = '2026-01-01T00:00:00Z') {
    this.nowMs = new Date(start).getTime();
    const now = () => this.nowMs;
    this.Date = new Proxy(RealDate, {
      construct: (target, args, newTarget) =>
        Reflect.construct(
          target,
          args.length > 0 ? args : [now()],
          newTarget === this.Date ? target : newTarget,
        ),
      apply: () => new RealDate(now()).toString(),
      get: (target, key, receiver) => {
        if (key === Symbol.hasInstance && receiver === this.Date) return types.isDate;
        return key === 'now' ? now : Reflect.get(target, key);
      },
    });
  }

  now(): number {
    return this.nowMs;
  }

  setTimer(atMs: number, fire: () => void): () => void {
    const timer = { atMs, fire };
    this.timers.splice(this.timers.findLastIndex((other) => other.atMs <= atMs) + 1, 0, timer);
    return () => {
      this.timers = this.timers.filter((other) => other !== timer);
    };
  }

  /** For the host's `modules`: where the app waits on purpose, that time passes at once. */
  readonly modules = {
    'node:timers/promises': { setTimeout: async (delayMs: number) => this.jumpTo(this.nowMs + delayMs) },
  };

  nextTimerAt(): number | undefined {
    return this.timers[0]?.atMs;
  }

  /** Moves there in one step, as a laptop that slept would, and fires the timers that are then due. */
  jumpTo(atMs: number): void {
    this.nowMs = Math.max(this.nowMs, atMs);
    while (this.timers.length > 0 && this.timers[0].atMs <= this.nowMs) this.timers.shift()!.fire();
  }
}

/** A host, or an engine on its own. */
interface Idler {
  whenIdle(): Promise<void>;
}

/** Jumps to the next timer and lets its work finish, unless there is none up to `endMs`. */
async function step(host: Idler, clock: VirtualClock, endMs: number): Promise<boolean> {
  const nextAt = clock.nextTimerAt();
  if (nextAt === undefined || nextAt > endMs) return false;
  clock.jumpTo(nextAt);
  await host.whenIdle();
  return true;
}

/** Lets `ms` pass, with every timer on the way firing at its own time. */
export async function advance(host: Idler, clock: VirtualClock, ms: number): Promise<void> {
  const endMs = clock.now() + ms;
  await host.whenIdle();
  while (await step(host, clock, endMs));
  clock.jumpTo(endMs);
  await host.whenIdle();
}

/** Lets time pass until `condition` gives something truthy, and returns that. Throws past the limit. */
export async function runUntil<Result>(
  host: Idler,
  clock: VirtualClock,
  condition: () => Result | Promise<Result>,
  { limitMs = DAY_MS }: { limitMs?: number } = {},
): Promise<NonNullable<Result>> {
  const endMs = clock.now() + limitMs;
  await host.whenIdle();
  for (;;) {
    const result = await condition();
    if (result) return result;
    await host.whenIdle();
    if (!(await step(host, clock, endMs))) {
      throw new Error(`Still false after ${limitMs} ms of virtual time: ${condition.toString()}`);
    }
  }
}
