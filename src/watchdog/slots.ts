import { releaseSlot } from '../steps/shared/slots';
import type { Duty } from './duty';

/** Frees a slot that a repeated step has taken for a run or an attempt that has ended. */
export const releaseUnusedSlots: Duty = {
  name: 'slots',
  subject: 'a slot',
  async run(turn) {
    const { context } = turn;
    const users = (await context.store.slotPools.all()).flatMap(({ row, value }) =>
      [...value.holders, ...value.queue].map((user) => ({ row, user })),
    );
    await turn.forEach(
      users,
      ({ user }) => user.attemptKey ?? user.runId,
      async ({ row, user }) => {
        const run = await context.store.runs.get(user.runId);
        const attempt = run?.attempts.find(({ key }) => key === user.attemptKey);
        // An attempt leaves the record with its iteration, once that has ended.
        const isOver = user.attemptKey !== undefined && (!attempt || attempt.outcome);
        if (!run || run.result || isOver) await releaseSlot(context, row, user);
      },
    );
  },
};
