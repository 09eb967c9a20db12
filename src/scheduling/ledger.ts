import type { Claim, Ledger, SliceStatus, StatusRange } from '../model/ledger';
import type { Window } from '../model/time';
import { clip, firstOverlapping, overlaps, subtract, union } from './windows';

function haveSameStatus(a: StatusRange, b: StatusRange): boolean {
  if (a.state === 'Pending' && b.state === 'Pending') {
    return (
      a.tries === b.tries && a.notBefore === b.notBefore && a.fromFailedActivities === b.fromFailedActivities
    );
  }
  if (a.state === 'Failed' && b.state === 'Failed') return a.by === b.by && a.substate === b.substate;
  return a.state === b.state && 'by' in a && 'by' in b && a.by === b.by;
}

/** Overwrites `base` with `top`. Adjacent ranges with the same status are merged, which keeps a ledger small. */
export function overlay(base: readonly StatusRange[], top: readonly StatusRange[]): StatusRange[] {
  const joined: StatusRange[] = [];
  for (const statusRange of [...subtract(base, top), ...top].sort((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last?.end === statusRange.start && haveSameStatus(last, statusRange)) last.end = statusRange.end;
    else if (statusRange.start < statusRange.end) joined.push({ ...statusRange });
  }
  return joined;
}

export function toStatusRanges(windows: readonly Window[], status: SliceStatus): StatusRange[] {
  return windows.map(({ start, end }) => ({ start, end, ...status }));
}

export function setStatus(ledger: Ledger, windows: readonly Window[], status: SliceStatus): Ledger {
  const changed = union(windows);
  return {
    ...ledger,
    stretches: overlay(ledger.stretches, toStatusRanges(windows, status)),
    failureTimes: ledger.failureTimes?.filter((time) => !firstOverlapping(changed, time)),
  };
}

/** The time ranges whose status differs between two versions of a ledger. */
export function changedBetween(before: Ledger, after: Ledger): Window[] {
  const missingFrom = ({ stretches }: Ledger, statusRange: StatusRange): Window[] =>
    subtract(
      [statusRange],
      clip(stretches, statusRange).filter((other) => haveSameStatus(other, statusRange)),
    );
  return union([
    ...before.stretches.flatMap((statusRange) => missingFrom(after, statusRange)),
    ...after.stretches.flatMap((statusRange) => missingFrom(before, statusRange)),
  ]);
}

export function isClaimed(ledger: Ledger, window: Window): boolean {
  return ledger.claims.some((claim) => overlaps(claim, window));
}

/** Makes the windows wait for a new run. For a window that is running, this takes effect when the run ends. */
export function markForRerun(ledger: Ledger, windows: readonly Window[]): Ledger {
  const running = union(ledger.claims.filter(({ byHand }) => !byHand));
  const claims = ledger.claims.map((claim): Claim =>
    !claim.byHand && firstOverlapping(windows, claim) ? { ...claim, runAgain: true } : claim,
  );
  return setStatus({ ...ledger, claims }, subtract(windows, running), { state: 'Pending' });
}

/** Clears `runAgain` on the claims in this range. */
export function cancelQueuedRerun(ledger: Ledger, range: Window): Ledger {
  const claims = ledger.claims.map((claim) =>
    overlaps(claim, range) ? { ...claim, runAgain: undefined } : claim,
  );
  return { ...ledger, claims };
}

/** Removes a run's claim and records the final status of its window. Idempotent. */
export function releaseClaim(ledger: Ledger, runId: string, status?: SliceStatus): Ledger {
  const claim = ledger.claims.find((candidate) => candidate.runId === runId);
  if (!claim) return ledger;
  const released = { ...ledger, claims: ledger.claims.filter((other) => other !== claim) };
  if (!status || claim.byHand) return released;
  return setStatus(released, [claim], claim.runAgain ? { state: 'Pending' } : status);
}
