import { type ActivityId, isSameActivity } from '../../model/activity-id';
import { isSameJson } from '../../model/json';
import type { Pipeline } from '../../model/pipeline';
import {
  type Attempt,
  type AttemptPhase,
  type Cancellation,
  findCancellation,
  type Run,
} from '../../model/run';
import { getAttempts } from '../../pipelines/activity-graph';
import { cancelledEnding, endAttempt, maskAttempt, replaceAttempt } from '../../pipelines/attempts';
import { evaluateRun } from '../../pipelines/evaluate-run';
import { getRunResult } from '../../pipelines/next-step';
import { hasOnlySpark } from '../../pipelines/pipeline-index';
import type { RunScope } from '../../pipelines/run-scope';
import { getTiming, type Timing } from '../../pipelines/timing';
import type { AppContext } from '../../services/app-context';
import { KeyedMutex } from '../../store/keyed-mutex';
import { mapInParallel } from '../../store/parallel';
import type { StoredRecord } from '../../store/records';
import type { RunDataLoader } from './run-data-loader';

type Change = (run: Run, timing: Timing) => Run;

/** A run's stored record, as one step sees it. Each step may run twice, also at once, so each change is conditional. */
export class RunRecord {
  readonly pipeline: Pipeline;
  private readonly mutex = new KeyedMutex();
  private readonly changes: Change[] = [];
  private nextWrite?: Promise<void>;
  /** By key, the attempts that this step has seen leave the record with their iteration. */
  private readonly archived = new Map<string, Attempt>();

  constructor(
    private readonly context: AppContext,
    private stored: StoredRecord<Run>,
    private readonly runScope: RunScope,
    private readonly data: RunDataLoader,
  ) {
    this.pipeline = runScope.pipeline;
  }

  get run(): Run {
    return this.stored.value;
  }

  get etag(): string {
    return this.stored.etag;
  }

  /** The activity's latest attempt, if it is in one of these phases, or in any where none is named. */
  findAttempt(id: ActivityId, ...phases: AttemptPhase[]): Attempt | undefined {
    const attempt =
      getAttempts(this.run, id).at(-1) ??
      [...this.archived.values()].findLast((each) => isSameActivity(each, id));
    return attempt && (phases.length === 0 || phases.includes(attempt.phase)) ? attempt : undefined;
  }

  /** The attempt as it is now. One that another execution has moved out with its iteration is known only to be closed. */
  latest(seen: Attempt): Attempt {
    const attempt = this.run.attempts.find(({ key }) => key === seen.key) ?? this.archived.get(seen.key);
    return attempt ?? { ...seen, phase: 'Closed', waiting: undefined };
  }

  findCancellation(seen: Attempt): Cancellation | undefined {
    return findCancellation(this.run, this.latest(seen));
  }

  reload(): Promise<void> {
    return this.mutex.runExclusive('', async () => {
      this.stored = (await this.context.store.runs.read(this.run.runId)) ?? this.stored;
    });
  }

  /**
   * The changes of parallel activities share one write, which also holds what the control activities make of them.
   * The change that leaves a run nothing to do stores its result.
   */
  update(change: Change): Promise<void> {
    this.changes.push(change);
    return (this.nextWrite ??= this.mutex.runExclusive('', async () => {
      this.nextWrite = undefined;
      const changes = this.changes.splice(0);
      this.stored = await this.context.store.runs.update(
        this.run.runId,
        (run) => this.apply(run, changes),
        this.stored,
      );
      for (const attempt of this.run.endedIterations?.flatMap(({ attempts }) => attempts) ?? [])
        this.archived.set(attempt.key, attempt);
    }));
  }

  /** Changes an attempt and masks its text, unless it has meanwhile left the phase in which it was seen. */
  changeAttempt(
    seen: Attempt,
    change: (attempt: Attempt, timing: Timing, run: Run) => Attempt,
  ): Promise<void> {
    return this.update((run, timing) => {
      const attempt = run.attempts.find(({ key, phase }) => key === seen.key && phase === seen.phase);
      const changed = attempt && maskAttempt(change(attempt, timing, run), this.runScope.secrets.masker);
      return !changed || isSameJson(changed, attempt) ? run : replaceAttempt(run, changed);
    });
  }

  cancelAttempt(seen: Attempt): Promise<void> {
    return this.changeAttempt(seen, (attempt, timing, run) =>
      endAttempt(attempt, cancelledEnding(findCancellation(run, attempt)), timing),
    );
  }

  private async apply(stored: Run, changes: Change[]): Promise<Run> {
    const before = stored.endedIterations ? await this.moveIterationsToRows(stored) : stored;
    const timing = getTiming(this.context);
    const changed = changes.reduce((run, next) => next(run, timing), before);
    const run = hasOnlySpark(this.pipeline) ? changed : await this.evaluate(changed, timing);
    const result = run.result ? undefined : getRunResult(run, this.pipeline);
    return result ? { ...run, admission: undefined, result: { ...result, endedAt: timing.now } } : run;
  }

  /** Only what a stored record holds is copied, so an execution that loses its race leaves no row. */
  private async moveIterationsToRows({ endedIterations = [], ...run }: Run): Promise<Run> {
    await mapInParallel(endedIterations, (each) => this.context.store.iterations.add(run.runId, each));
    return run;
  }

  private async evaluate(changed: Run, { now }: Timing): Promise<Run> {
    const run = await this.data.use(() => evaluateRun(changed, this.runScope, now));
    await this.data.flush(run);
    return run;
  }
}
