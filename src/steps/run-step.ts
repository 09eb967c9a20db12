/** The activity functions of a run: each loads the run, does its tasks, and returns the next step. */
import type { ActivityFunctionCalls, NextStep, RunStep, StepResult, TaskNote } from '../model/orchestration';
import type { Task } from '../pipelines/activity-rules';
import { getNextStep } from '../pipelines/next-step';
import { describeAttempt } from '../pipelines/progress';
import { getTiming } from '../pipelines/timing';
import type { AppContext } from '../services/app-context';
import { handOverJobs, mayHaveEndedAtOnce } from './shared/hand-over';
import { loadRun, NOTHING_TO_DO, type StepContext } from './shared/step-context';
import { TaskRunner } from './task-runner';
import { writeState } from './write-state';

/** The notes go into the orchestration's history. This is their length in all, roughly. */
const MAX_NOTES_LENGTH = 8000;
const MIN_NOTE_LENGTH = 200;

const NO_RECORD: StepResult = { note: "The run's record no longer exists.", next: { kind: 'done' } };

function findNextStep({ context, record }: StepContext): Exclude<NextStep, { kind: 'done' }> {
  return { ...getNextStep(record.run, record.pipeline, getTiming(context)), etag: record.etag };
}

/** `otherwise` is the note where no task was done. */
async function toResult(step: StepContext, tasks: TaskNote[], otherwise: string): Promise<StepResult> {
  const { secrets } = step;
  const found = findNextStep(step);
  const next = found.kind === 'wait' ? await handOverJobs(step, found) : found;
  if (tasks.length === 0) return { note: otherwise, next };
  const length = Math.max(MAX_NOTES_LENGTH / tasks.length, MIN_NOTE_LENGTH);
  return {
    tasks: tasks.map((task) => ({ ...task, note: secrets.masker.text(task.note).slice(0, length) })),
    next,
  };
}

/** Takes the step for every activity that is due for it. */
export async function performStep(
  context: AppContext,
  name: RunStep,
  { runId, etag }: ActivityFunctionCalls[RunStep]['input'],
): Promise<StepResult> {
  const step = await loadRun(context, runId, etag);
  if (!step) return NO_RECORD;
  if (name === 'writeState') {
    const note = await writeState(step);
    return note === undefined
      ? toResult(step, [], 'The run has work left.')
      : { note, next: { kind: 'done' } };
  }
  const isChosen = (task: Task): boolean => task.step === name && task.dueAt <= context.now();
  const runner = new TaskRunner(step);
  let tasks = await runner.run(isChosen);
  if (name === 'submitJob' && (await mayHaveEndedAtOnce(step, findNextStep(step))))
    tasks = await runner.run((task) => task.step === 'observeJob');
  return toResult(step, tasks, NOTHING_TO_DO);
}

/** Notes for the jobs whose end someone else has stored, such as their cluster's watcher. */
function noteEndedJobs({ record }: StepContext): TaskNote[] {
  return record.run.attempts
    .filter(({ kind, phase, claim, waiting }) => !kind && phase === 'Ended' && claim && !waiting)
    .map((attempt) => ({
      step: 'observeJob',
      activity: attempt.activity,
      iteration: attempt.iteration,
      attempt: attempt.number,
      note: describeAttempt(attempt),
      status: attempt.outcome?.status === 'Failed' ? 'Failed' : undefined,
    }));
}

/** Looks at the run's jobs, and tries again whatever has been waiting. */
export async function pollJob(
  context: AppContext,
  { runId, wait, woken }: ActivityFunctionCalls['pollJob']['input'],
): Promise<StepResult> {
  // A wake event or the time to reread says that someone else may have written the run.
  const mustReread = woken || context.now() >= wait.rereadAt;
  const step = await loadRun(context, runId, mustReread ? undefined : wait.etag);
  if (!step) return NO_RECORD;
  // The time of the next look is counted from the present, so it never comes, and every poll that has waited looks.
  const isLook = ({ step, watchedJob }: Task): boolean =>
    step === 'observeJob' ? !(wait.hasWork && watchedJob) : step === 'observeChildRun' && !wait.hasWork;
  const isChosen = (task: Task): boolean =>
    task.isPolled && (woken || isLook(task) || task.dueAt <= context.now());
  const ended = noteEndedJobs(step);
  return toResult(step, [...ended, ...(await new TaskRunner(step).run(isChosen))], 'The wait is over.');
}
