/** A slice's state and the reason for it, as far as the ledgers tell. */
import type { Claim, Stretch } from '../model/ledger';
import type { Producer, Schedule } from '../model/schedule';
import { type Instant, toIso, type Window } from '../model/time';
import type { Blocker, Board } from './board';
import { dueTimeOf } from './due';
import { countSlices, sliceFrom } from './grid';
import { inputFaultOf } from './inputs';
import { slotsInUse } from './next-slices';
import { clip, overlaps } from './windows';

export type SliceStateName = 'Waiting' | 'InProgress' | 'Ready' | 'Failed' | 'Skipped';

export interface SliceState extends Window {
  dueAt: Instant;
  state: SliceStateName;
  substate: string | null;
  reason: string;
  /** Set while a run has it; that run knows more. */
  claim?: Claim;
  /** A stored outcome has the particulars of this state. */
  hasOutcome?: true;
  /** For each input that is not Ready, its first such slice. */
  waitsFor?: (Window & { schedule: string })[];
}

type Verdict = Omit<SliceState, 'start' | 'end' | 'dueAt'>;

function waiting(substate: string, reason: string): Verdict {
  return { state: 'Waiting', substate, reason };
}

export function awaitingRetry(tries: number, at: Instant): Verdict {
  return waiting('Retry', `Run ${tries} failed; the next is at ${toIso(at)}.`);
}

function settledVerdict(stretch: Exclude<Stretch, { state: 'Pending' }>): Verdict {
  const failed = stretch.state === 'Failed';
  const reasons = {
    run: failed ? 'Its run failed.' : 'Its run succeeded.',
    check: failed ? 'Its data was not found.' : 'Its data was found.',
    mark: `It was marked ${stretch.state}.`,
    cancel: 'It was cancelled before it started.',
    cutOff: 'It lies before the backfill cut-off, so it counts as Ready and was not run here.',
    stoppedTrigger: 'Its trigger was stopped when it would have fired.',
  };
  const verdict = {
    state: stretch.state,
    substate: failed ? stretch.substate : null,
    reason: reasons[stretch.by],
  };
  return stretch.by === 'run' || (stretch.by === 'check' && failed)
    ? { ...verdict, hasOutcome: true }
    : verdict;
}

/** After moved boundaries one slice can lie over several stretches. The worst of them speaks for it. */
function worstOf(stretches: Stretch[]): Stretch | undefined {
  const inState = (state: string): Stretch | undefined =>
    stretches.find((stretch) => stretch.state === state);
  return inState('Failed') ?? inState('Skipped') ?? stretches.at(-1);
}

function firstBlockingSlice(board: Board, { input, needed, gap }: Blocker): Window & { schedule: string } {
  const { grid } = board.catalog.schedule(input.schedule);
  return { schedule: input.schedule, ...(sliceFrom(grid, Math.max(needed.start, gap.start)) ?? needed) };
}

function blockedReason(board: Board, blocker: Blocker): string {
  const source = board.catalog.owner(blocker.input.schedule);
  const slice = firstBlockingSlice(board, blocker);
  const others = countSlices(source.grid, clip(board.notReady(source), blocker.needed)) - 1;
  const input = `input ${slice.schedule} at ${toIso(slice.start)}${others > 0 ? ` (and ${others} more)` : ''}`;
  const state = worstOf(clip(board.timeline(source), slice))?.state;
  if (state === 'Failed' || state === 'Skipped')
    return `It waits for ${input}, which is ${state}; rerun or mark that.`;
  if (source.source.kind === 'marked')
    return `It waits for ${input} to be marked Ready, since ${source.source.why}.`;
  if (source.source.kind === 'produced' && !board.producerOf(source, slice)) {
    return `It waits for ${input}, which lies outside the period in which it is produced; mark that Ready.`;
  }
  return `It waits for ${input}, which is not Ready.`;
}

function producedVerdict(board: Board, schedule: Schedule, producer: Producer, slice: Window): Verdict {
  const held = board.whyHeld(schedule, producer);
  if (held) return waiting('ActivityResume', held);
  const fault = inputFaultOf(producer, slice);
  if (fault) return waiting('DatasetDependencies', fault);
  const blockers = board.blockers(schedule, producer, slice);
  if (blockers[0]) {
    const waitsFor = blockers.map((blocker) => firstBlockingSlice(board, blocker));
    return { ...waiting('DatasetDependencies', blockedReason(board, blockers[0])), waitsFor };
  }
  const byHand = board.ledger(schedule).claims.find((claim) => claim.byHand && overlaps(claim, slice));
  if (byHand)
    return waiting('ConcurrencyLimit', `Run ${byHand.runId}, started by hand, is working on this window.`);
  const full = slotsInUse(board, schedule, producer) >= producer.concurrency;
  const limit = `its concurrency is ${producer.concurrency}`;
  return waiting(
    'ConcurrencyLimit',
    full ? `It waits for a running slice to end: ${limit}.` : `It is about to start, or to queue: ${limit}.`,
  );
}

function openVerdict(
  board: Board,
  schedule: Schedule,
  slice: Window,
  dueAt: Instant,
  producer?: Producer,
): Verdict {
  const { source } = schedule;
  if (source.kind === 'produced' && !producer) {
    return waiting('ScheduleTime', 'It lies outside the active period, so it never runs; it can be marked.');
  }
  if (dueAt > board.now) return waiting('ScheduleTime', `It is due at ${toIso(dueAt)}.`);
  if (source.kind === 'marked')
    return waiting('Validation', `It waits to be marked Ready, since ${source.why}.`);
  const [stretch] = clip(board.timeline(schedule), slice);
  const { tries = 0, notBefore = board.now } = stretch?.state === 'Pending' ? stretch : {};
  const next = toIso(Math.max(notBefore, board.now));
  if (!producer) {
    if (tries === 0 && notBefore > board.now)
      return waiting('ValidationRetry', `Its storage did not answer; the next check is at ${next}.`);
    return tries > 0
      ? waiting('ValidationRetry', `Its data was not found in check ${tries}; the next is at ${next}.`)
      : waiting('Validation', 'Its data is looked for once a slice that is still to run needs it.');
  }
  if (notBefore <= board.now) return producedVerdict(board, schedule, producer, slice);
  return { ...awaitingRetry(tries, notBefore), hasOutcome: true };
}

/** `schedule` is an owner. */
export function sliceState(board: Board, schedule: Schedule, slice: Window): SliceState {
  const producer = board.producerOf(schedule, slice);
  const delayMs =
    schedule.source.kind === 'external' ? schedule.source.policy.delayMs : (producer?.delayMs ?? 0);
  const times = { start: slice.start, end: slice.end, dueAt: dueTimeOf(schedule, slice, delayMs) };
  const claim = board.running(schedule).find((candidate) => overlaps(candidate, slice));
  if (claim) return { ...times, state: 'InProgress', substate: null, reason: 'Its run is starting.', claim };
  const settled =
    board.unsettled(schedule, [slice]).length === 0 && worstOf(clip(board.timeline(schedule), slice));
  if (settled && settled.state !== 'Pending') return { ...times, ...settledVerdict(settled) };
  return { ...times, ...openVerdict(board, schedule, slice, times.dueAt, producer) };
}
