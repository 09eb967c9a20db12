/** No document says that a gateway passes each of YARN's routes, or each kind of login. One that does not leaves Livy. */
import type { JobHandle } from '../../model/run';
import { type Instant, SECOND_MS } from '../../model/time';
import type { AccessCheck } from '../job-service';
import { catchClusterError, ClusterError } from '../http/cluster-error';
import type { Cluster, Yarn } from './cluster';

/** Long enough for several tries. Each later look asks YARN again, so a mistake lasts no longer than the refusal. */
const STEADY_BEFORE_SUBMISSION_MS = 5 * SECOND_MS;

export function isYarnRefusal({ isYarnAssumed = false }: Cluster, error: unknown): boolean {
  return isYarnAssumed && error instanceof ClusterError && error.isRefusal;
}

export function continueRefusal(
  { yarnRefusal }: JobHandle,
  now: Instant,
  steadyAfterMs: number,
): NonNullable<JobHandle['yarnRefusal']> {
  const { since = now, isSteady } = yarnRefusal ?? {};
  return isSteady || now - since >= steadyAfterMs ? { since, isSteady: true } : { since };
}

export function describeRefusal({ message }: ClusterError): string {
  // The login is right, since Livy takes it.
  const reply = message.replace(/^.*?(?=GET )/, '');
  return (
    'The gateway refuses calls to YARN, so the job is followed through Livy alone, and its driver logs may be missing. ' +
    `SPARKSLICE_USE_YARN=false spares the tries. ${reply}`
  );
}

/** Undefined where there is no YARN, or it is refused to this job as before. */
export async function askYarn<T>(
  cluster: Cluster,
  { yarnRefusal }: JobHandle,
  call: (yarn: Yarn) => Promise<T>,
): Promise<T | undefined> {
  try {
    return cluster.yarn && (await call(cluster.yarn));
  } catch (error) {
    if (yarnRefusal?.isSteady && isYarnRefusal(cluster, error)) return undefined;
    throw error;
  }
}

export async function checkAccess(
  cluster: Cluster,
  job: JobHandle & { key: string },
  now: Instant,
): Promise<AccessCheck> {
  const { livy, yarn } = cluster;
  const [, error] = await Promise.all([livy.probe(), yarn && catchClusterError(yarn.findByTag(job.key))]);
  if (!(error instanceof ClusterError)) return { handle: { yarnRefusal: undefined } };
  if (!isYarnRefusal(cluster, error)) {
    const hint = 'Livy answers and YARN does not. If it never does, set SPARKSLICE_USE_YARN to false.';
    throw new ClusterError(error.kind, `${hint} ${error.message}`);
  }
  const yarnRefusal = continueRefusal(job, now, STEADY_BEFORE_SUBMISSION_MS);
  return yarnRefusal.isSteady
    ? { handle: { yarnRefusal }, warning: describeRefusal(error) }
    : {
        handle: { yarnRefusal },
        waitReason: 'The gateway has refused a call to YARN, which is tried again.',
      };
}
