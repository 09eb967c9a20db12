import * as fc from 'fast-check';
import type { Factory } from '../../src/model/factory';
import type { Ledger, SliceStatus } from '../../src/model/ledger';
import type { InputPeriod, Schedule, SliceOrder } from '../../src/model/schedule';
import { HOUR_MS, type Window } from '../../src/model/time';
import { ScheduleSnapshot } from '../../src/scheduling/snapshot';
import { countByState } from '../../src/scheduling/extent';
import { getStatusAfterUnansweredCheck } from '../../src/scheduling/external';
import { getInputPeriod } from '../../src/scheduling/inputs';
import { setStatus } from '../../src/scheduling/ledger';
import { decideStarts, findNextDueTime } from '../../src/scheduling/next-slices';
import { planRerun } from '../../src/scheduling/rerun';
import { getSliceState } from '../../src/scheduling/slice-state';
import { overlaps, union } from '../../src/scheduling/windows';

const START = Date.UTC(2026, 2, 28);
const SLICES = 24;
const STATUSES: (SliceStatus | undefined)[] = [
  undefined,
  { state: 'Pending' },
  { state: 'Ready', by: 'run' },
  { state: 'Ready', by: 'mark' },
  { state: 'Skipped', by: 'mark' },
  { state: 'Failed', by: 'run', substate: null },
];

/** Groups of consecutive slices with the same status, expanded to one status for each slice. */
const sliceStatuses = fc
  .array(fc.tuple(fc.constantFrom(...STATUSES), fc.integer({ min: 1, max: 12 })), { maxLength: 14 })
  .map((runs) => runs.flatMap(([status, length]) => Array<SliceStatus | undefined>(length).fill(status)));

const period = fc.oneof<fc.Arbitrary<InputPeriod>[]>(
  fc.record({
    kind: fc.constant('shifted'),
    offsetMs: fc.integer({ min: -9, max: 9 }).map((hours) => hours * HOUR_MS),
    sizeMs: fc.constantFrom(undefined, 0, 7 * HOUR_MS),
  }),
  // There and back across February, this one moves backwards at times.
  fc.constant({
    kind: 'computed',
    start: 'Date.AddMonths(Date.AddMonths(SliceStart, -1), 1)',
    lengthMs: HOUR_MS,
  }),
  fc.constant({ kind: 'computed', start: 'Date.StartOfDay(SliceStart)' }),
);

const getWindow = (index: number, hours: number): Window => ({
  start: START + index * hours * HOUR_MS,
  end: START + (index + 1) * hours * HOUR_MS,
});

function createLedger(slices: (SliceStatus | undefined)[], hours: number): Ledger {
  return slices.reduce<Ledger>(
    (ledger, status, index) => (status ? setStatus(ledger, [getWindow(index, hours)], status) : ledger),
    { stretches: [], claims: [] },
  );
}

const example = fc.record({
  hours: fc.integer({ min: 1, max: 5 }),
  inputHours: fc.integer({ min: 1, max: 5 }),
  own: sliceStatuses.map((slices) => slices.slice(0, SLICES)),
  input: sliceStatuses,
  period,
  order: fc.constantFrom<SliceOrder>('OldestFirst', 'NewestFirst'),
  concurrency: fc.integer({ min: 1, max: 6 }),
  elapsedHours: fc.nat(130),
});

function createSnapshot({ hours, inputHours, own, input, period, order, concurrency, elapsedHours }: any) {
  const producer = {
    pipeline: 'P',
    period: { start: START, end: getWindow(SLICES, hours).start },
    delayMs: 0,
    concurrency,
    order,
    inputs: [{ schedule: 'In', period }],
    parameters: {},
  };
  const schedule = (name: string, step: number, source: Schedule['source']): Schedule => ({
    name,
    grid: { kind: 'fixed', origin: START, stepMs: step * HOUR_MS },
    dueAt: 'end',
    source,
  });
  const out = schedule('Out', hours, { kind: 'produced', producers: [producer] });
  const factory: Factory = {
    name: 'f',
    globalParameters: {},
    linkedServices: [],
    pipelines: [
      { name: 'P', activities: [], parameters: [], variables: {}, paused: false, needsWindow: true },
    ],
    schedules: [out, schedule('In', inputHours, { kind: 'marked', why: 'it is a test' })],
  };
  const deployment = {
    version: 'v',
    deployedAt: 0,
    pausedPipelines: [],
    schedules: ['Out', 'In'].map((name) => ({ name, ledger: name, base: [], liveFrom: 0 })),
  };
  const ledgers = new Map([
    ['Out', createLedger(own, hours)],
    ['In', createLedger(input, inputHours)],
  ]);
  return {
    out,
    snapshot: new ScheduleSnapshot(factory, deployment, ledgers, START + elapsedHours * HOUR_MS),
  };
}

