import type { ApiRun } from '../../api/objects';
import { toActivityKey } from '../../model/activity-id';
import { api } from '../core/api';
import { type Loaded, useQuery } from '../core/use-query';
import { toId } from './choice';

export const OPEN_REFRESH_MS = 2000;

/** The run with the iteration that the address names, which a long loop may have left out. No data while that loads. */
export function useIteration(run: ApiRun, iteration: string | null): Loaded<ApiRun> {
  const isWanted = run.omittedIterations > 0 && /^[1-9]\d{0,7}$/.test(iteration ?? '');
  const { data, problem } = useQuery(
    [run.runId, isWanted && iteration],
    async () =>
      isWanted
        ? (await api('listRunActivities', { params: { id: run.runId }, query: { iteration } })).items
        : [],
    isWanted && run.endedAt === null ? OPEN_REFRESH_MS : Infinity,
    [run.status],
  );
  if (!isWanted) return { data: run };
  const listed = new Set(run.activities.map((each) => toActivityKey(toId(each))));
  const added = data?.filter((each) => !listed.has(toActivityKey(toId(each))));
  return {
    problem,
    data: added && {
      ...run,
      activities: [...run.activities, ...added],
      attempts: [...run.attempts, ...added.flatMap(({ attempts }) => attempts)],
    },
  };
}
