import type { Board } from '../../scheduling/board';
import type { Current } from '../../store/definition-store';
import type { Engine } from '../engine';
import { maskerOf } from '../secrets';
import { countFailedSlices } from './failed-slices';
import { countLateSlices } from './late-slices';
import { Outbox } from './outbox';

export { noteFailedSlice } from './failed-slices';

/** Called at each tick of the watchdog. */
export async function sendAlerts(engine: Engine, current: Current, board: Board): Promise<void> {
  const { alerts } = engine.settings;
  if (!alerts) return;
  try {
    await countFailedSlices(engine);
    await countLateSlices(engine, board, alerts.lateAfterMs);
  } finally {
    // What has been counted goes out even where the rest could not be.
    await new Outbox(engine, alerts, maskerOf(engine, current), board).flush();
  }
}
