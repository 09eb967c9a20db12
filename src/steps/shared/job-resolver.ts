import type { ActivityId } from '../../model/activity-id';
import { isSameJson } from '../../model/json';
import type { SparkJob } from '../../model/pipeline';
import { type Attempt, type ClusterAddress, JobError } from '../../model/run';
import { ActivityScope } from '../../pipelines/activity-scope';
import { resolvePolicy } from '../../pipelines/computed-settings';
import { catchJobError } from '../../pipelines/job-errors';
import { evaluateReferenceParameters } from '../../pipelines/linked-services';
import { maskJob, maskSecretMarkers } from '../../pipelines/masked-job';
import { findPosition } from '../../pipelines/pipeline-index';
import { openRunScope, type RunScope } from '../../pipelines/run-scope';
import { checkShellText } from '../../pipelines/shell-check';
import { type ResolvedJob, resolveJob } from '../../pipelines/spark-job';
import { appSettingSecrets, deploymentsSince } from '../../secrets/stored-secrets';
import type { ServiceContext } from '../../services/app-context';
import { findAccount, useStorage } from '../../services/storage/accounts';
import type { RunDataLoader } from './run-data-loader';
import type { RunRecord } from './run-record';

/** How late a new deployment's secrets and caps may reach a run in flight. */
export const DEPLOYMENT_LAG_MS = 1000;

/** Evaluates the expressions of a run's Spark activities, and notes every secret that they use or compute. */
export class JobResolver {
  constructor(
    private readonly context: ServiceContext,
    private readonly record: RunRecord,
    private readonly runScope: RunScope,
    private readonly data: RunDataLoader,
  ) {}

  getDefinition({ activity }: ActivityId): SparkJob {
    const { pipeline } = this.record;
    const found = findPosition(pipeline, activity)?.activity;
    if (found?.kind === 'spark') return found.job;
    throw new JobError(
      'NotRunnable',
      pipeline.notRunnable ?? `Pipeline ${pipeline.name} has no Spark activity ${activity}.`,
    );
  }

  async resolveJob(attempt: Attempt): Promise<ResolvedJob> {
    return this.locate(await this.evaluate(attempt));
  }

  /** The job, its form for display, and warnings about its text. Throws where it must not be submitted. */
  async checkJob(attempt: Attempt): Promise<{ job: ResolvedJob; shown: ResolvedJob; warnings: string[] }> {
    const definition = this.getDefinition(attempt);
    const [evaluated, revealed] = [await this.evaluate(attempt), this.runScope.reveal(definition)];
    const warnings = await this.inScope(attempt, ({ actual }) => checkShellText(revealed, evaluated, actual));
    const job = await this.locate(evaluated);
    const shown = await this.inScope(attempt, ({ actual, masked }) =>
      maskJob(job, { job: revealed, scope: actual }, { job: maskSecretMarkers(definition), scope: masked }),
    );
    return { job, shown, warnings };
  }

  async withPolicy(attempt: Attempt): Promise<Attempt> {
    const job = this.getDefinition(attempt);
    if (!job.policyExpressions) return attempt;
    const policy = await this.inScope(attempt, ({ actual }) =>
      resolvePolicy(this.runScope.reveal(job), actual),
    );
    return { ...attempt, policy };
  }

  /** The address is stored, so it may hold no secret. */
  async resolveCluster(attempt: Attempt): Promise<ClusterAddress> {
    const reference = this.runScope.reveal(this.getDefinition(attempt).cluster);
    const parameters = await this.inScope(attempt, ({ actual }) =>
      evaluateReferenceParameters(reference, actual),
    );
    if (parameters && !isSameJson(this.runScope.secrets.maskerWithoutComputed.json(parameters), parameters))
      throw new JobError(
        'InvalidJob',
        `A secret is passed as a parameter to ${reference.name}. Give it in the linked service itself.`,
      );
    return { linkedService: reference.name, parameters };
  }

  /**
   * Must succeed before any text of the job's is shown or kept: it tells the masker what the job was given, which
   * this process may never have seen. Its storage key is fetched too, but a vault that is unavailable hides no log.
   */
  async learnSecrets(attempt: Attempt): Promise<void> {
    const { context, record, data } = this;
    const { secrets } = this.runScope;
    const { storage } = await this.evaluate(attempt);
    // The job may have been given what was computed from a secret that has since been changed.
    for (const earlier of deploymentsSince(context.current, attempt.startedAt - DEPLOYMENT_LAG_MS))
      await catchJobError(() =>
        this.evaluate(attempt, openRunScope(earlier, context.factory, record.run, secrets, data)),
      );
    secrets.add(appSettingSecrets(context.environment, context.factory));
    await catchJobError(() => useStorage(context, storage, () => Promise.resolve()));
  }

  private locate(job: ResolvedJob): Promise<ResolvedJob> {
    const { context } = this;
    return context.destinations.locateJob(job, context.factory, async () => ({
      ...job,
      storage: await findAccount(context, job.storage),
    }));
  }

  private inScope<T>(
    attempt: Attempt,
    work: (scope: ActivityScope) => T,
    runScope = this.runScope,
  ): Promise<T> {
    return this.data.use(() => work(ActivityScope.ofAttempt(runScope, this.record.run, attempt)));
  }

  private async evaluate(attempt: Attempt, runScope = this.runScope): Promise<ResolvedJob> {
    const job = this.getDefinition(attempt);
    const resolve = (scope: ActivityScope): ResolvedJob => {
      const resolved = resolveJob(this.context.factory, runScope.reveal(job), scope.actual);
      // A large secure value lists only some of its secrets, and this adds the ones that the job is given.
      if (scope.hasReadSecureValue)
        for (const template of [...job.arguments, ...Object.values(job.sparkConfig)])
          scope.evaluate(template, '');
      return resolved;
    };
    const resolved = await this.inScope(attempt, resolve, runScope);
    if (job.secureInput) runScope.secrets.add([...resolved.args, ...Object.values(resolved.conf)]);
    return resolved;
  }
}
