import { bundle } from './bundle';
import { backfill, dependant, due, growth, largeRush, rush } from './comparison';
import { cost } from './cost';
import { history, idle, slice, step } from './counts';
import { events } from './events';
import { forEach } from './for-each';
import { files } from './files';
import { long } from './long';
import type { Measure } from './measure';
import { looks, recovery } from './recovery';
import { paint, year } from './year';

/** In the order in which they run. */
export const measures = new Map<string, Measure>(
  Object.entries({
    backfill,
    rush,
    largeRush,
    due,
    dependant,
    long,
    forEach,
    events,
    files,
    growth,
    recovery,
    looks,
    step,
    year,
    paint,
    bundle,
    slice,
    history,
    idle,
    cost,
  }),
);
