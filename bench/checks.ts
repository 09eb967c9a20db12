import { setTimeout as sleep } from 'node:timers/promises';
import { progress } from './report';

const STALL_LIMIT_MS = 180_000;
const REPORT_EVERY_MS = 60_000;

/** Something that a measure needs is not on this machine. The run goes on without it. */
export class MissingTool extends Error {}

/** A figure is only reported for work that was really done. */
export function expectCount(what: string, actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`Expected ${expected} ${what}, and found ${actual}.`);
}

/** A count of zero would meet any limit, so it is an error. */
export function expectSome(what: string, actual: number): void {
  if (actual <= 0) throw new Error(`No ${what} were counted.`);
}

/** Waits for as long as the count keeps rising. */
export async function untilCount(
  what: string,
  count: () => number | Promise<number>,
  expected: number,
  stallLimitMs = STALL_LIMIT_MS,
): Promise<void> {
  let best = { count: -1, at: 0 };
  let reportedAt = Date.now();
  for (let latest = await count(); latest < expected; latest = await count()) {
    if (latest > best.count) best = { count: latest, at: Date.now() };
    if (Date.now() - best.at > stallLimitMs) throw new Error(`Stuck at ${latest} of ${expected} ${what}.`);
    if (Date.now() - reportedAt > REPORT_EVERY_MS) {
      reportedAt = Date.now();
      progress(`${latest} of ${expected} ${what}`);
    }
    await sleep(250);
  }
}
