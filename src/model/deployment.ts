import type { Factory } from './factory';
import type { StatusRange } from './ledger';
import type { Grid } from './schedule';
import type { SecretValues } from './secrets';
import type { Instant, Window } from './time';

export interface TriggerState {
  started: boolean;
  /** When it was first started. A schedule trigger has no slices before that. */
  activatedAt?: Instant;
  stoppedAt?: Instant;
}

/** What a schedule was when it was removed. */
export interface RemovedSchedule {
  grid: Grid;
  /** These two are a schedule trigger's: its pipeline, and the firings that it had asked for by then. */
  pipeline?: string;
  fired?: Window[];
}

export interface DeployedSchedule {
  name: string;
  /** The key of its ledger. A sibling has its owner's. */
  ledger: string;
  /** What holds wherever the ledger says nothing, such as a backfill's cut-off. */
  base: StatusRange[];
  /** When it was first deployed. What was due by then is its backfill. */
  liveFrom: Instant;
  trigger?: TriggerState;
  /** Set while no definition has it, so that one that comes back can be compared with it. */
  removed?: RemovedSchedule;
}

export interface EventTriggerState {
  name: string;
  started: boolean;
}

/** Which factory version is in force, and what operators have switched. It is replaced as a whole. */
export interface Deployment {
  version: string;
  /** The version that was in force before this one, or null for none. Release 0.1.1 did not store it. */
  replacedVersion?: string | null;
  deployedAt: Instant;
  /** Those of removed schedules stay, so that one that comes back carries on. */
  schedules: DeployedSchedule[];
  pausedPipelines: string[];
  /** Absent until an event trigger has been deployed. Those of removed triggers stay too. */
  eventTriggers?: EventTriggerState[];
}

/** A secret that the definitions no longer give, kept for the runs that began with it. */
export interface RetiredSecret {
  key: string;
  value: string;
  retiredAt: Instant;
}

/** How often each secret has been changed or removed, by its id. It tells that one has changed, and nothing of its value. */
export type SecretRevisions = Record<string, number>;

/** It is one blob, so that a deployment and its secrets take effect together or not at all. */
export interface DeploymentRecord {
  deployment: Deployment;
  secrets: SecretValues;
  retiredSecrets: RetiredSecret[];
  secretRevisions?: SecretRevisions;
}

export interface CurrentDeployment extends DeploymentRecord {
  factory: Factory;
  etag: string;
}
