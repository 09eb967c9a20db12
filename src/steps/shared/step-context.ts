import type { CurrentDeployment } from '../../model/deployment';
import type { Run } from '../../model/run';
import { toIso } from '../../model/time';
import { openRunScope, type RunScope } from '../../pipelines/run-scope';
import { maskerFor } from '../../secrets/masker-for';
import { RunSecrets } from '../../secrets/run-secrets';
import type { AppContext, ServiceContext } from '../../services/app-context';
import type { StoredRecord } from '../../store/records';
import { DEPLOYMENT_LAG_MS, JobResolver } from './job-resolver';
import { RunDataLoader } from './run-data-loader';
import { RunRecord } from './run-record';

/** What a step of a run is handed. */
export interface StepContext {
  context: ServiceContext;
  record: RunRecord;
  jobs: JobResolver;
  /** Whatever evaluates expressions in it is called through `data.use`. */
  runScope: RunScope;
  data: RunDataLoader;
  /** Its masker knows the run's own secrets once an expression has read them. */
  secrets: RunSecrets;
}

export const NOTHING_TO_DO = 'There was nothing left to do.';

export async function openRun(
  app: AppContext,
  current: CurrentDeployment,
  stored: StoredRecord<Run>,
): Promise<StepContext> {
  const run = stored.value;
  const context = { ...app, current, factory: await app.store.definitions.readRunFactory(run) };
  const secrets = new RunSecrets((more) => maskerFor(app, current, more));
  const data = new RunDataLoader(app, run);
  const runScope = openRunScope(current, context.factory, run, secrets, data);
  const record = new RunRecord(app, stored, runScope, data);
  return { context, record, jobs: new JobResolver(context, record, runScope, data), runScope, data, secrets };
}

/** Undefined where there is no such run. `etag` is that of the record as the previous step left it. */
export async function loadRun(
  app: AppContext,
  runId: string,
  etag?: string,
): Promise<StepContext | undefined> {
  const { runs, definitions } = app.store;
  const stored = await runs.read(runId, etag);
  if (!stored) return undefined;
  // A run must see the deployment that made it, or the secrets that came with that could be missing.
  const now = app.now();
  const since = Math.max(stored.value.createdAt + 1, now - DEPLOYMENT_LAG_MS);
  const current = await definitions.currentSince(since, now);
  return current && openRun(app, current, stored);
}

export function toLogFields({ runId, pipeline, slice, window }: Run): Record<string, string | undefined> {
  return { runId, pipeline, schedule: slice?.schedule, sliceStart: window && toIso(window.start) };
}
