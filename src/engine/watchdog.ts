/** Mends whatever a crash, a lost event or a terminated orchestration has left undone. */
import type { Claim, Ledger } from '../model/ledger';
import { JobError, type Run } from '../model/run';
import type { Schedule } from '../model/schedule';
import { HOUR_MS } from '../model/time';
import type { Board } from '../scheduling/board';
import { decide, isActive } from '../scheduling/decide';
import type { Current } from '../store/definition-store';
import { sendAlerts } from './alerts';
import { readAllLedgers, wholeBoard } from './boards';
import type { Engine } from './engine';
import { orJobError } from './failures';
import { tendOnDemandClusters } from './on-demand';
import { eachInParallel } from './parallel';
import { cancellations, remindOfCancel } from './runs/cancel';
import { instanceIdOf, LAUNCH_GRACE_MS, launchRun, startOrchestration } from './runs/launch';
import { leftoverBatches, sweepLeftoverBatch } from './runs/own-batch';
import { seedOfClaim } from './runs/seed';
import { performStep } from './runs/steps';
import { pursueStray } from './runs/strays';
import { logFieldsOf } from './runs/write-state';
import { scheduleInstanceId, startSchedule } from './schedules/lifecycle';
import { stepSchedule } from './schedules/step';
import { maskerOf, messageOf } from './secrets';
import { releaseSlot } from './slots';
import { hasStalled, RESUME_WITHIN_MS, silentSince } from './stalls';

class Watchdog {
  private readonly woken: Schedule[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly current: Current,
  ) {}

  /** Trouble with one item is logged and met again at the next tick; it must not hold up the others. */
  async each<T>(
    what: string,
    items: () => Promise<T[]> | T[],
    tend: (item: T) => Promise<unknown>,
  ): Promise<void> {
    const report = (error: unknown): void =>
      this.engine.log(
        'error',
        `The watchdog could not tend ${what}: ${maskerOf(this.engine, this.current).text(messageOf(error))}`,
        {},
      );
    await (async () => eachInParallel(await items(), (item) => tend(item).catch(report)))().catch(report);
  }

  schedules(board: Board): Promise<void> {
    const { engine } = this;
    return this.each(
      'a schedule',
      () => board.catalog.owners().filter(isActive),
      async (schedule) => {
        const instanceId = scheduleInstanceId(schedule);
        if ((await engine.orchestrations.status(instanceId))?.state !== 'live')
          return startSchedule(engine, schedule, engine.now());
        if (decide(board, schedule).starts.length === 0) return;
        this.woken.push(schedule);
        await engine.orchestrations.wake(instanceId);
      },
    );
  }

  /**
   * Takes the step for schedules that already had work on the `earlier` board, since their orchestrations may be
   * suspended or stuck. Where they are not, a step too many does no harm.
   */
  overdue(earlier: Board): Promise<void> {
    return this.each(
      'an overdue schedule',
      () => this.woken.filter((schedule) => decide(earlier, schedule).starts.length > 0),
      ({ name }) => stepSchedule(this.engine, { schedule: name, launched: [] }),
    );
  }

  claims(ledgers: ReadonlyMap<string, Ledger>): Promise<void> {
    const claims = [...ledgers].flatMap(([key, ledger]) =>
      ledger.claims.map((claim): [string, Claim] => [key, claim]),
    );
    return this.each(
      "a slice's run",
      () => claims.filter(([, { claimedAt }]) => this.engine.now() - claimedAt >= LAUNCH_GRACE_MS),
      ([key, claim]) => this.run(claim.runId, () => seedOfClaim(this.engine, this.current, key, claim)),
    );
  }

  runsByHand(): Promise<void> {
    return this.each(
      'a run by hand',
      async () =>
        (await this.engine.store.openRuns.all()).filter(
          ({ value }) => this.engine.now() - value.createdAt >= LAUNCH_GRACE_MS,
        ),
      ({ value }) => this.run(value.runId, () => Promise.resolve(value)),
    );
  }

