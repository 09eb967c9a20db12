/** Finds out what has become of an attempt that may have launched a job. Where they differ, YARN is believed. */
import type { Failure } from '../../model/failure';
import type { Attempt, AttemptOutcome, JobHandle, JobSearch } from '../../model/run';
import { HOUR_MS, type Instant, MINUTE_MS } from '../../model/time';
import { type Ending, unknownEnding } from '../../pipelines/attempts';
import { launcherFailed } from '../../pipelines/root-cause';
import { hasEnded, identifyBatch } from './batches';
import { catchClusterError, ClusterError } from '../http/cluster-error';
import type { Application, Batch, Cluster, Yarn } from './cluster';
import { continueRefusal, describeRefusal, isYarnRefusal } from './yarn-refusal';

/** How long a job that has ended is sure to be remembered: YARN keeps 1,000, and Livy keeps each 10 minutes. */
const YARN_RETENTION_MS = HOUR_MS;
const LIVY_RETENTION_MS = 5 * MINUTE_MS;
/** How long Livy's "success" waits for a YARN that does not answer, and any word of Livy's for one that is refused. */
const YARN_WAIT_MS = 2 * MINUTE_MS;
/** Livy gives up on a launch after 2 minutes. A batch still without an application after this never had one. */
const MAX_LAUNCH_MS = 30 * MINUTE_MS;

interface Observation {
  batchId?: number;
  named?: true;
  applicationId?: string;
  /** Set while the batch is alive and will show the job's end. */
  livyState?: string;
  search?: JobSearch;
  yarnRefusal?: JobHandle['yarnRefusal'];
  outcome?: Ending;
  warning?: string;
}

interface Observer {
  cluster: Cluster;
  attempt: Attempt & { claim: { at: Instant } };
  now: Instant;
  quietPeriodMs: number;
  /** How the attempt ends if its job is stopped; set only when it must be. */
  stopAs?: Ending;
  /** For a log that explains an outcome, and whose batch cannot be recognised again. */
  keepLog: (livyLog: string) => Promise<void>;
  saveHandle: (handle: JobHandle) => Promise<void>;
  /** Deleting a batch drops its log. */
  beforeDelete: (batchId: number) => Promise<void>;
}

function failed(code: Failure['code'], message: string, stray?: AttemptOutcome['stray']): Observation {
  return { outcome: { status: 'Failed', error: { code, message }, stray } };
}

function unknownOutcome(why: string, mustStop: boolean): Observation {
  return { outcome: unknownEnding(why, mustStop) };
}

type LivyAnswer = Batch | null | 'namesUnsupported';

async function lookInLivy({ cluster, attempt }: Observer): Promise<LivyAnswer> {
  if (attempt.batchId === undefined) return cluster.livy.findBatch(attempt.key);
  const batch = await cluster.livy.getBatch(attempt.batchId);
  return batch && identifyBatch(batch, attempt) !== 'foreign' ? batch : null;
}

async function deleteBatch({ cluster, beforeDelete }: Observer, batch: Batch): Promise<void> {
  await beforeDelete(batch.id);
  await cluster.livy.deleteBatch(batch.id);
}

/** No job has been found. It counts as absent only after the quiet period, and only if it could not be missed. */
async function search(observer: Observer, retentionMs: number, anonymous: boolean): Promise<Observation> {
  const { attempt, now, quietPeriodMs, stopAs } = observer;
  const { lastAnswerAt = attempt.claim.at, longestGapMs = 0, anonymousBatches } = attempt.search ?? {};
  const search: JobSearch = { lastAnswerAt: now, longestGapMs: Math.max(longestGapMs, now - lastAnswerAt) };
  if (now < attempt.claim.at + quietPeriodMs) return { search };
  if (search.longestGapMs > retentionMs) {
    return unknownOutcome(
      'the cluster was not heard from for so long that it may have forgotten the job.',
      !!stopAs,
    );
  }
  if (anonymous) {
    const launching = (await observer.cluster.livy.listBatches())
      .filter((batch) => batch.name === null && batch.applicationId === null && !hasEnded(batch))
      // Its launcher was an earlier Livy's. Refused requests come back like this too, and can stay for ever.
      .filter(({ state }) => state !== 'recovering')
      .map(({ id }) => id)
      .filter((id) => anonymousBatches?.includes(id) ?? true);
    // One more look in YARN must follow the listing: a batch may have got its application just before it.
    if (launching.length > 0 || anonymousBatches?.length !== 0) {
      if (now < attempt.claim.at + quietPeriodMs + MAX_LAUNCH_MS)
        return { search: { ...search, anonymousBatches: launching } };
      return unknownOutcome(
        'Livy has a batch without a name or an application, which may be this one.',
        !!stopAs,
      );
    }
  }
  if (stopAs?.status === 'Cancelled') return { outcome: { ...stopAs, stray: 'kill' } };
  return failed(
    'SubmissionLost',
    'The submission never reached the cluster: no such job appeared there.',
    'kill',
  );
}