test('the slices that start are those that checking every slice would choose', async () => {
  let started = 0;
  await fc.assert(
    fc.property(example, (example) => {
      const { snapshot, out } = createSnapshot(example);
      const inputsReady = (slice: Window) => {
        const { start, end } = getInputPeriod(example.period, slice);
        const [first, last] = [start, Math.max(end - 1, start)].map((at) =>
          Math.floor((at - START) / (example.inputHours * HOUR_MS)),
        );
        return Array.from(
          { length: last - first + 1 },
          (_, step) => example.input[first + step]?.state,
        ).every((state) => state === 'Ready');
      };
      const open = Array.from({ length: SLICES }, (_, index) => getWindow(index, example.hours)).filter(
        (_, index) => (example.own[index]?.state ?? 'Pending') === 'Pending',
      );
      const startable = open.filter((slice) => slice.end <= snapshot.now && inputsReady(slice));
      const { starts } = decideStarts(snapshot, out);
      expect(starts.map(({ start, end }) => ({ start, end }))).toEqual(
        (example.order === 'OldestFirst' ? startable : startable.toReversed()).slice(0, example.concurrency),
      );
      const ends = Array.from({ length: SLICES }, (_, index) => getWindow(index, example.hours).end);
      expect(findNextDueTime(snapshot, out, snapshot.now)).toBe(ends.find((end) => end > snapshot.now));
      started += starts.length;
    }),
    { seed: 11, numRuns: 1500 },
  );
  expect(started).toBeGreaterThan(500);
});

test('the counts by state are those of the slices, each of which has a reason', async () => {
  await fc.assert(
    fc.property(example, (example) => {
      const { snapshot, out } = createSnapshot(example);
      const counts = { Waiting: 0, InProgress: 0, Ready: 0, Failed: 0, Skipped: 0 };
      for (let index = 0; index < SLICES; index++) {
        const { state, reason } = getSliceState(snapshot, out, getWindow(index, example.hours));
        expect([state, reason]).toEqual([
          (example.own[index]?.state ?? 'Pending').replace('Pending', 'Waiting'),
          expect.stringMatching(/^[A-Z].*\.$/),
        ]);
        counts[state]++;
      }
      expect(countByState(snapshot, out)).toEqual(counts);
    }),
    { seed: 12, numRuns: 100 },
  );
});

test('a downstream rerun resets the slices that checking every slice would', async () => {
  await fc.assert(
    fc.property(example, fc.nat(20), (example, index) => {
      const { snapshot, out } = createSnapshot(example);
      const range = getWindow(index, example.inputHours);
      const request = { range, only: 'all' as const, upstream: false, downstream: true };
      const { resets } = planRerun(snapshot, snapshot.catalog.schedule('In'), request);
      const dependants = Array.from({ length: SLICES }, (_, at) => getWindow(at, example.hours)).filter(
        (slice, at) => {
          const { start, end } = getInputPeriod(example.period, slice);
          const ended = ['Ready', 'Failed'].includes(example.own[at]?.state ?? '');
          return ended && overlaps(range, { start, end: Math.max(end, start + 1) });
        },
      );
      const inputEnded = (example.input[index]?.state ?? 'Pending') !== 'Pending';
      expect(resets.find(({ schedule }) => schedule === out)?.windows ?? []).toEqual(
        inputEnded ? union(dependants) : [],
      );
    }),
    { seed: 14, numRuns: 500 },
  );
});

test('storage that does not answer uses up no check, and is left alone for a while even if retryInterval is zero', () => {
  const policy = { delayMs: 0, retryIntervalMs: 0, checkTimeoutMs: 1, maximumChecks: 3 };
  expect(getStatusAfterUnansweredCheck(policy, { ...getWindow(0, 1), tries: 2 }, START)).toEqual({
    state: 'Pending',
    tries: 2,
    notBefore: START + 10_000,
  });
});

test('a ledger stays one time range however many slices succeed, in whatever order', async () => {
  await fc.assert(
    fc.property(fc.shuffledSubarray([...Array(50).keys()], { minLength: 50 }), (order) => {
      const ledger = order.reduce<Ledger>(
        (ledger, index) => setStatus(ledger, [getWindow(index, 1)], { state: 'Ready', by: 'run' }),
        { stretches: [], claims: [] },
      );
      expect(ledger.stretches).toEqual([{ ...getWindow(0, 50), state: 'Ready', by: 'run' }]);
    }),
    { seed: 13, numRuns: 20 },
  );
});
