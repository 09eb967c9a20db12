import { ORCHESTRATIONS } from '../../model/orchestration';
import type { Run } from '../../model/run';
import { SECOND_MS } from '../../model/time';
import { Catalog } from '../../scheduling/catalog';
import { directiveOf } from '../../scheduling/run-tasks';
import type { Engine } from '../engine';
import { messageOf } from '../secrets';

/** Younger runs are taken to be in the hands of whoever is creating them. */
export const LAUNCH_GRACE_MS = 30 * SECOND_MS;

/** An id is never reused, so that each orchestration of a run keeps its history. */
export function instanceIdOf({ runId, recoveries }: Pick<Run, 'runId' | 'recoveries'>): string {
  return recoveries === 0 ? runId : `${runId}:r${recoveries}`;
}

export async function startOrchestration(engine: Engine, run: Run, etag?: string): Promise<void> {
  const pipeline = Catalog.of(await engine.store.definitions.factory(run.version)).pipeline(run.pipeline);
  const next = directiveOf(run, pipeline, {
    now: engine.now(),
    maxPollIntervalMs: engine.settings.maxPollIntervalMs,
  });
  await engine.orchestrations.start(ORCHESTRATIONS.run, instanceIdOf(run), {
    runId: run.runId,
    next: { ...next, etag },
  });
}

/** Records a run and starts its orchestration, or does whichever of the two an earlier try left undone. */
export async function launchRun(engine: Engine, seed: Run): Promise<void> {
  const etag = await engine.store.runs.create(seed);
  // An older one may have been started by the watchdog, and a second start would replace it even if it was terminated.
  const isYoung = engine.now() - seed.createdAt < LAUNCH_GRACE_MS;
  if (etag !== undefined && isYoung) return startOrchestration(engine, seed, etag);
  const run = await engine.store.runs.get(seed.runId);
  if (run && !run.result && !(await engine.orchestrations.status(instanceIdOf(run))))
    await startOrchestration(engine, run);
}

/** Only a hint: a run that waits for a slot also polls, and one that is cancelled is woken again. */
export async function wakeRun(engine: Engine, run: Run): Promise<void> {
  try {
    const watch = (await engine.orchestrations.status(instanceIdOf(run)))?.watch;
    if (watch !== undefined) await engine.orchestrations.wake(watch);
  } catch (error) {
    engine.log('warn', `A run could not be woken: ${messageOf(error)}`, { runId: run.runId });
  }
}
