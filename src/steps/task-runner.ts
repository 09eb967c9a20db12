/** Does a run's tasks side by side within one activity function, so that a slow or failing one holds up no other. */
import pTimeout from 'p-timeout';
import { type ActivityId, toActivityKey } from '../model/activity-id';
import { getErrorMessage } from '../model/errors';
import type { TaskNote } from '../model/orchestration';
import { JobError } from '../model/failure';
import { type Instant, MINUTE_MS, SECOND_MS } from '../model/time';
import type { Task } from '../pipelines/activity-rules';
import { listTasks } from '../pipelines/next-step';
import { clearStepError, findStepError, recordStepFailure } from '../pipelines/step-errors';
import { getTiming } from '../pipelines/timing';
import { StorageError } from '../store/storage-error';
import { abandonAttempt } from './abandon-attempt';
import { accessStorage } from './access-storage';
import { acquireCluster } from './acquire-cluster';
import { admitRun } from './admit-run';
import { callWeb } from './call-web';
import { checkJobFolder } from './check-job-folder';
import { copyLogs } from './copy-logs';
import { evaluateActivities } from './evaluate-activities';
import { observeChildRun } from './observe-child-run';
import { observeAttempt } from './observe-job';
import { observeWebCall } from './observe-web-call';
import { type StepContext, toLogFields } from './shared/step-context';
import { startChildRun } from './start-child-run';
import { submitJob } from './submit-job';
import { validateOutput } from './validate-output';

/** One row for each step. Each returns a sentence on what it did, for the run's history. */
const STEPS: Record<
  Exclude<Task['step'], 'writeState'>,
  (step: StepContext, id: ActivityId) => Promise<string>
> = {
  admitRun,
  checkJobFolder,
  acquireCluster,
  submitJob,
  observeJob: observeAttempt,
  copyLogs,
  evaluateActivities,
  startChildRun,
  observeChildRun,
  callWeb,
  observeWebCall,
  accessStorage,
  validateOutput,
  abandonAttempt,
};

/** While a slow task goes on, how often the other activities are checked for tasks that have fallen due. */
const CHECK_EVERY_MS = SECOND_MS;
/** Later than this, only polls of jobs are started, so that the execution ends within the host's 10 minutes. */
const START_TASKS_WITHIN_MS = 2 * MINUTE_MS;
/** A task that hangs counts as failed before the host ends the execution, which would leave no trace in the run. */
const EXECUTION_LIMIT_MS = 9.5 * MINUTE_MS;
/** For each step. Looks at a job, a child run or a web call have no limit. */
const MAX_PARALLEL_TASKS = 32;

function isObservation(step: Task['step']): boolean {
  return step.startsWith('observe');
}

/** A task of the whole run has an empty name. */
function toId({ activity = '', iteration }: Task): ActivityId {
  return { activity, iteration };
}

export class TaskRunner {
  /** The latest note of each step and attempt. */
  private readonly notes = new Map<string, TaskNote>();
  private readonly running = new Map<string, { step: Task['step']; done: Promise<void> }>();
  /** A poll's `dueAt` is counted from the present, so the first that is seen is kept. */
  private readonly nextPollAt = new Map<string, Instant>();
  private readonly unrecordedErrors: unknown[] = [];
  private readonly startedAt: Instant;

  constructor(private readonly step: StepContext) {
    this.startedAt = step.context.now();
  }

  /** Starts the chosen tasks and any job poll that is due, and waits for all. Throws an error that it could not store. */
  async run(isChosen: (task: Task) => boolean): Promise<TaskNote[]> {
    this.startTasks((task) => isChosen(task) || this.isPollDue(task));
    while (!(await this.waitForAll())) {
      if (this.listIdleTasks().length === 0) continue;
      // This is how a cancel is seen.
      await this.step.record.reload().catch((error: unknown) => this.logFailure(error));
      const mayStart = this.step.context.now() - this.startedAt < START_TASKS_WITHIN_MS;
      const mayPoll = mayStart || [...this.running.values()].some(({ step }) => step !== 'observeJob');
      if (this.running.size > 0)
        this.startTasks((task) =>
          task.step === 'observeJob'
            ? mayPoll && this.isPollDue(task)
            : mayStart && task.dueAt <= this.step.context.now(),
        );
    }
    if (this.unrecordedErrors.length > 0) throw this.unrecordedErrors[0];
    return [...this.notes.values()];
  }

