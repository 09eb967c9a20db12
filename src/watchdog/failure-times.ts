import { addFailureTimes, findMissingFailureTimes } from '../scheduling/failure-times';
import { firstOverlapping } from '../scheduling/windows';
import type { Duty } from './duty';

/** A ledger lacks the times of failures from an earlier release, and of those that had no room until others were rerun. */
export const fillInFailureTimes: Duty = {
  name: 'failureTimes',
  subject: "the times of a schedule's failures",
  async run(turn) {
    if (!turn.isHourlyPassDue) return;
    const { store } = turn.context;
    const lacking = [...(await turn.tick.readLedgers())]
      .map(([key, ledger]) => ({ key, missing: findMissingFailureTimes(ledger) }))
      .filter(({ missing }) => missing.length > 0);
    if (lacking.length === 0) return;
    await turn.forEach(
      lacking,
      ({ key }) => key,
      async ({ key, missing }) => {
        const range = { start: missing[0]!.start, end: missing.at(-1)!.end };
        const outcomes = await store.outcomes.list(key, range, 'Failed');
        const times = outcomes.filter((outcome) => firstOverlapping(missing, outcome));
        await store.changeLedger(key, (ledger) => addFailureTimes(ledger, times));
      },
    );
    await turn.saveProgress({ ...turn.progress, doneAt: turn.tick.startedAt });
  },
};
