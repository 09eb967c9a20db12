import { JobError } from '../../model/failure';
import type { Attempt, LogStream } from '../../model/run';
import { type Instant, MINUTE_MS } from '../../model/time';
import { catchJobError } from '../../pipelines/job-errors';
import type { FailureLogs } from '../../pipelines/root-cause';
import { getLogBlob, getLogFolder, type ResolvedJob, toJobUri } from '../../pipelines/spark-job';
import type { DriverLogs, JobService, LogStatus } from '../../services/job-service';
import { useStorage } from '../../services/storage/accounts';
import type { BlobPath, Blobs } from '../../store/blobs';
import type { StepContext } from './step-context';

/** Ends the copying well within the host's limit on an execution, or the step would be repeated for ever. */
const COPY_TIME_MS = 5 * MINUTE_MS;
const TAIL_LENGTH = 256 * 1024;

export interface CollectedLogs {
  tails: FailureLogs;
  tailOffsets?: Attempt['tailOffsets'];
  logLocation?: string;
  warnings: string[];
  /** What kept the logs from being complete. It may pass. */
  problem?: string;
}

/** Remembers the end of the text that passes through it. */
class Tail {
  text = '';
  fullLength = 0;

  async *through(pieces: AsyncIterable<string>): AsyncIterable<string> {
    for await (const piece of pieces) {
      this.text += piece;
      this.fullLength += piece.length;
      if (this.text.length > 2 * TAIL_LENGTH) this.text = this.text.slice(-TAIL_LENGTH);
      yield piece;
    }
    this.text = this.text.slice(-TAIL_LENGTH);
  }

  async drain(pieces: AsyncIterable<string>): Promise<void> {
    const iterator = this.through(pieces)[Symbol.asyncIterator]();
    while (!(await iterator.next()).done);
  }
}

class LogCollector {
  readonly collected: CollectedLogs = { tails: {}, warnings: [] };
  /** Set where `getDebugInfo` wants a copy in the job's folder. */
  copyTo?: ResolvedJob;
  private readonly stopAt: Instant;

  constructor(
    private readonly step: StepContext,
    private readonly attempt: Attempt,
  ) {
    this.stopAt = step.context.now() + COPY_TIME_MS;
  }

  /** One part that fails must not keep the others from being collected. */
  async tryPart<T>(work: () => Promise<T>): Promise<T | undefined> {
    const result = await catchJobError(work);
    if (!(result instanceof JobError)) return result;
    this.collected.problem ??= result.message;
    return undefined;
  }

  async collectLauncherLog(service: JobService): Promise<void> {
    const { step, attempt } = this;
    const live = await this.tryPart(() => service.readLauncherLog(attempt));
    const log =
      live === undefined
        ? await step.context.store.runBlobs.readLog(step.record.run.runId, attempt.key, 'livy')
        : step.secrets.masker.text(live);
    if (log === undefined) return;
    this.collected.tails.launcherLog = log;
    await this.saveTail('livy', log);
    await this.copy('livy', (blobs, blob) => blobs.write(blob, log));
  }

  async collectDriverLogs(service: JobService): Promise<void> {
    const drivers = (await this.tryPart(() => service.listDrivers(this.attempt))) ?? [];
    if (drivers.length > 1)
      this.collected.warnings.push(`The cluster started the driver ${drivers.length} times.`);
    for (const driver of drivers.toReversed()) {
      const isLatest = driver === drivers.at(-1);
      // The cause of a failure may be in either, so the first must leave time for the second.
      const halfway = (this.step.context.now() + this.stopAt) / 2;
      await this.tryPart(() => this.collectDriverLog(driver, 'stdout', isLatest, halfway));
      await this.tryPart(() => this.collectDriverLog(driver, 'stderr', isLatest, this.stopAt));
    }
  }

  private async collectDriverLog(
    driver: DriverLogs,
    stream: 'stdout' | 'stderr',
    isLatest: boolean,
    until: Instant,
  ): Promise<void> {
    const read = (): AsyncIterable<string> =>
      this.step.secrets.masker.stream(this.readUntil(driver, stream, until));
    let tail = new Tail();
    const file = isLatest ? stream : `driver-${driver.number}/${stream}`;
    const isCopied = await this.copy(file, (blobs, blob) => blobs.upload(blob, tail.through(read())));
    if (!isLatest || this.attempt.outcome?.status === 'Succeeded') return;
    // The cause of a failure is wanted even where the job's storage cannot be written.
    if (!isCopied) await (tail = new Tail()).drain(read());
    this.collected.tails[stream] = tail.text;
    if (tail.fullLength > tail.text.length)
      (this.collected.tailOffsets ??= {})[stream] = tail.fullLength - tail.text.length;
    await this.saveTail(stream, tail.text);
  }

  /** False where no copy is wanted, or it failed. */
  private async copy(
    file: string,
    write: (blobs: Blobs, blob: BlobPath) => Promise<unknown>,
  ): Promise<boolean> {
    const { step, attempt, copyTo: job } = this;
    const { run } = step.record;
    if (!job) return false;
    const location = await this.tryPart(async () => {
      await useStorage(step.context, job.storage, (blobs) =>
        write(blobs, getLogBlob(job, run, attempt, file)),
      );
      return `${toJobUri(job, getLogFolder(run, attempt))}/`;
    });
    this.collected.logLocation ??= location;
    return location !== undefined;
  }

  private async saveTail(stream: LogStream, text: string): Promise<void> {
    const { step, attempt } = this;
    if (attempt.outcome?.status !== 'Succeeded')
      await step.context.store.runBlobs.saveLog(step.record.run.runId, attempt.key, stream, text);
  }

  /** Opens the log only when it is read, since one that is opened and not read keeps its connection. */
  private async *readUntil(
    driver: DriverLogs,
    stream: 'stdout' | 'stderr',
    until: Instant,
  ): AsyncIterable<string> {
    const { now } = this.step.context;
    if (now() >= until)
      throw new JobError('ClusterUnreachable', `No time was left to read the driver's ${stream}.`, true);
    const text = await driver.open(stream);
    if (!text)
      throw new JobError('ClusterUnreachable', `The cluster does not have the driver's ${stream}.`, true);
    for await (const piece of text) {
      yield piece;
      if (now() < until) continue;
      this.collected.warnings.push('A log was too long to copy in time, and is cut short.');
      return;
    }
  }
}

/** Copies the logs if `getDebugInfo` says so, and saves their ends for any attempt that did not succeed. */
export async function collectLogs(
  step: StepContext,
  service: JobService,
  attempt: Attempt,
  status: LogStatus | undefined,
  shouldCopy: boolean,
): Promise<CollectedLogs> {
  const maskingError = await catchJobError(() => step.jobs.learnSecrets(attempt));
  if (maskingError) return { tails: {}, warnings: [], problem: maskingError.message };
  const collector = new LogCollector(step, attempt);
  collector.collected.tails = { diagnostics: status?.diagnostics, exception: status?.exception };
  if (shouldCopy) collector.copyTo = await collector.tryPart(() => step.jobs.findLogStorage(attempt));
  await collector.collectLauncherLog(service);
  if (status?.hasDriverLogs !== false) await collector.collectDriverLogs(service);
  return collector.collected;
}
