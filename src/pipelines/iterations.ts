/** Moves a loop's iteration out of a run's record, and back in for reading. */
import type { ActivityId } from '../model/activity-id';
import { sameName } from '../model/names';
import type { Pipeline } from '../model/pipeline';
import type { Iteration, Run } from '../model/run';
import { findPosition } from './pipeline-index';

export function archiveIteration(run: Run, pipeline: Pipeline, loop: string, number: number): Run {
  const isInside = ({ activity, iteration }: ActivityId): boolean =>
    iteration === number && findPosition(pipeline, activity)?.loop?.name === loop;
  const { records = [], attempts, endedIterations = [] } = run;
  const iteration = {
    loop,
    number,
    records: records.filter(isInside),
    attempts: attempts.filter(isInside).map((attempt) => ({ ...attempt, files: undefined })),
  };
  return {
    ...run,
    records: records.filter((each) => !isInside(each)),
    attempts: attempts.filter((each) => !isInside(each)),
    endedIterations: [...endedIterations, iteration],
    hasActed: run.hasActed ?? (iteration.attempts.some(({ claim }) => claim) || undefined),
  };
}

/** The run as if these iterations had never left its record. The result must not be stored. */
export function restoreIterations(run: Run, iterations: Iteration[]): Run {
  const records = (run.records ?? []).map((record) => {
    const restored = iterations
      .filter(({ loop }) => sameName(loop, record.activity))
      .map(({ number }) => number);
    const { loop } = record;
    return loop
      ? { ...record, loop: { ...loop, open: [...loop.open, ...restored].sort((a, b) => a - b) } }
      : record;
  });
  return {
    ...run,
    records: [...records, ...iterations.flatMap((iteration) => iteration.records)],
    attempts: [...iterations.flatMap(({ attempts }) => attempts), ...run.attempts].sort(
      (a, b) => a.startedAt - b.startedAt,
    ),
  };
}
