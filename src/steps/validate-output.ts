import { JobError } from '../model/failure';
import type { Run } from '../model/run';
import { catchJobError } from '../pipelines/job-errors';
import { Catalog } from '../scheduling/catalog';
import type { ServiceContext } from '../services/app-context';
import { findDataProblem } from '../services/storage/data-check';
import { NOTHING_TO_DO, type StepContext } from './shared/step-context';

async function findFirstProblem(context: ServiceContext, run: Run): Promise<string | undefined> {
  const catalog = Catalog.of(context.factory);
  for (const { data } of catalog.getOutputs(catalog.schedule(run.slice!.schedule))) {
    const problem = data?.minimumBytes !== undefined && (await findDataProblem(context, data, run.window!));
    if (problem) return problem;
  }
  return undefined;
}

/** Checks the size of what a slice's run has written. */
export async function validateOutput({ context, record, secrets }: StepContext): Promise<string> {
  const { run } = record;
  if (run.validation !== 'required') return NOTHING_TO_DO;
  const found = await catchJobError(() => findFirstProblem(context, run));
  const endedAt = run.attempts.at(-1)?.outcome?.endedAt ?? run.createdAt;
  // Thrown, the step is tried again. Storage that is briefly unavailable should not fail a job that has succeeded.
  if (
    found instanceof JobError &&
    found.transient &&
    context.now() < endedAt + context.settings.quietPeriodMs
  )
    throw found;
  const problem = found instanceof JobError ? found.message : found;
  const validation: Run['validation'] = problem
    ? { code: 'ValidationFailed', message: secrets.masker.text(problem) }
    : 'passed';
  await record.update((latest) => (latest.validation === 'required' ? { ...latest, validation } : latest));
  return problem ?? "The slice's data is there.";
}
