/** Everything that has failed and has not been rerun, in one list. */
import * as z from 'zod';
import type { EventTrigger } from '../../model/event';
import type { Schedule } from '../../model/schedule';
import { FIRST_INSTANT, type Instant, LAST_INSTANT, toIso, type Window } from '../../model/time';
import { toSliceRef } from '../../pipelines/plan';
import { getDueTime } from '../../scheduling/due';
import { countSlices, newestSlicesOver } from '../../scheduling/grid';
import type { ScheduleSnapshot } from '../../scheduling/snapshot';
import { clip, intersect, subtract } from '../../scheduling/windows';
import type { AppContext } from '../../services/app-context';
import { mapInParallel } from '../../store/parallel';
import { getRunIdTime } from '../../store/run-store';
import { explainSlice, readOutcomes, readSliceState, readWindowsByState } from '../../store/slice-reader';
import { createSnapshot, readAllLedgers } from '../../store/snapshots';
import { toEventSummary, wholeNumber } from '../fields';
import * as objects from '../objects';
import { defineRoute } from '../route';

/** More failed runs than this are counted as this many. */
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
  return `${isCancelled ? 0 : 1}.${String(at - FIRST_INSTANT).padStart(15, '0')}.${id}`;
}

const newestFirst = (a: Entry, b: Entry): number => (a.key < b.key ? 1 : -1);

function getKeyTime(key: string): Instant {
  return Number(key.split('.')[1]) + FIRST_INSTANT;
}

function* listSliceEntries(
  { store }: AppContext,
  snapshot: ScheduleSnapshot,
  owner: Schedule,
  failed: Window[],
  cursor?: string,
): Generator<Entry> {
  const cancelled = snapshot
    .timeline(owner)
    .filter((range) => range.state === 'Failed' && range.substate === 'Canceled');
  for (const isCancelled of [false, true]) {
    const windows = (isCancelled ? intersect : subtract)(failed, cancelled);
    const isCursorsPart = cursor?.startsWith(isCancelled ? '0' : '1');
    if (cursor && !isCursorsPart && !isCancelled) continue;
    // No slice is due before its start.
    const end = cursor && isCursorsPart ? getKeyTime(cursor) + 1 : LAST_INSTANT;
    for (const slice of newestSlicesOver(owner.grid, clip(windows, { start: FIRST_INSTANT, end }))) {
      const producer = snapshot.findProducer(owner, slice);
      const at = getDueTime(owner, slice, 0);
      const read = async (): Promise<ApiFailure> => {
        const state = await readSliceState(store, snapshot, owner, slice);
        const outcomes = await readOutcomes(store, snapshot, owner, [state]);
        const { reason, runId } = explainSlice(state, outcomes.get(slice.start));
        return {
          kind: 'slice',
          at: toIso(at),
          pipeline: producer?.pipeline ?? null,
          slice: toSliceRef(owner.name, slice),
          substate: state.substate,
          runId,
          reason,
        };
      };
      yield { key: toKey(at, owner.name, isCancelled), read };
    }
  }
}

function toRunEntry({ store }: AppContext, runId: string): Entry {
  const at = getRunIdTime(runId);
  const read = async (): Promise<ApiFailure | undefined> => {
    const run = await store.runs.get(runId);
    if (run?.result?.status !== 'Failed') return undefined;
    const reason = run.result.error?.message ?? 'The run failed.';
    const event = run.event && toEventSummary(run.event);
    return { ...NO_SLICE, kind: 'run', at: toIso(at), pipeline: run.pipeline, runId, event, reason };
  };
  return { key: toKey(at, runId), read };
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
    const common = { ...NO_SLICE, at: toIso(record.receivedAt), runId: null, event: toEventSummary(record) };
    return record.starts.flatMap(({ pipeline, refusal: reason }, position): Entry[] => {
      if (reason === undefined) return [];
      const read = (): Promise<ApiFailure> => Promise.resolve({ ...common, kind: 'event', pipeline, reason });
      return [{ key: toKey(record.receivedAt, `${key}-${position}`), read }];
    });
  });
  return entries.flat();
}

async function listFailures(
  context: AppContext,
  { limit, cursor }: z.output<typeof failuresQuery>,
): Promise<z.output<typeof failures>> {
  const { store } = context;
  const [current, ledgers, newestRuns] = await Promise.all([
    store.definitions.current(),
    readAllLedgers(store),
    store.runs.listUnresolved(MAX_COUNTED_RUNS + 1),
  ]);
  if (!current) return { items: [], next: null, counts: { slices: 0, schedules: 0, runs: 0, events: 0 } };
  const snapshot = createSnapshot(current, ledgers, context.now());
  const schedules = await mapInParallel(snapshot.catalog.owners(), async (owner) => ({
    owner,
    failed: (await readWindowsByState(store, snapshot, owner)).Failed,
  }));
  const runs = cursor
    ? await store.runs.listUnresolved(limit + MAX_COUNTED_RUNS, getKeyTime(cursor) + 1)
    : newestRuns;
  const triggers = current.factory.eventTriggers ?? [];
  const events = (await mapInParallel(triggers, (trigger) => listEventEntries(context, trigger))).flat();
  const sources: IteratorObject<Entry>[] = [
    ...schedules.map(({ owner, failed }) => listSliceEntries(context, snapshot, owner, failed, cursor)),
    runs.values().map((runId) => toRunEntry(context, runId)),
    events.toSorted(newestFirst).values(),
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
      runs: Math.min(newestRuns.length, MAX_COUNTED_RUNS),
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
