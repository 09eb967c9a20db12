/**
 * Takes a Copy or a Delete a few batches further. All files are listed and stored before the first is touched, so a
 * repeated step works on the same files, and each is counted once.
 */
import { JobError } from '../../model/failure';
import type { Json } from '../../model/json';
import type { Attempt } from '../../model/run';
import type { StoredValue } from '../../model/run-value';
import type { StorageProgress } from '../../model/storage-activity';
import { SECOND_MS } from '../../model/time';
import {
  addWarnings,
  cancelledEnding,
  endAttempt,
  type Ending,
  postponeAttempt,
} from '../../pipelines/attempts';
import { catchActivityError } from '../../pipelines/job-errors';
import {
  describeStorageProgress,
  listStorageWarnings,
  NO_PROGRESS,
  toCopyOutput,
  toDeleteOutput,
} from '../../pipelines/storage/progress';
import type { Timing } from '../../pipelines/timing';
import { MASK } from '../../secrets/masker';
import { notFound } from '../../services/storage/find-files';
import {
  type BatchItem,
  createCopy,
  createDelete,
  takeBatch,
  type Transfer,
} from '../../services/storage/transfer';
import type { StepContext } from './step-context';
import { type AttemptChange, type OpenCall, saveOutput, timedOutEnding } from './storage-call';

/** A step begins no file later than this, and no more pages and batches than this. */
const STEP_MS = 30 * SECOND_MS;
const ROUNDS_PER_STEP = 4;

interface Batch {
  items: BatchItem[];
  earlier?: StoredValue;
}

export class StorageTransfer {
  private readonly transfer: Transfer;
  private readonly stepEndsAt: number;

  constructor(
    private readonly step: StepContext,
    private readonly call: OpenCall,
    private attempt: Attempt,
  ) {
    const { inherited, runId } = step.record.run;
    const [now, { activity, iteration, expiresAt }] = [step.context.now(), attempt];
    const seed = JSON.stringify([inherited?.groupId ?? runId, activity, iteration]);
    const { source, sink } = call;
    this.transfer = sink ? createCopy(source, sink, seed, { now, expiresAt }) : createDelete(source);
    this.stepEndsAt = now + STEP_MS;
  }

  private get progress(): StorageProgress {
    return this.attempt.progress ?? NO_PROGRESS;
  }

  async run(): Promise<void> {
    for (let round = 0; round < ROUNDS_PER_STEP && this.step.context.now() < this.stepEndsAt; round++) {
      const stop = this.findStop();
      if (stop) return this.stop(stop);
      const error = await catchActivityError(() =>
        this.progress.isListed ? this.takeNext() : this.listNext(),
      );
      if (this.attempt.phase !== 'Submitted') return;
      if (error) return this.fail(error);
      if (this.progress.hasPendingCopies) return;
    }
  }

  private findStop(): Ending | undefined {
    const { context, record } = this.step;
    const cancellation = record.findCancellation(this.attempt);
    if (cancellation) return cancelledEnding(cancellation);
    if (context.now() < (this.attempt.expiresAt ?? Infinity)) return undefined;
    return timedOutEnding(this.attempt, describeStorageProgress(this.progress, this.transfer.verb));
  }

  private async listNext(): Promise<undefined> {
    const { cursor, batch, ...progress } = this.progress;
    const page = await this.transfer.list(cursor && (await this.load<string>(cursor)), progress.filesListed);
    const { items, next, warning } = page;
    const hasSource = progress.hasSource ?? (page.hasSource || undefined);
    if (next === undefined && !hasSource) throw notFound(this.call.source);
    const listed: StorageProgress = {
      ...progress,
      hasSource,
      cursor: next === undefined ? undefined : this.save(next),
      isListed: next === undefined || undefined,
      batch: items.length > 0 ? this.save({ items, earlier: batch }) : batch,
      filesListed: progress.filesListed + items.filter(({ etag }) => etag).length,
    };
    await this.advance(listed, warning);
  }

  /** The batches go in reverse order, so a directory comes after all that is in it. */
  private async takeNext(): Promise<JobError | undefined> {
    const { hasPendingCopies = false, ...progress } = this.progress;
    const { items, earlier } = await this.load<Batch>(progress.batch!);
    const mayStart = (): boolean => this.step.context.now() < this.stepEndsAt && !this.findStop();
    const { results, error } = await takeBatch(this.transfer, items, hasPendingCopies, mayStart);
    const left = items.filter((_item, index) => (results[index] ?? 'pending') === 'pending');
    items.forEach(({ etag, bytes = 0 }, index) => {
      const result = etag && results[index];
      if (result === 'missing') progress.filesMissing++;
      if (result === 'kept') progress.filesKept++;
      if (result !== 'done' && !(result === 'kept' && this.call.sink)) return;
      progress.filesDone++;
      progress.bytesDone += bytes;
    });
    if (left.length < items.length)
      progress.batch = left.length > 0 ? this.save({ items: left, earlier }) : earlier;
    else if (error) return error;
    const isWaiting = results.includes('pending') && !results.includes(undefined);
    await this.advance({ ...progress, hasPendingCopies: isWaiting || undefined });
    return error;
  }

