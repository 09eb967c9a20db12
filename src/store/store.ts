import { EMPTY_LEDGER, type Ledger } from '../model/ledger';
import type { Attempt, ClusterAddress, JobHandle, Run } from '../model/run';
import type { Instant } from '../model/time';
import type { Blobs } from './blobs';
import { DefinitionStore } from './definition-store';
import { EventStore } from './events';
import { safeKey } from './format';
import { IterationStore } from './iterations';
import { KeyedMutex } from './keyed-mutex';
import { OrphanedJobStore } from './orphaned-jobs';
import { OutcomeStore } from './outcome-store';
import { Records } from './records';
import { RunBlobs } from './run-blobs';
import { RunStore } from './run-store';
import { RunValueStore } from './run-values';
import { SynapseCreationStore } from './synapse-creations';
import type { Tables } from './tables';
import { WatchedJobStore } from './watched-jobs';

/** A run, or one of its attempts, that holds or awaits a slot. */
export interface SlotUser {
  runId: string;
  attemptKey?: string;
  /** Set while its run has submitted no job. Pausing that pipeline or stopping its trigger holds it. */
  pausedWith?: { pipeline: string; schedule?: string; eventTrigger?: string };
}

export interface SlotPool {
  holders: SlotUser[];
  /** First come, first served. */
  queue: SlotUser[];
}

/** A job whose record on the cluster could not be deleted when its attempt ended. */
export interface PendingCleanUp extends JobHandle, Pick<Attempt, 'key' | 'outcome'> {
  version: string;
  cluster: ClusterAddress;
  tryUntil: Instant;
}

export function toPendingCleanUp({ version }: Run, attempt: Attempt, tryUntil: Instant): PendingCleanUp {
  const { key, batchId, named, applicationId, cluster, outcome } = attempt;
  return {
    key,
    batchId,
    named,
    applicationId,
    outcome: outcome && { ...outcome, error: undefined },
    version,
    cluster: cluster!,
    tryUntil,
  };
}

/** Where one of the watchdog's duties has got to. */
export interface DutyProgress {
  /** When it was last done in full, for a duty that is not done at every tick. */
  doneAt?: Instant;
  /** The key of the last item that it had time for. */
  cursor?: string;
  /** For a duty that goes through runs: older ones than this need no second look. */
  from?: Instant;
  /** What `from` becomes when the present pass has ended. */
  nextFrom?: Instant;
  /** For the scheduler's duty: since when that has had no episode, and when this was first seen. */
  stall?: Run['stall'];
}

type LedgerChange = (ledger: Ledger) => Ledger;

/** Everything that the app keeps, in its own storage account. */
export class Store {
  readonly definitions: DefinitionStore;
  readonly runs: RunStore;
  readonly runBlobs: RunBlobs;
  readonly runValues: RunValueStore;
  readonly iterations: IterationStore;
  readonly outcomes: OutcomeStore;
  readonly events: EventStore;
  /** By the key in the deployment. */
  readonly ledgers: Records<Ledger>;
  /** The runs without a slice that have not ended, as they were created, by id. A slice's run has its claim instead. */
  readonly openManualRuns: Records<Run>;
  /** The run that each `Idempotency-Key` stands for, as it was created. */
  readonly idempotencyKeys: Records<Run>;
  readonly slotPools: Records<SlotPool>;
  readonly synapseCreations: SynapseCreationStore;
  readonly watchedJobs: WatchedJobStore;
  /** The keys of the clusters that have had a watcher, so that its history can be purged. */
  readonly clusterWatchers: Records<object>;
  readonly orphanedJobs: OrphanedJobStore;
  /** By attempt key. */
  readonly pendingCleanUps: Records<PendingCleanUp>;
  /** The runs that may have been cancelled and not ended, by id, so that the watchdog need not read every run. */
  readonly cancellations: Records<{ at: Instant }>;
  /** By the duty's name. */
  readonly duties: Records<DutyProgress>;

  /** By ledger key. */
  readonly ledgerLocks = new KeyedMutex();
  /** By pipeline. */
  readonly eventStarts = new KeyedMutex();
  private readonly batches = new Map<string, { changes: LedgerChange[]; written: Promise<void> }>();

  constructor(
    private readonly tables: Tables,
    readonly blobs: Blobs,
  ) {
    this.definitions = new DefinitionStore(blobs);
    this.runs = new RunStore(tables, blobs);
    this.runBlobs = new RunBlobs(blobs);
    this.runValues = new RunValueStore(blobs);
    this.iterations = new IterationStore(tables, blobs);
    this.outcomes = new OutcomeStore(tables);
    this.events = new EventStore(tables, blobs);
    this.ledgers = this.state('ledger');
    this.openManualRuns = new Records<Run>(tables, {
      table: 'SparksliceState',
      partition: 'openRun',
      columns: ({ pipeline }) => ({ pipelineKey: safeKey(pipeline) }),
    });
    this.slotPools = this.state('slotPool');
    this.synapseCreations = new SynapseCreationStore(this.state('synapseCreation'));
    this.watchedJobs = new WatchedJobStore(this.state('watchedJob'));
    this.clusterWatchers = this.state('clusterWatcher');
    this.orphanedJobs = new OrphanedJobStore(this.state('stray'));
    this.pendingCleanUps = this.state('leftoverBatch');
    this.cancellations = this.state('cancel');
    this.duties = this.state('chore');
    this.idempotencyKeys = new Records<Run>(tables, { table: 'SparksliceRuns', partition: 'idempotencyKey' });
  }

  /** One kind of record in the table of live state, which does not grow with history. */
  state<T>(partition: string): Records<T> {
    return new Records<T>(this.tables, { table: 'SparksliceState', partition });
  }

  async changeLedger(key: string, change: LedgerChange): Promise<void> {
    await this.ledgers.update(key, (ledger = EMPTY_LEDGER) => {
      const changed = change(ledger);
      return changed === ledger ? undefined : changed;
    });
  }

  /** Changes that wait for the lock together share one write, so none may throw. True for the first of them. */
  async changeLedgerInBatch(key: string, change: LedgerChange): Promise<boolean> {
    const others = this.batches.get(key);
    if (others) {
      others.changes.push(change);
      await others.written;
      return false;
    }
    const changes = [change];
    const written = this.ledgerLocks.runExclusive(key, () => {
      this.batches.delete(key);
      return this.changeLedger(key, (ledger) => changes.reduce((changed, next) => next(changed), ledger));
    });
    this.batches.set(key, { changes, written });
    await written;
    return true;
  }
}
