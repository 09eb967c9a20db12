/** A Spark activity with its expressions evaluated. A plan and a real run both come through here. */
import { evaluateText, type Scope } from '../expressions';
import type { Factory } from '../model/factory';
import { escapePath, joinPath, parseEntryFilePath, parseRootPath, type RootPath } from '../model/job-path';
import type { StorageService } from '../model/linked-service';
import type { SparkJob } from '../model/pipeline';
import { JobError } from '../model/failure';
import type { Attempt, Run } from '../model/run';
import { replaceSecretMarkers } from '../model/secrets';
import type { Template } from '../model/template';
import { MASK } from '../secrets/masker';
import { bindStorage } from './linked-services';

/** Unlike a secret's marker, it is valid in a path and in a container's name. */
const SECRET_IN_PATH = 'x0secret0x';

/** What spark-submit is given. */
export interface SparkSubmission {
  file: string;
  className?: string;
  proxyUser?: string;
  args: string[];
  conf: Record<string, string>;
}

export interface ResolvedJob {
  /** The account that holds the job folder. */
  storage: StorageService;
  root: RootPath;
  entryPath: string;
  className?: string;
  proxyUser?: string;
  args: string[];
  conf: Record<string, string>;
}

/** A `rootPath` that is a URL may name another account than the activity's linked service does. */
export function findStorageForRoot(
  factory: Factory,
  named: StorageService,
  { account }: RootPath,
): StorageService {
  const matches = (service: StorageService): boolean => service.account.toLowerCase() === account;
  if (account === undefined || matches(named)) return named;
  const other = factory.linkedServices.filter((service) => service.kind === 'storage').find(matches);
  if (other) return other;
  // A placeholder, or a connection string kept elsewhere, does not say which account it is.
  if (!/^[a-z0-9]+$/i.test(named.account)) return named;
  throw new JobError(
    'InvalidJob',
    `rootPath is in storage account ${account}, but linked service ${named.name} is for ${named.account}. ` +
      `Add a linked service for ${account}, and name it in sparkJobLinkedService.`,
  );
}

export function resolveJob(
  factory: Factory,
  job: SparkJob,
  scope: Scope,
  toPath = (text: string): string => text,
): ResolvedJob {
  const text = (template: Template, place: string): string => evaluateText(template, scope, place);
  const root = parseRootPath(toPath(text(job.rootPath, 'rootPath')));
  return {
    storage: findStorageForRoot(factory, bindStorage(factory, job.storage, scope), root),
    root,
    entryPath: parseEntryFilePath(toPath(text(job.entryFilePath, 'entryFilePath'))),
    className: (job.className && text(job.className, 'className')) || undefined,
    proxyUser: (job.proxyUser && text(job.proxyUser, 'proxyUser')) || undefined,
    args: job.arguments.map((argument, index) => text(argument, `arguments[${index}]`)),
    conf: Object.fromEntries(
      Object.entries(job.sparkConfig).map(([key, value]) => [key, text(value, `sparkConfig.${key}`)]),
    ),
  };
}

/** The address at which the cluster finds a path below the job's root. */
export function toJobUri({ storage, root }: Pick<ResolvedJob, 'storage' | 'root'>, path: string): string {
  const scheme = root.scheme ?? storage.scheme;
  const host =
    root.host ?? `${storage.account}.${scheme === 'abfss' ? 'dfs' : 'blob'}.${storage.endpointSuffix}`;

  return `${scheme}://${root.container}@${host}/${escapePath(joinPath(root.folder, path))}`;
}

/** As far as the definitions decide it. What is not set is left out, never null. */
export function toSparkSubmission(job: ResolvedJob): SparkSubmission {
  const { className, proxyUser, args, conf } = job;
  return {
    file: toJobUri(job, job.entryPath),
    ...(className && { className }),
    ...(proxyUser && { proxyUser }),
    args,
    conf,
  };
}

/** A plan reads no secret, so it goes on without the parts of a path that come from one. */
export function resolvePlannedJob(factory: Factory, job: SparkJob, scope: Scope): ResolvedJob {
  return resolveJob(factory, job, scope, (text) => replaceSecretMarkers(text, () => SECRET_IN_PATH));
}

/** Marks the parts of the file's address that a plan cannot know. */
export function toPlannedSubmission(job: ResolvedJob): SparkSubmission {
  const account = job.storage.account || `<account of ${job.storage.name}>`;
  const submission = toSparkSubmission({ ...job, storage: { ...job.storage, account } });
  return { ...submission, file: submission.file.replaceAll(SECRET_IN_PATH, MASK) };
}

/** The folder of an attempt's `getDebugInfo` copy, below the job's root. Hadoop allows no colon in it. */
export function getLogFolder(run: Run, attempt: Attempt): string {
  const slice =
    run.slice && run.window && new Date(run.window.start).toISOString().replace(/[-:]|\.\d+/g, '');
  return joinPath('logs', run.pipeline, attempt.activity, slice ?? run.runId, attempt.key);
}

export function getLogBlob(
  { root }: ResolvedJob,
  run: Run,
  attempt: Attempt,
  file: string,
): { container: string; path: string } {
  return { container: root.container, path: joinPath(root.folder, getLogFolder(run, attempt), file) };
}