function toEndObservation(application: Application, { stopAs }: Observer): Observation {
  if (application.status === 'succeeded') return { outcome: { status: 'Succeeded' } };
  const diagnostics = application.diagnostics.trim() || 'YARN gives no reason.';
  if (application.status === 'failed') return failed('JobFailed', `The job failed: ${diagnostics}`);
  return stopAs
    ? { outcome: stopAs }
    : failed('JobKilled', `The job was killed on the cluster: ${diagnostics}`);
}

export function isAlive({ status }: Application): boolean {
  return status === 'waiting' || status === 'running';
}

async function followApplication(
  observer: Observer,
  yarn: Yarn,
  [application, ...duplicates]: [Application, ...Application[]],
  batch: Batch | undefined,
): Promise<Observation> {
  const found: Observation = {
    applicationId: application.id,
    batchId: application.batchId ?? observer.attempt.batchId,
  };
  if (duplicates[0]) {
    found.warning = `The cluster started this submission twice; the second, ${duplicates[0].id}, was killed if alive.`;
    const alive = duplicates.filter(isAlive);
    await Promise.all(alive.map(({ id }) => yarn.kill(id)));
    if (alive.length > 0) return found;
  }
  if (!isAlive(application)) return { ...found, ...toEndObservation(application, observer) };
  const ownBatch = batch?.applicationId === application.id ? batch : undefined;
  if (observer.stopAs) {
    const refusal = await catchClusterError(yarn.kill(application.id));
    if (refusal && !ownBatch) throw refusal;
    if (refusal && ownBatch) await deleteBatch(observer, ownBatch);
  }
  return { ...found, livyState: ownBatch && !hasEnded(ownBatch) ? ownBatch.state : undefined };
}

function launchIsOverdue({ attempt, now, quietPeriodMs }: Observer): boolean {
  return now >= attempt.claim.at + Math.max(quietPeriodMs, MAX_LAUNCH_MS);
}

/** Livy has the batch, and YARN has no application for it. */
async function followLaunch(observer: Observer, batch: Batch): Promise<Observation> {
  const { cluster, stopAs } = observer;
  const launchFailed = failed(
    'LaunchFailed',
    'Livy could not launch the job: no YARN application appeared.',
    'kill',
  );
  const ended = {
    batchId: batch.id,
    ...(stopAs ? { outcome: { ...stopAs, stray: 'kill' as const } } : launchFailed),
  };
  if (batch.state === 'success')
    return unknownOutcome('Livy reports success, but YARN never saw the job.', !!stopAs);
  const log = (await cluster.livy.readLog(batch.id)) ?? '';
  if (launcherFailed(log)) {
    await observer.keepLog(log);
    return ended;
  }
  if (!hasEnded(batch))
    return launchIsOverdue(observer) ? ended : { batchId: batch.id, livyState: batch.state };
  // Livy says "dead" also when it merely lost sight of a launch that goes on.
  const searched = await search(observer, YARN_RETENTION_MS, false);
  return searched.outcome?.error?.code === 'SubmissionLost' ? ended : { batchId: batch.id, ...searched };
}

function observeWithoutYarnReply(
  { attempt, now }: Observer,
  batch: Batch | undefined,
  error: ClusterError,
): Observation {
  if (!batch || identifyBatch(batch, attempt) !== 'ours') throw error;
  const patienceOver = attempt.silence !== undefined && now - attempt.silence.since >= YARN_WAIT_MS;
  if (batch.state !== 'success' || !patienceOver) throw error;
  return {
    batchId: batch.id,
    outcome: { status: 'Succeeded' },
    warning: "YARN did not answer; this is Livy's word alone.",
  };
}

/** Undefined until the gateway has steadily refused YARN. */
async function observeDespiteRefusal(
  observer: Observer,
  livy: LivyAnswer | ClusterError,
  error: ClusterError,
): Promise<Observation | undefined> {
  const { cluster, attempt, now } = observer;
  const wasSteady = attempt.yarnRefusal?.isSteady;
  // Where Livy fails too, the login or the whole gateway is at fault.
  if (!isYarnRefusal(cluster, error) || (livy instanceof ClusterError && !wasSteady)) return undefined;
  const yarnRefusal = continueRefusal(attempt, now, YARN_WAIT_MS);
  if (!attempt.yarnRefusal) await observer.saveHandle({ yarnRefusal });
  if (!yarnRefusal.isSteady) return undefined;
  const seen = await observeWithLivyAlone(observer, livy);
  const warning = wasSteady ? seen.warning : `${describeRefusal(error)} ${seen.warning ?? ''}`.trimEnd();
  return { ...seen, yarnRefusal, warning };
}

