/** How each kind of activity that submits a job becomes that job. job-resolver.ts does the rest for all of them. */
import type { RootPath } from '../../model/job-path';
import type { LinkedServiceRef, StorageService } from '../../model/linked-service';
import type { ActivityPolicy, DebugInfo, SparkJob, SynapseActivity } from '../../model/pipeline';
import type { ActivityScope } from '../../pipelines/activity-scope';
import { maskJob, maskSecretMarkers } from '../../pipelines/masked-job';
import { checkShellText } from '../../pipelines/shell-check';
import { type ResolvedJob, resolveJob } from '../../pipelines/spark-job';
import { type ResolvedSynapseJob, resolveSynapseJob } from '../../pipelines/synapse-job';
import { MASK } from '../../secrets/masker';
import type { ServiceContext } from '../../services/app-context';
import type { AnyJob } from '../../services/job-service';
import { findAccount } from '../../services/storage/accounts';

export interface JobSettings extends ActivityPolicy {
  /** The compute linked service. */
  cluster: LinkedServiceRef;
  storage?: LinkedServiceRef;
  debugInfo: DebugInfo;
  secureOutput?: boolean;
}

interface JobFolder {
  storage: StorageService;
  root: RootPath;
  entryPath: string;
}

export interface CheckedJob {
  folder?: JobFolder;
  /** The job without its secrets, and the members of its request that are hidden whole. */
  shown: AnyJob;
  hidden: Record<string, string>;
  warnings: string[];
}

type InScope = <T>(work: (scope: ActivityScope) => T) => Promise<T>;

export interface JobKind<Job> {
  settings: JobSettings;
  /** It tells the run's masker every secret that the job is given. */
  evaluate(scope: ActivityScope): Job;
  /** With the storage addresses that its cluster is to use. */
  locate(job: Job): Promise<Job>;
  check(job: Job, inScope: InScope): Promise<CheckedJob>;
  getFolder(job: Job): JobFolder | undefined;
  /** Where in its linked service it runs. */
  getPlace?(job: Job): { pool?: string; isNotebook?: true };
}

export function toHdInsightJobKind(context: ServiceContext, definition: SparkJob): JobKind<ResolvedJob> {
  return {
    settings: definition,

    evaluate(scope) {
      const { runScope } = scope;
      const job = resolveJob(context.factory, runScope.reveal(definition), scope.actual);
      // A large secure value lists only some of its secrets, and this adds the ones that the job is given.
      if (scope.hasReadSecureValue)
        for (const template of [...definition.arguments, ...Object.values(definition.sparkConfig)])
          scope.evaluate(template, '');
      if (definition.secureInput) runScope.secrets.add([...job.args, ...Object.values(job.conf)]);
      return job;
    },

    locate: (job) =>
      context.destinations.locateJob(job, context.factory, async () => ({
        ...job,
        storage: await findAccount(context, job.storage),
      })),

    async check(evaluated, inScope) {
      const warnings = await inScope(({ runScope, actual }) =>
        checkShellText(runScope.reveal(definition), evaluated, actual),
      );
      const job = await this.locate(evaluated);
      const shown = await inScope(({ runScope, actual, masked }) =>
        maskJob(
          job,
          { job: runScope.reveal(definition), scope: actual },
          { job: maskSecretMarkers(definition), scope: masked },
        ),
      );
      const hidden: CheckedJob['hidden'] = definition.secureInput ? { args: MASK, conf: MASK } : {};
      return { folder: job, shown, hidden, warnings };
    },

    getFolder: (job) => job,
  };
}

export function toSynapseJobKind(activity: SynapseActivity): JobKind<ResolvedSynapseJob> {
  const getFolder = (job: ResolvedSynapseJob): JobFolder | undefined =>
    job.kind === 'synapseBatch' ? job.folder : undefined;
  return {
    settings: { ...activity.policy, cluster: activity.workspace, debugInfo: 'None' },
    evaluate: (scope) => resolveSynapseJob(activity, scope),
    locate: (job) => Promise.resolve(job),
    check: (job) =>
      Promise.resolve({
        folder: getFolder(job),
        shown: { ...job, request: job.shown as object } as ResolvedSynapseJob,
        hidden: Object.fromEntries(
          Object.keys(job.shown).flatMap((name) => (job.shown[name] === MASK ? [[name, MASK]] : [])),
        ),
        warnings: job.warnings,
      }),
    getFolder,
    getPlace: ({ kind, pool }) => ({ pool, isNotebook: kind === 'notebookRun' || undefined }),
  };
}
