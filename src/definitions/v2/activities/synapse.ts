/** SparkJob and SynapseNotebook. */
import type {
  ActivityNode,
  SynapseActivity,
  SynapseJobActivity,
  SynapseNotebookActivity,
} from '../../../model/pipeline';
import { OWN_WORKSPACE } from '../../../model/synapse';
import { literal, type Template } from '../../../model/template';
import { EXECUTOR_COUNT, FLAG, NODE_SIZE, POOL_NAME } from '../../../pipelines/synapse-settings';
import { getType, isEmpty, member } from '../../objects';
import type { Place } from '../../place';
import { readServiceRef } from '../../services/references';
import { read } from '../../shapes/read';
import * as shapes from '../../shapes/synapse';
import { getNamePlace } from '../../synapse/artifacts';
import { checkAgainstArtifacts, findArtifact, KEYS } from '../../synapse/check-activity';
import type { TemplateRules } from '../../templates';
import { readWebPolicy } from './policy';
import type { ActivityScope } from './scope';
import {
  readArguments,
  readConf,
  readConfiguration,
  readName,
  readOverride,
  readParameters,
  readPaths,
} from './synapse-overrides';
import { isBlank } from './values';

type Common = Omit<SynapseNotebookActivity, 'kind' | 'parameters' | keyof ActivityNode>;

function warnOfAuthentication(place: Place): void {
  const isOwnIdentity = ['', 'msi', 'systemassignedmanagedidentity'].includes(getType(place.value));
  if (isOwnIdentity && isEmpty(member(place.value, 'credential'))) return;
  place.warn(
    '"authentication" is ignored: the job runs as whoever submits it. For another identity, name an AzureSynapseArtifacts linked service that has it.',
  );
}

function readCommon(place: Place, kind: SynapseActivity['kind'], rules: TemplateRules): Common | undefined {
  const settings = place.at('typeProperties');
  const fields =
    kind === 'synapseJob' ? read(settings, shapes.sparkJobActivity) : read(settings, shapes.notebookActivity);
  const service = place.at('linkedServiceName');
  const workspace = isEmpty(service.value)
    ? { name: OWN_WORKSPACE }
    : readServiceRef(service, 'synapse', rules);
  const reference = settings.at(KEYS[kind].artifact);
  const artifact = readName(reference, rules);
  const overrides = {
    pool: readName(settings.at(KEYS[kind].pool), rules, POOL_NAME),
    driverSize: readOverride(settings.at('driverSize'), rules, NODE_SIZE),
    executorSize: readOverride(settings.at('executorSize'), rules, NODE_SIZE),
    numExecutors: readOverride(settings.at('numExecutors'), rules, EXECUTOR_COUNT),
    conf: readConf(settings.at('conf'), rules),
    configuration: fields && readConfiguration(settings, fields.configurationType, rules),
  };
  warnOfAuthentication(settings.at('authentication'));
  const policy = readWebPolicy(place, rules);
  if (fields && isBlank(getNamePlace(reference)))
    reference.error(`${reference.label} names no ${KEYS[kind].entity}. Fill in its "referenceName".`);
  return fields && workspace && artifact && policy && { workspace, artifact, ...overrides, policy };
}

/** The older `files` replaces only the other files, so the job definition's jars are put beside it. */
function readFiles(
  settings: Place,
  artifact: Template | undefined,
  rules: TemplateRules,
): Template | undefined {
  const [current, older] = [readPaths(settings.at('filesV2'), rules), readPaths(settings.at('files'), rules)];
  if (current && older)
    settings.at('files').warn('"files" is ignored, since "filesV2" takes its place. Remove it.');
  if (current || !older || !artifact) return current;
  if (artifact.kind !== 'literal') {
    settings
      .at('files')
      .warn(
        '"files" replaces the jars of the job definition too, since an expression names that. List them all in "filesV2".',
      );
  }
  const definition = findArtifact(settings, 'synapseJob', artifact)?.artifact;
  const jars = definition && 'batch' in definition ? definition.batch.jars : undefined;
  return jars ? { kind: 'array', items: [literal(jars), older] } : older;
}

export function readSparkJobActivity(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): SynapseJobActivity | undefined {
  const settings = place.at('typeProperties');
  const common = readCommon(place, 'synapseJob', rules);
  const own = {
    file: readOverride(settings.at('file'), rules),
    className: readOverride(settings.at('className'), rules),
    args: readArguments(settings.at('args'), rules),
    pyFiles: readPaths(settings.at('pythonCodeReference'), rules),
    files: readFiles(settings, common?.artifact, rules),
    scanFolder: readOverride(settings.at('scanFolder'), rules, FLAG),
  };
  const activity = common && ({ kind: 'synapseJob', ...node, ...common, ...own } as const);
  if (activity) checkAgainstArtifacts(settings, activity);
  return activity;
}

export function readNotebookActivity(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): SynapseNotebookActivity | undefined {
  const settings = place.at('typeProperties');
  const common = readCommon(place, 'synapseNotebook', rules);
  const parameters = readParameters(settings.at('parameters'), rules);
  const activity = common && ({ kind: 'synapseNotebook', ...node, ...common, parameters } as const);
  if (activity) checkAgainstArtifacts(settings, activity);
  return activity;
}
