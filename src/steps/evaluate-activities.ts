import { SECOND_MS } from '../model/time';
import type { StepContext } from './shared/step-context';

/** Then the run's other activities get their turn. */
const LIMITS = { writes: 20, durationMs: 10 * SECOND_MS };

/** Every change to a run evaluates its control activities. This makes such changes where no other step does. */
export async function evaluateActivities({ context, record }: StepContext): Promise<string> {
  const until = context.now() + LIMITS.durationMs;
  const hasMore = (): boolean =>
    record.run.records?.some(({ wakeAt = Infinity }) => wakeAt <= context.now()) ?? false;
  let writes = 0;
  do await record.update((run) => run);
  while (hasMore() && ++writes < LIMITS.writes && context.now() < until);
  return 'The control activities were evaluated.';
}
