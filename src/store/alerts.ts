/** What alerts keep in storage: a note for each new failure, and a state for each subject and kind of alert. */
import type { Failure } from '../model/failure';
import type { Instant, Window } from '../model/time';
import type { Records } from './records';
import type { Store } from './store';

export const MAX_LISTED_SLICES = 10;
export const MAX_LISTED_RUNS = 10;
const MAX_REASON_LENGTH = 500;
const MAX_CODE_LENGTH = 100;

export type AlertKind = 'SliceFailed' | 'SliceLate';

export interface AlertedSlice extends Window {
  reason: string;
  code: string | null;
  runId: string | null;
}

export interface FailureNote {
  schedule: string;
  at: Instant;
  incident: AlertedSlice;
}

/** How many slices there are to report, and the first few of them. */
export interface AlertedSlices {
  count: number;
  listed: AlertedSlice[];
}

export interface OutgoingAlert {
  id: string;
  /** Kept as it is first sent, so that every retry is the same request. */
  body: string;
  createdAt: Instant;
  tries: number;
  notBefore: Instant;
  /** Why the latest try failed. */
  error?: string;
}

/** Its size is bounded, however much fails and however long the webhook is unavailable. */
export interface Channel<Tally> {
  unreported?: Tally;
  outgoing?: OutgoingAlert;
  lastAlertAt?: Instant;
  /** The latest failure notes that have been counted, since a note can come twice. */
  countedNotes?: string[];
}

export interface AlertState extends Channel<AlertedSlices> {
  kind: AlertKind;
  schedule: string;
  /** The slices before this time have been checked against their deadline. */
  checkedUntil?: Instant;
}

export interface AlertedRun {
  runId: string;
  parentRunId: string | null;
  code: string;
  reason: string;
}

export interface RunFailureNote {
  pipeline: string;
  at: Instant;
  incident: AlertedRun;
}

export interface AlertedRuns {
  count: number;
  listed: AlertedRun[];
}

export interface RunAlertState extends Channel<AlertedRuns> {
  kind: 'RunFailed';
  pipeline: string;
}

export function failureNotes(store: Store): Records<FailureNote> {
  return store.state('alertNote');
}

export function alertStates(store: Store): Records<AlertState> {
  return store.state('alertChannel');
}

/** Runs have partitions of their own, since an earlier release takes every row of those above for a slice's. */
export function runFailureNotes(store: Store): Records<RunFailureNote> {
  return store.state('alertRunNote');
}

export function runAlertStates(store: Store): Records<RunAlertState> {
  return store.state('alertRunChannel');
}

/** A listed slice that comes again is counted once, with its latest incident. */
export function mergeAlertedSlices(
  earlier: AlertedSlices | undefined,
  { count, listed }: AlertedSlices,
): AlertedSlices | undefined {
  if (count === 0) return earlier;
  const all = [...(earlier?.listed ?? []), ...listed];
  const latest = [...new Map(all.map((incident) => [incident.start, incident])).values()];
  return {
    count: (earlier?.count ?? 0) + count - (all.length - latest.length),
    listed: latest.slice(0, MAX_LISTED_SLICES),
  };
}

function shorten(text: string, length: number): string {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length).join('')}…` : text;
}

export function shortenReason(reason: string): string {
  return shorten(reason, MAX_REASON_LENGTH);
}

/** A Fail activity's code is the user's text, of any length. */
export function toAlertCode({ errorCode, code }: Failure): string {
  return shorten(errorCode ?? code, MAX_CODE_LENGTH);
}
