import { getDiagnostics, endsAt, hasStarted, launches, getOutcome, submittedAt, type Job } from './job';
import type { Journal } from './journal';
import type { Launch, ResourceManager } from './resource-manager';
import type { BatchRecord, LivyVersion } from './types';

interface Ending {
  state: 'success' | 'dead' | 'killed';
  at: number;
}

export interface Batch {
  id: number;
  name: string | null;
  /** Null for a batch that was registered and then refused. */
  applicationId: string | null;
  /** The final state that Livy reports, whatever YARN says. Livy no longer watches the job. */
  verdict: Ending | null;
  recoveredAt: number | null;
}

const LOOKUP_TIMEOUT_MS = 120_000;
const LEAK_SWEEP_MS = 60_000;

/** What Livy holds in memory: its batches, and its view of their jobs. */
export class LivyServer {
  private readonly batches = new Map<number, Batch>();
  private readonly byName = new Map<string, Batch>();
  private nextId: number;
  private sweepAtSize = 0;

  constructor(
    public version: LivyVersion,
    private readonly retainMs: number,
    private readonly yarn: ResourceManager,
    private readonly journal?: Journal,
  ) {
    this.nextId = journal?.read<number>('nextBatchId')[0] ?? 0;
    for (const batch of journal?.read<Batch>('batch/') ?? []) this.index(batch);
  }

  get hasNames(): boolean {
    return this.version !== '0.5';
  }

  /** A request that is then refused uses up an id too. */
  takeId(): number {
    this.journal?.write('nextBatchId', this.nextId + 1);
    return this.nextId++;
  }

  register(id: number, name: string | undefined, job?: Job): Batch {
    const batch: Batch = {
      id,
      name: this.hasNames ? (name ?? null) : null,
      applicationId: job?.applicationId ?? null,
      verdict: null,
      recoveredAt: null,
    };
    this.save(batch);
    return batch;
  }

  launch(launch: Launch, now: number): { batch: Batch; job: Job } {
    // Batches that nobody asks for again must not pile up.
    if (this.batches.size >= this.sweepAtSize) this.sweepAtSize = 2 * this.list(now).length + 100;
    const job = this.yarn.launch(launch, now);
    const batch = this.register(launch.batchId, launch.request.name, job);
    if (job.script.launchMs > LOOKUP_TIMEOUT_MS) {
      // Livy gives up on a slow launch, and a later sweep kills the application that it finds.
      this.conclude(batch, 'dead', now + LOOKUP_TIMEOUT_MS);
      this.yarn.kill(job, submittedAt(job) + LEAK_SWEEP_MS);
    }
    return { batch, job };
  }

  find(key: number | string, now: number): Batch | undefined {
    const batch = typeof key === 'number' ? this.batches.get(key) : this.byName.get(key);
    if (!batch || this.isHidden(batch)) return undefined;
    if (!this.hasExpired(batch, now)) return batch;
    this.remove(batch);
    return undefined;
  }

  list(now: number): Batch[] {
    return [...this.batches.values()].filter((batch) => this.find(batch.id, now));
  }

  delete(batch: Batch, now: number): void {
    const job = this.findJob(batch);
    if (job && this.ending(batch, job).at > now) this.yarn.kill(job, now);
    this.remove(batch);
  }

  remove(batch: Batch): void {
    this.batches.delete(batch.id);
    if (batch.name !== null) this.byName.delete(batch.name);
    this.journal?.write(`batch/${batch.id}`, null);
  }

  conclude(batch: Batch, state: Ending['state'], at: number): void {
    this.save(Object.assign(batch, { verdict: { state, at } }));
  }

  /** Simulates a crash and a restart. The jobs keep running. */
  restart(recovery: boolean, version: LivyVersion, now: number): void {
    const before = [...this.batches.values()].filter((batch) => !this.hasExpired(batch, now));
    for (const batch of [...this.batches.values()]) this.remove(batch);
    this.version = version;
    if (!recovery) {
      this.nextId = 0;
      this.journal?.write('nextBatchId', 0);
      return;
    }
    // Recovered batches come back in no order; reversing them exposes code that relies on one.
    for (const batch of before.reverse()) {
      const job = this.findJob(batch);
      const deadAt = job ? now : now + LOOKUP_TIMEOUT_MS;
      const verdict = !job || job.forgotten ? ({ state: 'dead', at: deadAt } as const) : null;
      this.save({ ...batch, name: this.hasNames ? batch.name : null, verdict, recoveredAt: now });
    }
  }

