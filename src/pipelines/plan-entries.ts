/** What a plan lists for one run, and the limits on that. */
import { stringifyJson } from '../model/json-text';

/** An entry of a pipeline that has only Spark activities has none of the fields from `type` on. */
export interface PlannedActivity {
  name: string;
  request: object | null;
  error?: string;
  warnings?: string[];
  type?: string;
  iteration?: number;
  /** Set for an activity of a child pipeline, with the ExecutePipeline activities that lead to it. */
  pipeline?: string;
  calledBy?: string[];
  /** Absent where it runs whenever the jobs and calls before it succeed. */
  condition?: string;
  note?: string;
}

/** One unit of work is one activity, or this many characters of the values that it handles. */
const CHARACTERS_PER_UNIT = 2000;
const RUN_LIMITS = { entries: 1000, work: 5000 };
const PLAN_LIMITS = { entries: 20_000, work: 50_000 };
/** Loops stop at this share of a limit, which leaves room for what follows them. */
const LOOP_SHARE = 0.9;

/** What the runs of one plan have used together. */
export interface PlanUsage {
  entries: number;
  work: number;
}

export class PlanIsFull extends Error {}

export class PlanEntries {
  readonly list: PlannedActivity[] = [];
  private work = 0;

  constructor(private readonly usage: PlanUsage) {}

  get hasRoomForIteration(): boolean {
    return this.list.length < RUN_LIMITS.entries * LOOP_SHARE && this.work < RUN_LIMITS.work * LOOP_SHARE;
  }

  get isPlanFull(): boolean {
    return this.usage.entries >= PLAN_LIMITS.entries || this.usage.work >= PLAN_LIMITS.work;
  }

  beginActivity(): void {
    if (this.work >= RUN_LIMITS.work) throw new PlanIsFull();
    this.countCharacters(CHARACTERS_PER_UNIT);
  }

  countCharacters(count: number): void {
    this.work += count / CHARACTERS_PER_UNIT;
    this.usage.work += count / CHARACTERS_PER_UNIT;
  }

  /** The last place is kept for the entry that says that the rest is left out. */
  add(entry: PlannedActivity): void {
    if (this.list.length >= RUN_LIMITS.entries - 1) throw new PlanIsFull();
    this.list.push(entry);
    this.usage.entries++;
    this.countCharacters(stringifyJson(entry.request).length);
  }
}
