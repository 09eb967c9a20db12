/** What the app needs of the Durable client. */
import type { OrchestrationInput } from '../../model/orchestration';
import type { Instant } from '../../model/time';

/** One call of an activity function or of a watch. Times are ISO 8601. */
export interface HistoryStep {
  name: string;
  activity: string | null;
  iteration?: number;
  attempt?: number;
  status: 'Completed' | 'Failed' | 'Running';
  startedAt: string;
  endedAt: string | null;
  result: string | null;
  error: string | null;
}

export interface History {
  steps: HistoryStep[];
  /** Durable has left steps out. */
  incomplete: boolean;
}

export interface OrchestrationStatus {
  state: 'live' | 'completed' | 'failed' | 'terminated';
  /** When it last had an episode. */
  updatedAt: Instant;
  /** The instance id of a run's present watch. */
  watch?: string;
  /** How many watches a run has started. Release 0.1.1 left the last one's id in `watch` instead. */
  watchCount?: number;
  /** The due time for which the scheduler waits. */
  nextDueAt?: Instant | null;
}

export interface Orchestrations {
  /** Does nothing where the instance is live. */
  start(name: string, instanceId: string, input: OrchestrationInput): Promise<void>;
  status(instanceId: string): Promise<OrchestrationStatus | undefined>;
  /** False where there is no such instance. */
  wake(instanceId: string): Promise<boolean>;
  /** Asks; the instance ends once Durable has delivered that. One that is absent or has ended is no failure. */
  terminate(instanceId: string, reason: string): Promise<void>;
  /** Undefined where it has been purged, or has not begun. */
  history(instanceId: string): Promise<History | undefined>;
  /** Deletes the instance and its history, even if it is live. False where there is no such instance. */
  purge(instanceId: string): Promise<boolean>;
}