  slots(): Promise<void> {
    const { store } = this.engine;
    return this.each(
      'a slot',
      async () =>
        (await store.slotPools.all()).flatMap(({ row, value }) =>
          [...value.holders, ...value.queue].map((user) => ({ row, user })),
        ),
      async ({ row, user }) => {
        const run = await store.runs.get(user.runId);
        const attempt = run?.attempts.find(({ key }) => key === user.attemptKey);
        if (!run || run.result || attempt?.outcome) await releaseSlot(this.engine, row, user);
      },
    );
  }

  strays(): Promise<void> {
    const { engine } = this;
    return this.each(
      'a stray job',
      () => engine.store.strays.all(),
      async ({ row, value }) => {
        const expired = engine.now() >= value.watchUntil;
        if (value.action === 'await' && !expired) return;
        const job = await orJobError(() => pursueStray(engine, this.current, row, value));
        if (expired && (job === undefined || job instanceof JobError)) await engine.store.strays.remove(row);
      },
    );
  }

  history(): Promise<void> {
    const { store, orchestrations, settings } = this.engine;
    const now = this.engine.now();
    return this.each(
      'old history',
      async () => (now - ((await store.chores.get('purge'))?.doneAt ?? 0) >= HOUR_MS ? ['purge'] : []),
      async (chore) => {
        await orchestrations.purgeFinished(now - settings.historyRetentionMs);
        await store.chores.update(chore, () => ({ doneAt: now }));
      },
    );
  }

  private async run(runId: string, seed: () => Promise<Run>): Promise<unknown> {
    const { engine } = this;
    // Nearly every run is still with its first orchestration, and then its record need not be read.
    const first = await engine.orchestrations.status(instanceIdOf({ runId, recoveries: 0 }));
    if (first?.state === 'live' && (await silentSince(engine, first)) === undefined) return;
    const run = await engine.store.runs.get(runId);
    if (!run) return launchRun(engine, await seed());
    if (run.result) return performStep(engine, 'writeState', { runId });
    const status = await engine.orchestrations.status(instanceIdOf(run));
    // One that has been purged gets a new id too, since its watch may outlive it.
    const hasBegun = run.attempts.length > 0 || run.admission?.until !== undefined;
    if (!status && !hasBegun) return startOrchestration(engine, run);
    if (status?.state === 'live' && !(await hasStalled(engine, run, status))) return undefined;

    // Whoever terminates a run's orchestration means to stop the run. One that died or stalled is carried on;
    // should that come back, the two take the same steps, each of which may be repeated.
    const terminated = status?.state === 'terminated';
    const cancel = terminated ? { at: engine.now(), reason: 'Its orchestration was terminated.' } : undefined;
    const { value } = await engine.store.runs.update(runId, (latest) =>
      latest.result || latest.recoveries !== run.recoveries
        ? latest
        : { ...latest, recoveries: run.recoveries + 1, cancel: latest.cancel ?? cancel },
    );
    if (value.result) return undefined;
    engine.log(
      'warn',
      `The run's orchestration was found ${status?.state === 'live' ? 'stalled' : (status?.state ?? 'missing')}; a new one takes over.`,
      logFieldsOf(run),
    );
    return startOrchestration(engine, value);
  }
}

export async function runWatchdog(engine: Engine): Promise<void> {
  const current = await engine.store.definitions.current();
  if (!current) return;
  const ledgers = await readAllLedgers(engine);
  const watchdog = new Watchdog(engine, current);
  const board = wholeBoard(engine, current, ledgers);
  await watchdog.schedules(board);
  await watchdog.claims(ledgers);
  await watchdog.runsByHand();
  await watchdog.each(
    'a cancellation',
    () => cancellations(engine).all(),
    ({ row }) => remindOfCancel(engine, row),
  );
  await watchdog.slots();
  await watchdog.strays();
  await watchdog.each(
    'a leftover batch',
    () => leftoverBatches(engine).all(),
    ({ value }) => sweepLeftoverBatch(engine, current, value),
  );
  await watchdog.each(
    'on-demand clusters',
    () => [current],
    () => tendOnDemandClusters(engine, current),
  );
  await watchdog.each(
    'alerts',
    () => [current],
    () => sendAlerts(engine, current, board),
  );
  await watchdog.history();
  // Last, because checks of external data can be slow.
  await watchdog.overdue(wholeBoard(engine, current, ledgers, board.now - RESUME_WITHIN_MS));
}
