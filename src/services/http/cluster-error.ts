import { JobError } from '../../model/failure';

const ERROR_CODES = {
  credentials: 'CredentialsRefused',
  unreachable: 'ClusterUnreachable',
  misconfigured: 'ClusterMisconfigured',
} as const;

/** A call that got no usable answer. It says nothing about the job. Its message is one line. */
export class ClusterError extends JobError {
  constructor(
    /** `misconfigured` is a call that was refused before sending, such as a password over plain HTTP. */
    readonly kind: keyof typeof ERROR_CODES,
    message: string,
    /** The server answered, and not as one that is busy or down does. */
    readonly isRefusal: boolean = false,
  ) {
    super(ERROR_CODES[kind], message, kind === 'unreachable');
  }
}

export async function catchClusterError<T>(call: Promise<T>): Promise<T | ClusterError> {
  return call.catch((error: unknown) => {
    if (error instanceof ClusterError) return error;
    throw error;
  });
}
