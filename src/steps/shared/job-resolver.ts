import type { ActivityId } from '../../model/activity-id';
import { isSameJson } from '../../model/json';
import { JobError } from '../../model/failure';
import type { Attempt, ClusterAddress } from '../../model/run';
import { ActivityScope } from '../../pipelines/activity-scope';
import { resolvePolicy } from '../../pipelines/computed-settings';
import { catchJobError } from '../../pipelines/job-errors';
import { evaluateReferenceParameters } from '../../pipelines/linked-services';
import { findPosition } from '../../pipelines/pipeline-index';
import { openRunScope, type RunScope } from '../../pipelines/run-scope';
import type { ResolvedJob } from '../../pipelines/spark-job';
import { appSettingSecrets, deploymentsSince } from '../../secrets/stored-secrets';
import type { ServiceContext } from '../../services/app-context';
import type { AnyJob } from '../../services/job-service';
import { useStorage } from '../../services/storage/accounts';
import {
  type CheckedJob,
  type JobKind,
  type JobSettings,
  toHdInsightJobKind,
  toSynapseJobKind,
} from './job-kinds';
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

  getDefinition(id: ActivityId): JobSettings {
    return this.getKind(id).settings;
  }

  async resolveJob(attempt: Attempt): Promise<AnyJob> {
    return this.getKind(attempt).locate(await this.evaluate(attempt));
  }

  /** Throws where the job must not be submitted. */
  async checkJob(attempt: Attempt): Promise<CheckedJob> {
    const kind = this.getKind(attempt);
    return kind.check(await this.evaluate(attempt), (work) => this.inScope(attempt, work));
  }

  /** The job beside which `getDebugInfo` puts its logs. A Synapse activity has no such setting. */
  async findLogStorage(attempt: Attempt): Promise<ResolvedJob | undefined> {
    const job = await this.resolveJob(attempt);
    return 'kind' in job ? undefined : job;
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
    const address = { linkedService: reference.name, parameters };
    const { maskerWithoutComputed: masker } = this.runScope.secrets;
    if (parameters && !isSameJson(masker.json(parameters), parameters))
      throw new JobError(
        'InvalidJob',
        `A secret is passed as a parameter to ${reference.name}. Give it in the linked service itself.`,
      );
    return { ...address, ...this.getKind(attempt).getPlace?.(await this.evaluate(attempt)) };
  }

  /**
   * Must succeed before any text of the job's is shown or kept: it tells the masker what the job was given, which
   * this process may never have seen. Its storage key is fetched too, but a vault that is unavailable hides no log.
   */
  async learnSecrets(attempt: Attempt): Promise<void> {
    const { context, record, data } = this;
    const { secrets } = this.runScope;
    const storage = this.getKind(attempt).getFolder(await this.evaluate(attempt))?.storage;
    // The job may have been given what was computed from a secret that has since been changed.
    for (const earlier of deploymentsSince(context.current, attempt.startedAt - DEPLOYMENT_LAG_MS))
      await catchJobError(() =>
        this.evaluate(attempt, openRunScope(earlier, context.factory, record.run, secrets, data)),
      );
    secrets.add(appSettingSecrets(context.environment, context.factory));
    if (storage) await catchJobError(() => useStorage(context, storage, () => Promise.resolve()));
  }

  private getKind({ activity }: ActivityId): JobKind<AnyJob> {
    const { pipeline } = this.record;
    const found = findPosition(pipeline, activity)?.activity;
    if (found?.kind === 'spark') return toHdInsightJobKind(this.context, found.job);
    if (found?.kind === 'synapseJob' || found?.kind === 'synapseNotebook') return toSynapseJobKind(found);
    throw new JobError(
      'NotRunnable',
      pipeline.notRunnable ?? `Pipeline ${pipeline.name} has no Spark activity ${activity}.`,
    );
  }

  private inScope<T>(
    attempt: Attempt,
    work: (scope: ActivityScope) => T,
    runScope = this.runScope,
  ): Promise<T> {
    return this.data.use(() => work(ActivityScope.ofAttempt(runScope, this.record.run, attempt)));
  }

  private evaluate(attempt: Attempt, runScope = this.runScope): Promise<AnyJob> {
    return this.inScope(attempt, (scope) => this.getKind(attempt).evaluate(scope), runScope);
  }
}
