/** A SparkJob activity's batch: its job definition, with the activity's overrides merged in. */
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import type { StorageService } from '../model/linked-service';
import { findByName } from '../model/names';
import type { SynapseJobActivity } from '../model/pipeline';
import { getShown, type RunValue } from '../model/run-value';
import { OWN_WORKSPACE, type SparkJobDefinition, type SynapseBatch } from '../model/synapse';
import { literal, type Template } from '../model/template';
import { bindService } from './linked-services';
import type { ResolvedSynapseBatch } from './synapse-resolved';
import {
  checkCommands,
  evaluateArtifactName,
  hideIfSecure,
  mergeConf,
  quoteShown,
  requireFromSource,
  resolvePool,
  resolveSizes,
  type Source,
  toConfValue,
} from './synapse-session';
import { FILE_IN_STORAGE, FLAG, isUnset, type MainFolder, TEXT } from './synapse-settings';
import {
  type ConfEntry,
  refuseJob,
  type Setting,
  type SynapseValues,
  toListValue,
  toObjectValue,
} from './synapse-values';

const MAX_APP_ATTEMPTS = 'spark.yarn.maxAppAttempts';
/** The app's own token goes to no other host. */
const AZURE_STORAGE_HOST =
  /^[a-z\d]{3,24}\.(?:dfs|blob)\.(core\.(?:windows\.net|chinacloudapi\.cn|usgovcloudapi\.net))$/;

function findDefinition(
  activity: SynapseJobActivity,
  values: SynapseValues,
): { source: Source; definition?: SparkJobDefinition } {
  const name = evaluateArtifactName(activity, values);
  const { jobDefinitions = [] } = values.scope.runScope.factory.synapse ?? {};
  const definition = findByName(jobDefinitions, name.value as string);
  const title = `Spark job definition ${quoteShown(name)}`;
  const isOpen = values.isOpen(name.value);
  if (!definition && !isOpen && activity.workspace.name === OWN_WORKSPACE)
    refuseJob(`The ${title} is not among the definitions. Add its file, or correct "sparkJob".`);
  const artifact = definition && { ...definition, settings: definition.batch };
  return { definition, source: { title, artifact, isOpen } };
}

function resolveFileLists(
  activity: SynapseJobActivity,
  own: SparkJobDefinition['batch'] | undefined,
  values: SynapseValues,
): [string, RunValue | undefined][] {
  const readPaths = (template: Template | undefined, field: string): Setting[] =>
    values
      .evaluateList(template, field)
      .flatMap((item) => values.listElements(item))
      .filter(({ value }) => !isUnset(value))
      .map((path) => values.convert(path, TEXT)!);
  const isJar = ({ value }: Setting): boolean => /\.jar($|[?#])/i.test(value as string);
  const [pyFiles, files] = [
    readPaths(activity.pyFiles, 'pythonCodeReference'),
    readPaths(activity.files, 'filesV2'),
  ];
  const given = {
    jars: files.length > 0 ? files.filter(isJar) : undefined,
    pyFiles: pyFiles.length > 0 ? pyFiles : undefined,
    files: files.length > 0 ? files.filter((path) => !isJar(path)) : undefined,
    archives: undefined,
  };
  return (['jars', 'pyFiles', 'files', 'archives'] as const).map((key) => {
    const paths = given[key] ?? readPaths(literal(own?.[key] ?? []), key);
    return [key, paths.length > 0 ? toListValue(paths) : undefined];
  });
}

function hasLogin({ auth }: StorageService): boolean {
  return !Object.values(auth).some((part) => (part as { kind?: string } | undefined)?.kind === 'missing');
}

/** A workspace's git folder has linked services whose keys only the workspace can read. Those are passed over. */
function findStorage({ linkedServices }: Factory, { root }: MainFolder): StorageService {
  const { account = '', host = '', scheme = '' } = root;
  const defined = linkedServices
    .filter((service) => service.kind === 'storage')
    .find((service) => service.account.toLowerCase() === account && hasLogin(service));
  if (defined) return bindService(defined);
  const endpointSuffix =
    AZURE_STORAGE_HOST.exec(host)?.[1] ??
    refuseJob(
      '"scanFolder" is set, but "file" is not at an address of Azure Storage. Add a linked service for its account, or correct "file".',
    );
  return {
    kind: 'storage',
    name: account,
    account,
    endpointSuffix,
    scheme: scheme.startsWith('abfs') ? 'abfss' : 'wasbs',
    auth: { kind: 'managedIdentity' },
  };
}

/** Otherwise YARN runs a failed job a second time, unseen by the activity's policy. */
function withOneYarnAttempt(conf: ConfEntry[]): ConfEntry[] {
  if (conf.some(({ key }) => key === MAX_APP_ATTEMPTS)) return conf;
  return [...conf, { key: MAX_APP_ATTEMPTS, value: '1', field: 'conf', template: literal('1') }];
}

export function resolveBatch(activity: SynapseJobActivity, values: SynapseValues): ResolvedSynapseBatch {
  const { source, definition } = findDefinition(activity, values);
  const own = definition?.batch;
  const pool = resolvePool(activity, source, values);
  const file = values.convert(values.choose(activity.file, own?.file, 'file'), TEXT);
  const className = values.convert(values.choose(activity.className, own?.className, 'className'), TEXT);
  const givenArgs = values.evaluateList(activity.args, 'args');
  const args = (givenArgs.length > 0 ? givenArgs : values.evaluateList(literal(own?.args ?? []), 'args')).map(
    (each) => values.toText(each),
  );
  const conf = withOneYarnAttempt(mergeConf(activity, source, values));
  const [fileLists, sizes] = [
    resolveFileLists(activity, own, values),
    resolveSizes(activity, source, values),
  ];
  const scans = values.convert(
    values.choose(activity.scanFolder, definition?.scanFolder, 'scanFolder'),
    FLAG,
  );
  const request = toObjectValue([
    ['file', file ?? requireFromSource(source, 'file')],
    ['className', className],
    ['args', hideIfSecure(activity, toListValue(args), args, values)],
    ...fileLists,
    ['conf', toConfValue(activity, conf, values)],
    ...sizes,
  ]);
  const isListed = scans?.value === true && file && !values.isOpen(file.value);
  const folder = isListed ? values.require(file, FILE_IN_STORAGE) : undefined;
  return {
    kind: 'synapseBatch',
    pool,
    request: request.value as unknown as SynapseBatch,
    shown: getShown(request) as Record<string, Json>,
    warnings: checkCommands(className ? [className, ...args] : args, conf, values),
    ...(folder && { folder: { ...folder, storage: findStorage(values.scope.runScope.factory, folder) } }),
  };
}
