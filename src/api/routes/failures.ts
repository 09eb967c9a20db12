/** Everything that has failed and has not been rerun, in one list. */
import * as z from 'zod';
import type { EventTrigger } from '../../model/event';
import type { Factory } from '../../model/factory';
import type { Schedule } from '../../model/schedule';
import { FIRST_INSTANT, type Instant, LAST_INSTANT, toIso, type Window } from '../../model/time';
import { toSliceRef } from '../../pipelines/plan';
import { getDueTime } from '../../scheduling/due';
import { findUntimedSlices, listTimedSlices } from '../../scheduling/failure-times';
import { countSlices, newestSlicesOver } from '../../scheduling/grid';
import type { ScheduleSnapshot } from '../../scheduling/snapshot';
import { clip, intersect, subtract } from '../../scheduling/windows';
import type { AppContext } from '../../services/app-context';
import { mapInParallel } from '../../store/parallel';
import { getRunIdTime, type UnresolvedRun } from '../../store/run-store';
import { explainSlice, readOutcomes, readSliceState, readWindowsByState } from '../../store/slice-reader';
import { createSnapshot, readAllLedgers } from '../../store/snapshots';
import { isoOrNull, toEventSummary, wholeNumber } from '../fields';
import * as objects from '../objects';
import { defineRoute } from '../route';

/** More failed runs than this are counted as this many, and the others are placed by when they were created. */
const MAX_COUNTED_RUNS = 1000;

/** Of each trigger that names a pipeline which cannot run. */
const EVENTS_READ = 20;

const failuresQuery = z.strictObject({
  limit: wholeNumber(1, 1000).default(100),
  cursor: z
    .string()
    .regex(/^[01]\.\d{15}\..+$/, 'must be the `next` of the previous page')
    .optional(),
});

const failure = z.object({
  kind: z.enum(['slice', 'run', 'event']),
  at: z.iso
    .datetime()
    .describe('When the slice was due, before any delay; the run was created; or the event arrived.'),
  failedAt: z.iso.datetime().nullable().describe('Null for a slice that was cancelled before it ran.'),
  pipeline: z.string().nullable(),
  slice: objects.sliceRef.nullable(),
  substate: z.string().nullable(),
  runId: z.string().nullable(),
  event: objects.eventSummary.optional().describe('The one that started the run, or could not start any.'),
  reason: z.string(),
});

const failures = objects.listOf(failure).extend({
  counts: z.object({
    slices: z.int().describe("An activity's outputs share their slices, which count once."),
    schedules: z.int(),
    runs: z.int().describe(`Counted up to ${MAX_COUNTED_RUNS}.`),
    events: z.int(),
  }),
});

export type ApiFailure = z.output<typeof failure>;

const NO_SLICE = { slice: null, substate: null };

/** A failure's place in the list, which is also its cursor. Only those on the page are read. */
interface Entry {
  key: string;
  read: () => Promise<ApiFailure | undefined>;
}

/** The list runs from the highest key down. Someone chose to cancel a slice, so that comes after all that broke. */
function toKey(at: Instant, id: string, isCancelled = false): string {
  return `${isCancelled ? 0 : 1}.${toSortable(at)}.${id}`;
}

const toSortable = (at: Instant): string => String(at - FIRST_INSTANT).padStart(15, '0');

const newestFirst = (a: Entry, b: Entry): number => (a.key < b.key ? 1 : -1);

function getKeyTime(key: string): Instant {
  return Number(key.split('.')[1]) + FIRST_INSTANT;
}

async function readSliceFailure(
  { store }: AppContext,
  snapshot: ScheduleSnapshot,
  owner: Schedule,
  slice: Window,
): Promise<ApiFailure> {
  const state = await readSliceState(store, snapshot, owner, slice);
  const outcomes = (await readOutcomes(store, snapshot, owner, [state])).get(slice.start);
  const { reason, runId } = explainSlice(state, outcomes);
  const outcome = state.hasOutcome && outcomes?.findLast((each) => each.state === 'Failed');
  // A run ends a step before its slice's outcome is stored.
  const failedAt = state.claim ? (await store.runs.get(state.claim.runId))?.result?.endedAt : outcome?.at;
  return {
    kind: 'slice',
    at: toIso(getDueTime(owner, slice, 0)),
    failedAt: isoOrNull(failedAt),
    pipeline: snapshot.findProducer(owner, slice)?.pipeline ?? null,
    slice: toSliceRef(owner.name, slice),
    substate: state.substate,
    runId,
    reason,
  };
}

/** Several lists, each in order. A slice whose time of failure the ledger lacks is placed by when it was due. */
function listSliceEntries(
  context: AppContext,
  snapshot: ScheduleSnapshot,
  owner: Schedule,
  failed: Window[],
  cursor?: string,
): IteratorObject<Entry>[] {
  const [{ grid, name }, ledger] = [owner, snapshot.ledger(owner)];
  const toEntry = ({ start, end }: Window, at: Instant, isCancelled = false): Entry => ({
    key: toKey(at, `${toSortable(start)}.${name}`, isCancelled),
    read: () => readSliceFailure(context, snapshot, owner, { start, end }),
  });
  const listByDueTime = (windows: Window[], isCancelled: boolean): IteratorObject<Entry> => {
    const isCursorsPart = cursor?.startsWith(isCancelled ? '0' : '1');
    if (cursor && !isCursorsPart && !isCancelled) return [].values();
    // No slice is due before its start.
    const end = cursor && isCursorsPart ? getKeyTime(cursor) + 1 : LAST_INSTANT;
    return newestSlicesOver(grid, clip(windows, { start: FIRST_INSTANT, end })).map((slice) =>
      toEntry(slice, getDueTime(owner, slice, 0), isCancelled),
    );
  };
  const cancelled = snapshot
    .timeline(owner)
    .filter((range) => range.state === 'Failed' && range.substate === 'Canceled');
  const broken = subtract(failed, cancelled);
  return [
    listTimedSlices(grid, broken, ledger).map((slice) => toEntry(slice, slice.at)),
    listByDueTime(findUntimedSlices(grid, broken, ledger), false),
    listByDueTime(intersect(failed, cancelled), true),
  ];
}