  describe(batch: Batch, now: number): BatchRecord {
    const { id, name } = batch;
    const job = this.findJob(batch);
    const waiting = batch.recoveredAt === null ? 'starting' : 'recovering';
    if (!job) {
      const state = batch.verdict && batch.verdict.at <= now ? batch.verdict.state : waiting;
      return { id, name, state, applicationId: null };
    }
    const ending = this.ending(batch, job);
    const found = launches(job) && submittedAt(job) <= Math.min(now, ending.at);
    const state = ending.at <= now ? ending.state : hasStarted(job, now) ? 'running' : waiting;
    return { id, name, state, applicationId: found ? job.applicationId : null };
  }

  log(batch: Batch, now: number): string[] {
    const job = this.findJob(batch);
    if (!job) return [];
    const { state, applicationId } = this.describe(batch, now);
    const notFound = `java.lang.Exception: No YARN application is found with tag ${job.tags.at(-1)} in 120 seconds.`;
    const diagnostics = state === 'dead' && !applicationId ? notFound : getDiagnostics(job, now);
    return [
      'stdout: ',
      ...(batch.recoveredAt === null ? launcherOutput(job, now) : []),
      '\nstderr: ',
      '\nYARN Diagnostics: ',
      ...(diagnostics ? diagnostics.split('\n') : []),
    ];
  }

  private ending(batch: Batch, job: Job): Ending {
    if (batch.verdict) return batch.verdict;
    if (!launches(job)) {
      // Only 0.7 notices that its own launcher has failed; otherwise the search in YARN must time out.
      const noticed = this.version !== '0.5' && batch.recoveredAt === null;
      return {
        state: 'dead',
        at: noticed ? endsAt(job) : (batch.recoveredAt ?? job.postedAt) + LOOKUP_TIMEOUT_MS,
      };
    }
    const outcome = getOutcome(job, Infinity);
    const failure = outcome === 'killed' && this.version !== '0.5' ? 'killed' : 'dead';
    return { state: outcome === 'succeeded' ? 'success' : failure, at: endsAt(job) };
  }

  /** Livy 0.5 does not list a refused batch, but has stored it for recovery, so it appears after a restart. */
  private isHidden(batch: Batch): boolean {
    return !this.hasNames && batch.applicationId === null && batch.recoveredAt === null;
  }

  private hasExpired(batch: Batch, now: number): boolean {
    if (batch.applicationId === null) return (batch.verdict?.at ?? Infinity) + this.retainMs <= now;
    const job = this.findJob(batch);
    return (
      !job || Math.max(this.ending(batch, job).at, batch.recoveredAt ?? -Infinity) + this.retainMs <= now
    );
  }

  private findJob(batch: Batch): Job | undefined {
    return batch.applicationId === null ? undefined : this.yarn.job(batch.applicationId);
  }

  private index(batch: Batch): void {
    this.batches.set(batch.id, batch);
    if (batch.name !== null) this.byName.set(batch.name, batch);
  }

  private save(batch: Batch): void {
    this.index(batch);
    this.journal?.write(`batch/${batch.id}`, batch);
  }
}

function launcherOutput(job: Job, now: number): string[] {
  if (now < submittedAt(job)) return [];
  if (launches(job)) {
    return [
      `INFO YarnClientImpl: Submitted application ${job.applicationId}`,
      `INFO Client: Application report for ${job.applicationId} (state: ACCEPTED)`,
    ];
  }
  const error = job.script.diagnostics || `java.io.FileNotFoundException: ${job.request.file} is not found`;
  return [
    ...`Exception in thread "main" ${error}`.split('\n'),
    '\tat org.apache.spark.deploy.yarn.Client.prepareLocalResources(Client.scala)',
    '\tat org.apache.spark.deploy.SparkSubmit.main(SparkSubmit.scala)',
  ];
}
