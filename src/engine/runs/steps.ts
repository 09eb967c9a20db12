/** The work behind a run's activity functions. */
import type { ActivityCalls, QuietJob, RunStep, StepResult, Wait } from '../../model/orchestration';
import { type Instant, MINUTE_MS } from '../../model/time';
import { nextJobPollAt, type Task, tasksOf } from '../../scheduling/run-tasks';
import { isUnchanged } from '../../spark/quiet-job';
import { Connections } from '../connections';
import type { Engine } from '../engine';
import { orJobError } from '../failures';
import { acquireCluster } from './acquire-cluster';
import { admitRun } from './admit-run';
import { checkJobFolder } from './check-job-folder';
import { copyLogs } from './copy-logs';
import { observeAttempt } from './observe-attempt';
import { RunSession } from './session';
import { submitJob } from './submit-job';
import { validateOutput } from './validate-output';
import { logFieldsOf, writeState } from './write-state';

const STEPS: Record<
  Exclude<Task['step'], 'writeState'>,
  (session: RunSession, activity: string) => Promise<string>
> = {
  admitRun,
  checkJobFolder,
  acquireCluster,
  submitJob,
  observeJob: observeAttempt,
  copyLogs,
  validateOutput,
};

/** A run with many slow tasks would otherwise outlast the host's limit on an execution, and never reach the last. */
const POLL_TIME_MS = MINUTE_MS;

const GONE: StepResult = { note: "The run's record no longer exists.", next: { kind: 'done' } };

export async function performStep(
  engine: Engine,
  step: RunStep,
  input: ActivityCalls[RunStep]['input'],
): Promise<StepResult> {
  const session = await RunSession.open(
    engine,
    input.runId,
    engine.store.runs.takeJustWritten(input.runId, input.etag),
  );
  if (!session) return GONE;
  if (step === 'writeState') {
    const note = await writeState(session);
    return note === undefined ? session.result('The run has work left.') : { note, next: { kind: 'done' } };
  }
  const result = session.result(await STEPS[step](session, input.activity ?? ''));
  engine.log('info', result.note, { ...logFieldsOf(session.run), activity: input.activity, step });
  return result;
}

/** Asks Livy only, which spares a long job's polls any work in the table. */
async function nothingChanged(engine: Engine, { version, jobs }: Wait): Promise<boolean> {
  const { definitions } = engine.store;
  const [current, factory] = await Promise.all([definitions.current(), definitions.factory(version)]);
  if (!current) return false;
  const connections = new Connections(engine, current, factory);
  const unchanged = async (job: QuietJob): Promise<boolean> => {
    const answer = await orJobError(async () =>
      isUnchanged(await connections.cluster(job.cluster), job, engine.now()),
    );
    return answer === true;
  };
  return (await Promise.all(jobs.map(unchanged))).every(Boolean);
}

/** Past `stopAt` it leaves the rest to the next poll, which ends the round. */
async function repeatTasks(
  session: RunSession,
  { resumeWith }: Wait,
  woken: boolean,
  stopAt: Instant,
): Promise<StepResult> {
  const { engine } = session;
  const tasks = tasksOf(session.run, session.pipeline, session.timing);
  const first = Math.max(
    tasks.findIndex(({ activity }) => activity === resumeWith),
    0,
  );
  const notes: string[] = [];
  for (const { step, activity = '', dueAt, repeated } of [
    ...tasks.slice(first),
    ...(woken ? tasks.slice(0, first) : []),
  ]) {
    const due = woken || step === 'observeJob' || dueAt <= engine.now();
    if (!repeated || !due || step === 'writeState') continue;
    if (notes.length > 0 && engine.now() >= stopAt) {
      const { note, next } = session.result(notes.join(' '));
      const atOnce = { until: engine.now(), rereadAt: engine.now(), resumeWith: activity };
      return { note, next: next.kind === 'wait' ? { ...next, ...atOnce } : next };
    }
    notes.push(await STEPS[step](session, activity));
  }
  return session.result(notes.join(' ') || 'The wait is over.');
}

export async function pollJob(
  engine: Engine,
  { runId, wait, woken }: ActivityCalls['pollJob']['input'],
): Promise<StepResult> {
  const startedAt = engine.now();
  const mustReread = woken || startedAt >= wait.rereadAt;
  if (!mustReread && (await nothingChanged(engine, wait))) {
    const timing = { now: engine.now(), maxPollIntervalMs: engine.settings.maxPollIntervalMs };
    const until = Math.min(
      wait.rereadAt,
      ...wait.jobs.map(({ submittedAt }) => nextJobPollAt(submittedAt, timing)),
    );
    return { note: 'Nothing has changed.', next: { ...wait, until } };
  }
  // A wake event or the time to reread says that someone else may have written the run.
  const known = engine.store.runs.takeJustWritten(runId, wait.etag);
  const session = await RunSession.open(engine, runId, mustReread ? undefined : known);
  if (!session) return GONE;
  return repeatTasks(session, wait, woken, startedAt + POLL_TIME_MS);
}
