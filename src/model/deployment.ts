import type { Stretch } from './ledger';
import type { Grid } from './schedule';
import type { Instant, Window } from './time';

export interface TriggerControl {
  started: boolean;
  /** When it was first started. A schedule trigger has no slices before that. */
  activatedAt?: Instant;
  stoppedAt?: Instant;
}

/** What a schedule was when it was removed. */
export interface Removal {
  grid: Grid;
  /** These two are a schedule trigger's: its pipeline, and the firings that it had asked for by then. */
  pipeline?: string;
  fired?: Window[];
}

export interface ScheduleControl {
  name: string;
  /** The key of its ledger. A sibling has its owner's. */
  ledger: string;
  /** What holds wherever the ledger says nothing, such as a backfill's cut-off. */
  base: Stretch[];
  /** When it was first deployed. What was due by then is its backfill. */
  liveFrom: Instant;
  trigger?: TriggerControl;
  /** Set while no definition has it, so that one that comes back can be compared with it. */
  removed?: Removal;
}

/** Which factory version is in force, and what operators have switched. It is replaced as a whole. */
export interface Deployment {
  version: string;
  deployedAt: Instant;
  /** Those of removed schedules stay, so that one that comes back carries on. */
  schedules: ScheduleControl[];
  pausedPipelines: string[];
}
