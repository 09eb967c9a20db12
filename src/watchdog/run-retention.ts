/** Without SPARKSLICE_RUN_RETENTION_DAYS, these two remove nothing. */
import { purgeRunHistory } from '../services/durable/runs';
import type { Duty } from './duty';
import { forEachExpiredRun } from './expired-runs';

const KEYS_PER_PAGE = 200;

export const removeOldRuns: Duty = {
  name: 'runRetention',
  subject: 'an old run',
  async run(turn) {
    const { context } = turn;
    const { store, settings } = context;
    if (settings.runRetentionMs === undefined) return;
    await forEachExpiredRun(turn, settings.runRetentionMs, async (run) => {
      const { runId } = run;
      // While its claim or its entry among the open runs is there, a missing record would be created and run again.
      const isClaimed = [...(await turn.tick.readLedgers()).values()].some(({ claims }) =>
        claims.some((claim) => claim.runId === runId),
      );
      if (isClaimed || (!run.slice && (await store.openManualRuns.get(runId)))) return false;
      // So would one whose event is still in its queue.
      const event = run.event && (await store.events.records.get(run.event.key));
      if (event && (await store.events.isWaiting({ ...event, key: run.event!.key, pipeline: run.pipeline })))
        return false;
      // A parent reads the result of a child that it waits for.
      const parent = run.parent && (await store.runs.get(run.parent.runId));
      if (parent && !parent.result) return false;
      await purgeRunHistory(context, run);
      await store.runBlobs.removeAttachments(run);
      if (run.records || run.passed) {
        await store.runValues.removeAll(runId);
        await store.iterations.removeAll(runId);
      }
      await store.runs.remove(run);
      return true;
    });
  },
};

export const removeOldIdempotencyKeys: Duty = {
  name: 'idempotencyKeys',
  subject: 'old idempotency keys',
  async run(turn) {
    const { store, settings, now } = turn.context;
    const { runRetentionMs } = settings;
    if (runRetentionMs === undefined || !turn.isHourlyPassDue) return;
    for await (const { row, value } of store.idempotencyKeys.list({
      from: turn.progress.cursor,
      pageSize: KEYS_PER_PAGE,
    })) {
      if (now() - value.createdAt > runRetentionMs && !(await store.runs.get(value.runId)))
        await store.idempotencyKeys.remove(row);
      if (turn.timeLeftMs <= 0) return turn.saveProgress({ cursor: `${row} ` });
    }
    await turn.saveProgress({ doneAt: turn.tick.startedAt });
  },
};