  /** False where some are still running after a moment. */
  private waitForAll(): Promise<boolean> {
    const all = Promise.all([...this.running.values()].map(({ done }) => done)).then(() => true);
    return pTimeout(all, { milliseconds: CHECK_EVERY_MS, fallback: () => false });
  }

  private listIdleTasks(): Task[] {
    const { context, record } = this.step;
    const tasks = listTasks(record.run, record.pipeline, getTiming(context));
    return tasks.filter((task) => !this.running.has(toActivityKey(task)));
  }

  private isPollDue(task: Task): boolean {
    const { step, dueAt, deadline = Infinity } = task;
    if (step !== 'observeJob') return false;
    const at = Math.min(this.nextPollAt.get(toActivityKey(task)) ?? Infinity, dueAt, deadline);
    this.nextPollAt.set(toActivityKey(task), at);
    return at <= this.step.context.now();
  }

  private startTasks(shouldStart: (task: Task) => boolean): void {
    for (const task of this.listIdleTasks().filter(shouldStart)) {
      const [{ step }, key] = [task, toActivityKey(task)];
      const alike = [...this.running.values()].filter((other) => other.step === step);
      if (step === 'writeState' || (!isObservation(step) && alike.length >= MAX_PARALLEL_TASKS)) continue;
      const done = this.perform(STEPS[step], task)
        .catch((error: unknown) => this.recordFailure(task, error))
        .finally(() => {
          this.running.delete(key);
          this.nextPollAt.delete(key);
        });
      this.running.set(key, { step, done });
    }
  }

  private async perform(work: (typeof STEPS)['admitRun'], task: Task): Promise<void> {
    const { context, record, secrets } = this.step;
    const { step, activity, iteration, isPolled } = task;
    const before = record.findAttempt(toId(task));
    const milliseconds = Math.max(this.startedAt + EXECUTION_LIMIT_MS - context.now(), 1);
    const note = await pTimeout(work(this.step, toId(task)), {
      milliseconds,
      message: `${step} did not finish in time.`,
    });
    if (findStepError(record.run, task)) await record.update((run) => clearStepError(run, task));
    const attempt = record.findAttempt(toId(task));
    const hadEnded = before?.outcome && before.key === attempt?.key;
    const hasFailed = !hadEnded && attempt?.outcome?.status === 'Failed';
    const goesOn = (isObservation(step) || step === 'accessStorage') && attempt && !attempt.outcome;
    this.addNote(task, note, hasFailed ? 'Failed' : goesOn ? 'Running' : undefined);
    if (!isPolled)
      context.log('info', secrets.masker.text(note), {
        ...toLogFields(record.run),
        activity,
        iteration,
        step,
      });
  }

  private addNote(task: Task, note: string, status: TaskNote['status']): void {
    const { step, activity, iteration } = task;
    const attempt = this.step.record.findAttempt(toId(task))?.number;
    this.notes.set(JSON.stringify([step, activity, iteration, attempt]), {
      step,
      activity,
      iteration,
      attempt,
      note,
      status,
    });
  }

  private async recordFailure(task: Task, error: unknown): Promise<void> {
    const { record } = this.step;
    const { step, activity, iteration } = task;
    const failure = {
      activity,
      iteration,
      message: this.logFailure(error, { activity, step }),
      isStorageError: error instanceof StorageError,
    };
    this.addNote(task, `The step failed: ${failure.message}`, 'Failed');
    await record
      .update((run, timing) => recordStepFailure(run, record.pipeline, failure, timing))
      .catch(() => this.unrecordedErrors.push(error));
  }

  /** Gives the masked message. */
  private logFailure(error: unknown, fields: Record<string, string | undefined> = {}): string {
    const { context, record, secrets } = this.step;
    const source = error instanceof StorageError ? "The app's own storage is not answering: " : '';
    const message = secrets.masker.text(source + getErrorMessage(error));
    context.log(error instanceof JobError ? 'warn' : 'error', `A step failed: ${message}`, {
      ...toLogFields(record.run),
      ...fields,
    });
    return message;
  }
}
