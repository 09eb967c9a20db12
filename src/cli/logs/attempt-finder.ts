import type { ApiActivity, ApiAttempt, ApiRun } from '../../api/objects';
import { sameName } from '../../model/names';
import type { Client } from '../remote/client';
import { isJob, JOB_TYPES } from '../remote/run-parts';

/** A branch may hold a job that the listed iterations did not run. */
const TYPES_WITH_JOBS = [...JOB_TYPES, 'IfCondition', 'Switch'];

export interface AttemptFilter {
  activity?: string;
  iteration?: number;
  attempt?: number;
}

/** Finds a run's attempts, also in the ended iterations that the run's own reply leaves out. */
export class AttemptFinder {
  /** Of each loop, the omitted iterations that have been read or passed over. They no longer change. */
  private readonly seen = new Set<string>();
  private readonly omitted = new Map<string, ApiAttempt>();

  constructor(
    private readonly client: Client,
    private readonly filter: AttemptFilter,
  ) {}

  /** Those that match, oldest first. */
  list(run: ApiRun): ApiAttempt[] {
    const { activity, iteration, attempt } = this.filter;
    const all = new Map([...run.attempts.map((each) => [each.key, each] as const), ...this.omitted]);
    return [...all.values()]
      .filter(
        (each) =>
          sameName(each.activity, activity ?? each.activity) &&
          each.iteration === (iteration ?? each.iteration) &&
          each.number === (attempt ?? each.number),
      )
      .sort((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));
  }

  listJobs(run: ApiRun): ApiAttempt[] {
    return this.list(run).filter(isJob);
  }

  /** Reads the omitted iterations that the filter names, or else the last of each loop. Passes over the rest. */
  async readEarlier(run: ApiRun): Promise<void> {
    const omitted = this.listOmitted(run);
    const { activity, iteration } = this.filter;
    if (run.omittedIterations > 0 && (activity ?? iteration) !== undefined) await this.read(run, iteration);
    else for (const { number, isLast } of omitted) if (isLast) await this.read(run, number);
    for (const { key } of omitted) this.seen.add(key);
  }

  /** Reads the iterations that have been left out since the last call. */
  async readNew(run: ApiRun): Promise<void> {
    for (const { key, number } of this.listOmitted(run)) {
      if (this.seen.has(key) || number !== (this.filter.iteration ?? number)) continue;
      await this.read(run, number);
      this.seen.add(key);
    }
  }

  private listOmitted({ activities }: ApiRun): { key: string; number: number; isLast: boolean }[] {
    return activities.flatMap(({ name, iterations }: ApiActivity) => {
      if (!iterations) return [];
      const inner = activities.filter(({ container }) => container === name);
      if (!inner.some(({ type }) => TYPES_WITH_JOBS.includes(type))) return [];
      const listed = new Set(inner.map(({ iteration }) => iteration));
      return Array.from({ length: iterations.started }, (_, index) => index + 1)
        .filter((number) => !listed.has(number))
        .map((number) => ({ key: `${number}/${name}`, number, isLast: number === iterations.started }));
    });
  }

  private async read({ runId: id }: ApiRun, iteration: number | undefined): Promise<void> {
    const query = { activity: this.filter.activity, iteration };
    const { items } = await this.client.list('listRunActivities', { params: { id }, query });
    // One that is still open is in the run's own reply, where it stays up to date.
    for (const attempt of items.flatMap(({ attempts }) => attempts))
      if (attempt.endedAt !== null) this.omitted.set(attempt.key, attempt);
  }
}
