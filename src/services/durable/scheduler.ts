import { getErrorMessage } from '../../model/errors';
import { ORCHESTRATIONS } from '../../model/orchestration';
import type { Instant } from '../../model/time';
import type { AppContext } from '../app-context';

export const SCHEDULER_INSTANCE_ID = 'scheduler:app';

export function startScheduler({ orchestrations }: AppContext, doneUntil: Instant): Promise<void> {
  return orchestrations.start(ORCHESTRATIONS.scheduler, SCHEDULER_INSTANCE_ID, { doneUntil });
}

/** After a change of due times. Only a hint: the watchdog finds a scheduler that waits for the wrong one. */
export async function startOrWakeScheduler(context: AppContext): Promise<void> {
  const { orchestrations } = context;
  try {
    const isLive = (await orchestrations.status(SCHEDULER_INSTANCE_ID))?.state === 'live';
    await (isLive ? orchestrations.wake(SCHEDULER_INSTANCE_ID) : startScheduler(context, context.now()));
  } catch (error) {
    context.log('warn', `The scheduler could not be woken: ${getErrorMessage(error)}`, {});
  }
}
