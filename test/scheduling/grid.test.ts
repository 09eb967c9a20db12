import * as fc from 'fast-check';
import { DateTime } from 'luxon';
import type { Grid } from '../../src/model/schedule';
import { DAY_MS, FIRST_INSTANT, MINUTE_MS } from '../../src/model/time';
import {
  alignPeriod,
  bisectSlices,
  countSlices,
  newestSlicesOver,
  sliceAt,
  slicesOver,
  slicesStartingIn,
} from '../../src/scheduling/grid';
import { union } from '../../src/scheduling/windows';

const options = { seed: 7, numRuns: 300 };
const instant = fc.integer({ min: Date.UTC(1999, 0), max: Date.UTC(2031, 0) });
const origin = fc.oneof(instant, fc.constant(FIRST_INSTANT), fc.constant(Date.UTC(2020, 0, 31, 5)));
const grid = fc.oneof<fc.Arbitrary<Grid>[]>(
  fc.record({
    kind: fc.constant('fixed'),
    origin,
    stepMs: fc.integer({ min: 1, max: 20_000 }).map((minutes) => minutes * MINUTE_MS),
  }),
  fc.record({
    kind: fc.constant('months'),
    origin,
    months: fc.integer({ min: 1, max: 14 }),
    offsetMs: fc.integer({ min: -40 * DAY_MS, max: 40 * DAY_MS }),
  }),
);

/** A grid, and up to four windows within about forty of its slices. */
const gridAndWindows = fc
  .tuple(grid, instant, fc.array(fc.tuple(fc.nat(4000), fc.nat(900)), { maxLength: 4 }))
  .map(([grid, base, spans]) => {
    const slice = sliceAt(grid, base)!;
    const unit = Math.floor((slice.end - slice.start) / 100);
    return {
      grid,
      windows: union(
        spans.map(([from, length]) => ({
          start: slice.start + from * unit,
          end: slice.start + (from + length) * unit,
        })),
      ),
    };
  });

test('slices are half-open, contiguous, and hold the instant that found them', async () => {
  await fc.assert(
    fc.property(grid, instant, (grid, at) => {
      const slice = sliceAt(grid, at)!;
      expect(slice.start <= at && at < slice.end).toBe(true);
      expect([sliceAt(grid, slice.start), sliceAt(grid, slice.end - 1)]).toEqual([slice, slice]);
      expect([sliceAt(grid, slice.start - 1)!.end, sliceAt(grid, slice.end)!.start]).toEqual([
        slice.start,
        slice.end,
      ]);
    }),
    options,
  );
});

test('monthly boundaries are whole calendar months from the origin, plus the offset', async () => {
  await fc.assert(
    fc.property(
      origin,
      fc.integer({ min: 1, max: 14 }),
      fc.nat(300),
      fc.nat(40 * DAY_MS),
      (origin, months, steps, offsetMs) => {
        const boundary =
          DateTime.fromMillis(origin, { zone: 'utc' })
            .plus({ months: months * steps })
            .toMillis() + offsetMs;
        expect(sliceAt({ kind: 'months', origin, months, offsetMs }, boundary)!.start).toBe(boundary);
      },
    ),
    options,
  );
});

test('listing in either direction and counting agree', async () => {
  await fc.assert(
    fc.property(gridAndWindows, ({ grid, windows }) => {
      const slices = [...slicesOver(grid, windows)];
      expect([...newestSlicesOver(grid, windows)]).toEqual(slices.toReversed());
      expect(countSlices(grid, windows)).toBe(slices.length);
      expect(union(slices)).toEqual(union(windows.map((window) => alignPeriod(grid, window)!)));
    }),
    options,
  );
});

test('the slices that start in a range, and bisection, agree with a plain search', async () => {
  await fc.assert(
    fc.property(gridAndWindows, fc.nat(12), ({ grid, windows: [range] }, index) => {
      fc.pre(range !== undefined);
      const slices = [...slicesOver(grid, [range])];
      expect([...slicesOver(grid, [slicesStartingIn(grid, range)])]).toEqual(
        slices.filter(({ start }) => start >= range.start),
      );
      const threshold = slices[index]?.start ?? Infinity;
      expect(bisectSlices(grid, range, ({ start }) => start >= threshold)).toBe(
        Math.min(Math.max(threshold, range.start), range.end),
      );
    }),
    options,
  );
});
