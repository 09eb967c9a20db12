import pTimeout from 'p-timeout';
import { AlertWriter } from '../alerts/alert-writer';
import { countFailedRuns } from '../alerts/failed-runs';
import { countFailedSlices } from '../alerts/failed-slices';
import { countLateSlices } from '../alerts/late-slices';
import { Outbox } from '../alerts/outbox';
import { maskerFor } from '../secrets/masker-for';
import type { Duty } from './duty';

/** Counts the slices and runs that have failed and the slices that are late, and delivers the alerts that are due. */
export const sendAlerts: Duty = {
  name: 'alerts',
  subject: 'the alerts',
  async run(turn) {
    const { context, current } = turn;
    const { alerts } = context.settings;
    if (!alerts) return;
    const snapshot = await turn.readSnapshot();
    // Each count stores how far it has got. What has been counted goes out even where the rest is slow, or fails.
    const counts = [
      countFailedSlices(context),
      countFailedRuns(context),
      countLateSlices(context, snapshot, alerts.lateAfterMs),
    ];
    await pTimeout(Promise.all(counts.map((count) => count.catch(turn.logError))), {
      milliseconds: Math.max(turn.timeLeftMs, 1),
      message: false,
    });
    await new Outbox(context, alerts, new AlertWriter(maskerFor(context, current), snapshot)).flush();
  },
};
