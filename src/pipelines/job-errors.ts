import { ExpressionError } from '../expressions';
import { JobPathError } from '../model/job-path';
import { JobError } from '../model/failure';

/** Throws on whatever is not the job's failure: an error of the app, or of the app's own storage. */
export function toJobError(error: unknown): JobError {
  if (error instanceof JobError) return error;
  if (error instanceof ExpressionError || error instanceof JobPathError)
    return new JobError('InvalidJob', error.message);
  throw error;
}

/** The same for an activity that is not a job. Undefined for an error of the app. */
export function toActivityError(error: unknown): JobError | undefined {
  if (error instanceof JobError) return error;
  return error instanceof ExpressionError ? new JobError('InvalidActivity', error.message) : undefined;
}

export function catchActivityError<T>(work: () => Promise<T>): Promise<T | JobError> {
  return new Promise<T>((resolve) => resolve(work())).catch(
    (error: unknown) => toActivityError(error) ?? toJobError(error),
  );
}

/** Gives a failure of the job's as a value. Any other error is thrown. */
export function catchJobError<T>(work: () => Promise<T>): Promise<T | JobError> {
  return new Promise<T>((resolve) => resolve(work())).catch(toJobError);
}