function toRunEntry({ store }: AppContext, runId: string, placedAt = getRunIdTime(runId)): Entry {
  const read = async (): Promise<ApiFailure | undefined> => {
    const run = await store.runs.get(runId);
    if (run?.result?.status !== 'Failed') return undefined;
    return {
      ...NO_SLICE,
      kind: 'run',
      at: toIso(getRunIdTime(runId)),
      failedAt: toIso(run.result.endedAt),
      pipeline: run.pipeline,
      runId,
      event: run.event && toEventSummary(run.event),
      reason: run.result.error?.message ?? 'The run failed.',
    };
  };
  return { key: toKey(placedAt, runId), read };
}

/** The index is in the order of creation, so only `newest`, which are read anyway, can be placed by when they failed. */
async function listRunEntries(
  context: AppContext,
  newest: UnresolvedRun[],
  { limit, cursor }: z.output<typeof failuresQuery>,
): Promise<Entry[]> {
  const entries = newest.map(({ runId, failedAt }) => toRunEntry(context, runId, failedAt));
  if (newest.length < MAX_COUNTED_RUNS) return entries;
  const lastId = newest.at(-1)!.runId;
  const createdUpTo = Math.min(getRunIdTime(lastId), cursor ? getKeyTime(cursor) : LAST_INSTANT);
  // Some may share that instant, and have been listed already.
  const older = await context.store.runs.listUnresolved(limit + 1 + MAX_COUNTED_RUNS, createdUpTo + 1);
  return [...entries, ...older.flatMap(({ runId }) => (runId < lastId ? toRunEntry(context, runId) : []))];
}

/** An event with wrong parameters gets a run that fails. One for a pipeline that cannot run gets none. */
async function listEventEntries(
  { store }: AppContext,
  { name, blocked = [] }: EventTrigger,
): Promise<Entry[]> {
  if (blocked.length === 0) return [];
  const keys: string[] = [];
  for await (const { value } of store.events.listIndex(name, { pageSize: EVENTS_READ }))
    if (keys.push(value.key) === EVENTS_READ) break;
  const entries = await mapInParallel(keys, async (key) => {
    const record = await store.events.records.get(key);
    if (!record) return [];
    const at = toIso(record.receivedAt);
    const common = { ...NO_SLICE, at, failedAt: at, runId: null, event: toEventSummary(record) };
    return record.starts.flatMap(({ pipeline, refusal: reason }, position): Entry[] => {
      if (reason === undefined) return [];
      const read = (): Promise<ApiFailure> => Promise.resolve({ ...common, kind: 'event', pipeline, reason });
      return [{ key: toKey(record.receivedAt, `${key}-${position}`), read }];
    });
  });
  return entries.flat();
}

/** The failures that are not slices. The app's status counts them too. */
export async function readOtherFailures(
  context: AppContext,
  { eventTriggers = [] }: Factory,
): Promise<{ runs: UnresolvedRun[]; events: Entry[] }> {
  const [runs, events] = await Promise.all([
    context.store.runs.listUnresolved(MAX_COUNTED_RUNS),
    mapInParallel(eventTriggers, (trigger) => listEventEntries(context, trigger)),
  ]);
  return { runs, events: events.flat() };
}

export async function listFailures(
  context: AppContext,
  { limit, cursor }: z.output<typeof failuresQuery>,
): Promise<z.output<typeof failures>> {
  const { store } = context;
  const [current, ledgers] = await Promise.all([store.definitions.current(), readAllLedgers(store)]);
  if (!current) return { items: [], next: null, counts: { slices: 0, schedules: 0, runs: 0, events: 0 } };
  const snapshot = createSnapshot(current, ledgers, context.now());
  const schedules = await mapInParallel(snapshot.catalog.owners(), async (owner) => ({
    owner,
    failed: (await readWindowsByState(store, snapshot, owner)).Failed,
  }));
  const { runs, events } = await readOtherFailures(context, current.factory);
  const others = [...(await listRunEntries(context, runs, { limit, cursor })), ...events];
  const sources = [
    ...schedules.flatMap(({ owner, failed }) => listSliceEntries(context, snapshot, owner, failed, cursor)),
    others.sort(newestFirst).values(),
  ];
  const entries = sources
    .flatMap((source) => [...source.filter(({ key }) => !cursor || key < cursor).take(limit + 1)])
    .sort(newestFirst);
  const items = await mapInParallel(entries.slice(0, limit), ({ read }) => read());
  const counts = schedules.map(({ owner, failed }) => countSlices(owner.grid, failed)).filter(Boolean);
  return {
    items: items.filter((item) => item !== undefined),
    next: entries.length > limit ? entries[limit - 1]!.key : null,
    counts: {
      slices: counts.reduce((sum, count) => sum + count, 0),
      schedules: counts.length,
      runs: runs.length,
      events: events.length,
    },
  };
}

export const failureRoutes = {
  listFailures: defineRoute(
    'listFailures',
    {
      summary:
        'Failed slices, failed runs that no slice or parent stands for, and events that could start no run',
      query: failuresQuery,
      reply: failures,
    },
    (context, { query }) => listFailures(context, query),
  ),
};