  private advance(progress: StorageProgress, warning?: string): Promise<void> {
    const next = { ...progress, revision: progress.revision + 1 };
    if (next.isListed && !next.batch) return this.change(this.finish({ status: 'Succeeded' }, next, warning));
    const reason = describeStorageProgress(next, this.transfer.verb);
    // The waits grow only while no file ends.
    const isStill = next.filesDone === this.progress.filesDone && this.progress.hasPendingCopies;
    return this.change((latest, timing) => {
      const waiting = isStill ? latest.waiting : { since: timing.now, until: timing.now, reason };
      const attempt = addWarnings({ ...latest, progress: next, silence: undefined, waiting }, warning);
      return next.hasPendingCopies ? waitAgain(attempt, reason, timing) : attempt;
    });
  }

  private async fail(error: JobError): Promise<void> {
    const { code, message } = error;
    if (this.mayWaitOut(error)) return this.change(waitOut(error));
    return this.stop({ status: 'Failed', error: { code, message } });
  }

  /** The attempt ends only once the copies that it began have stopped, or storage has long been silent. */
  private async stop(ending: Ending): Promise<void> {
    const { batch, isListed } = this.progress;
    const error = await catchActivityError(async () => {
      if (batch && isListed) await this.transfer.stop((await this.load<Batch>(batch)).items);
    });
    if (error && this.mayWaitOut(error)) {
      const stopping = ending.status === 'Cancelled' ? 'cancel' : undefined;
      return this.change((latest, timing) => waitOut(error)({ ...latest, stopping }, timing));
    }
    const warning = error ? `Copies that it had begun may go on: ${error.message}` : undefined;
    return this.change(this.finish(ending, this.progress, warning));
  }

  private mayWaitOut({ transient }: JobError): boolean {
    const { now, settings } = this.step.context;
    return transient && now() - (this.attempt.silence?.since ?? now()) < settings.quietPeriodMs;
  }

  private finish(ending: Ending, progress: StorageProgress, warning?: string): AttemptChange {
    const { activity, source, sink } = this.call;
    const window = { start: this.attempt.claim!.at, end: this.step.context.now() };
    const counts = sink
      ? toCopyOutput([source, sink], progress, ending.status, window)
      : toDeleteOutput(source, progress);
    const output = saveOutput(this.step, activity, counts, 'service');
    return (latest, timing) => {
      const attempt = { ...latest, output, progress: undefined, expiresAt: undefined };
      return endAttempt(addWarnings(attempt, warning, ...listStorageWarnings(progress)), ending, timing);
    };
  }

  /** Another execution may have stored the same work first. This one then goes on from there. */
  private async change(change: AttemptChange): Promise<void> {
    const { revision } = this.progress;
    await this.step.record.changeAttempt(this.attempt, (latest, timing) =>
      (latest.progress ?? NO_PROGRESS).revision === revision ? change(latest, timing) : latest,
    );
    this.attempt = this.step.record.latest(this.attempt);
  }

  private save(value: Batch | string): StoredValue {
    const { activity, source, sink } = this.call;
    const isSecure = activity.policy.secureOutput || source.isSecure || sink?.isSecure;
    return this.step.data.save({
      value: value as Json,
      secure: isSecure ? { shown: MASK, secrets: [] } : undefined,
    });
  }

  private async load<T>(stored: StoredValue): Promise<T> {
    const { data } = this.step;
    return (await data.use(() => data.read(stored))).value as T;
  }
}

/** Never past the attempt's timeout, unless that has passed. */
function waitAgain(attempt: Attempt, reason: string, timing: Timing): Attempt {
  const waiting = postponeAttempt(attempt, reason, timing).waiting!;
  const { expiresAt = 0 } = attempt;
  const until = expiresAt > timing.now ? Math.min(waiting.until, expiresAt) : waiting.until;
  return { ...attempt, waiting: { ...waiting, until } };
}

function waitOut({ message }: JobError): AttemptChange {
  return (attempt, timing) => ({
    ...waitAgain(attempt, message, timing),
    silence: { since: attempt.silence?.since ?? timing.now, reason: message },
  });
}