async function observeWithYarn(
  observer: Observer,
  yarn: Yarn,
  livy: LivyAnswer | ClusterError,
): Promise<Observation> {
  const { attempt, stopAs } = observer;
  const batch = livy instanceof ClusterError || livy === 'namesUnsupported' ? undefined : (livy ?? undefined);
  const tagged = await catchClusterError(yarn.findByTag(attempt.key));
  if (tagged instanceof ClusterError) {
    const byLivy = await observeDespiteRefusal(observer, livy, tagged);
    if (byLivy) return byLivy;
    if (stopAs && batch && !hasEnded(batch) && identifyBatch(batch, attempt) === 'ours')
      await deleteBatch(observer, batch);
    return observeWithoutYarnReply(observer, batch, tagged);
  }
  if (tagged[0]) return followApplication(observer, yarn, [tagged[0], ...tagged.slice(1)], batch);
  if (livy instanceof ClusterError) throw livy;

  const applicationId = attempt.applicationId ?? batch?.applicationId ?? undefined;
  if (applicationId === undefined) {
    return batch
      ? followLaunch(observer, batch)
      : search(observer, YARN_RETENTION_MS, livy === 'namesUnsupported');
  }
  const application = await yarn.getApplication(applicationId);
  const proven = attempt.applicationId !== undefined || batch?.name === attempt.key;
  if (application && (proven || application.tags.includes(attempt.key))) {
    return followApplication(observer, yarn, [application], batch);
  }
  // The id has gone to someone else's job, and ours never got as far as YARN, or has not yet.
  if (application) return search(observer, YARN_RETENTION_MS, false);
  if (proven && batch?.state === 'success') return { applicationId, outcome: { status: 'Succeeded' } };
  if (proven && batch && !hasEnded(batch)) return { applicationId, batchId: batch.id };
  return unknownOutcome(`YARN no longer knows application ${applicationId}.`, !!stopAs);
}

async function observeWithLivyAlone(
  observer: Observer,
  batch: LivyAnswer | ClusterError,
): Promise<Observation> {
  const { attempt, now, quietPeriodMs, stopAs } = observer;
  if (batch instanceof ClusterError) throw batch;
  if (batch === 'namesUnsupported') {
    // Until then, the execution that sent the request may yet store its reply.
    if (now < attempt.claim.at + quietPeriodMs) return {};
    return unknownOutcome(
      "Livy's reply was lost, and this server has no names or YARN to find the job by.",
      !!stopAs,
    );
  }
  if (batch === null) {
    if (attempt.batchId === undefined) return search(observer, LIVY_RETENTION_MS, false);
    return stopAs && attempt.deleteSent
      ? {
          outcome: stopAs,
          warning: 'Livy has deleted the batch. There is no YARN to confirm that its job has stopped.',
        }
      : unknownOutcome(`Livy no longer knows batch ${attempt.batchId}.`, !!stopAs);
  }
  const found = { batchId: batch.id, applicationId: batch.applicationId ?? undefined };
  if (batch.state === 'success') return { ...found, outcome: { status: 'Succeeded' } };
  if (hasEnded(batch))
    return { ...found, ...failed('JobFailed', `The job failed: Livy reports it as ${batch.state}.`) };
  const unlaunched = batch.applicationId === null && batch.state !== 'running' && launchIsOverdue(observer);
  // A request that Livy registered and then refused stays "starting" for ever, with no launcher to write a log.
  if (unlaunched && batch.name !== null && (await observer.cluster.livy.readLog(batch.id)) === '')
    return { ...found, ...failed('LaunchFailed', 'Livy recorded the job and never launched it.') };
  if (stopAs && attempt.batchId !== undefined) await deleteBatch(observer, batch);
  return { ...found, livyState: batch.state };
}

/** Also stops the job where `stopAs` is set. Throws `ClusterError` where nothing could be learned. */
export async function observeJob(observer: Observer): Promise<Observation> {
  const { yarn } = observer.cluster;
  // Livy is asked first, so that an application it names is one that YARN's answer includes.
  const livy = await catchClusterError(lookInLivy(observer));
  const observation = await (yarn
    ? observeWithYarn(observer, yarn, livy)
    : observeWithLivyAlone(observer, livy));
  const named = typeof livy === 'object' && livy?.name === observer.attempt.key;
  return named ? { ...observation, named } : observation;
}
