import type { AppContext } from '../app-context';

/** A termination passes through a queue, which is polled every two seconds. */
const TERMINATION = { looks: 40, intervalMs: 250 };

/** For an orchestration with no state that storage lacks. False where it has yet to end, and none was started. */
export async function restartOrchestration(
  { orchestrations, sleep }: AppContext,
  instanceId: string,
  reason: string,
  start: () => Promise<void>,
): Promise<boolean> {
  await orchestrations.terminate(instanceId, reason);
  for (let looks = 0; looks < TERMINATION.looks; looks++) {
    if ((await orchestrations.status(instanceId))?.state !== 'live') {
      await start();
      return true;
    }
    await sleep(TERMINATION.intervalMs);
  }
  return false;
}
