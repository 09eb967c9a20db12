/** Reports what is certain to keep a Synapse activity from making its request, and notes the artifacts that it needs. */
import type { SynapseActivity, SynapseJobActivity } from '../../model/pipeline';
import { hasSecretMarker } from '../../model/secrets';
import { type Notebook, OWN_WORKSPACE, type SparkJobDefinition } from '../../model/synapse';
import type { Template } from '../../model/template';
import { describeMissingSetting } from '../../pipelines/synapse-session';
import { FILE_IN_STORAGE, FLAG, POOL_NAME, TEXT } from '../../pipelines/synapse-settings';
import { describeEntity, type Entity } from '../entity';
import { didYouMean, quote } from '../message-text';
import type { Place } from '../place';
import { findPlaceholder } from '../placeholders';
import { addDependency } from '../read-context';
import { isBlank } from '../v2/activities/values';
import { getNamePlace } from './artifacts';

export const KEYS = {
  synapseJob: { entity: 'Spark job definition', artifact: 'sparkJob', pool: 'targetBigDataPool' },
  synapseNotebook: { entity: 'notebook', artifact: 'notebook', pool: 'sparkPool' },
} as const;

type Artifact = SparkJobDefinition | Notebook;

/** Undefined for an expression, and for a placeholder, which has been reported. */
function getKnownText(template: Template | undefined): string | undefined {
  const text = template?.kind === 'literal' ? TEXT.convert(template.value) : undefined;
  return text === undefined || findPlaceholder(text) ? undefined : text;
}

/** `artifact` is absent where the entity has errors. */
export function findArtifact(
  { context }: Place,
  kind: SynapseActivity['kind'],
  name: Template,
): { entity: Entity; artifact?: Artifact } | undefined {
  const entity = context.entityIndex.find(KEYS[kind].entity, getKnownText(name) ?? '');
  return entity && { entity, artifact: context.artifacts.get(entity) };
}

/** An override with an error counts as given, so that one fault is reported once. */
function isGiven(settings: Place, key: string): boolean {
  return !isBlank(getNamePlace(settings.at(key)));
}

function listNeededKeys({ kind }: SynapseActivity): string[] {
  return kind === 'synapseJob' ? [KEYS[kind].pool, 'file'] : [KEYS[kind].pool];
}

function reportMissingArtifact(settings: Place, activity: SynapseActivity, name: string): void {
  const { entity: kind, artifact: key } = KEYS[activity.kind];
  const reference = settings.at(key);
  if (activity.kind === 'synapseJob' && activity.workspace.name === OWN_WORKSPACE)
    return reference.error(reference.describeMissing(kind, name));
  const title = `${kind} ${quote(name)}`;
  const known = settings.context.entityIndex.all(kind).map((each) => each.name);
  const hint = didYouMean(name, known);
  if (activity.kind === 'synapseNotebook')
    return reference.warn(
      `The ${title} is not among the definitions. It runs as it is published, so its own pool and sizes are not shown, and its pool's cap holds only where the activity names that pool.${hint}`,
    );
  const missing = listNeededKeys(activity).find((each) => !isGiven(settings, each));
  if (missing) return reference.error(describeMissingSetting(title, false, missing) + hint);
  reference.warn(
    `The ${title} is not among the definitions, so the job gets none of its class, arguments, files, settings and sizes. Add its file from the workspace.${hint}`,
  );
}

function checkNeededSettings(
  settings: Place,
  activity: SynapseActivity,
  entity: Entity,
  artifact: Artifact,
): void {
  const { artifact: key, pool: poolKey } = KEYS[activity.kind];
  for (const needed of listNeededKeys(activity).filter((each) => !isGiven(settings, each))) {
    const own = needed === 'file' && 'batch' in artifact ? artifact.batch.file : artifact.pool;
    if (own === undefined)
      settings.at(key).error(describeMissingSetting(describeEntity(entity), true, needed));
    else if (needed === poolKey && !POOL_NAME.convert(own) && !findPlaceholder(own)) {
      settings
        .at(key)
        .error(
          `The pool of the ${describeEntity(entity)} is ${quote(own)}, but must be ${POOL_NAME.expected}. Correct it there, or add "${poolKey}" to the activity.`,
        );
    }
  }
}

function checkPool(settings: Place, activity: SynapseActivity, artifact: Artifact | undefined): void {
  const name = activity.pool ? getKnownText(activity.pool) : artifact?.pool;
  const place = settings.at(KEYS[activity.kind].pool);
  if (activity.pool && hasSecretMarker(name ?? ''))
    place.error(
      `${place.label} comes from a secret, but a pool's name is shown and stored. Give it as plain text.`,
    );
  // A pool needs no definition. But without one that has errors, its cap would be lost.
  const pool = name === undefined ? undefined : settings.context.entityIndex.find('Spark pool', name);
  if (pool) addDependency(settings.context, settings.entity, pool);
}

function checkConfiguration(
  settings: Place,
  activity: SynapseActivity,
  artifact: Artifact | undefined,
): void {
  const { configuration, kind } = activity;
  if (configuration === 'default' || (configuration && 'sparkConfig' in configuration)) return;
  const name = configuration ? getKnownText(configuration.name) : artifact?.configuration;
  if (name === undefined || findPlaceholder(name)) return;
  const { context } = settings;
  const entity = context.entityIndex.find('Spark configuration', name);
  if (entity) return addDependency(context, settings.entity, entity);
  if (configuration) {
    const place = settings.at('targetSparkConfiguration');
    return place.error(place.describeMissing('Spark configuration', name));
  }
  const place = settings.at(KEYS[kind].artifact);
  const problem = `The ${KEYS[kind].entity} uses the Spark configuration ${quote(name)}, which is not among the definitions`;
  if (kind === 'synapseNotebook')
    place.warn(`${problem}, so its settings are not sent. Add its file from the workspace.`);
  else
    place.error(
      `${problem}. Add its file from the workspace, or set "configurationType" to Default in the activity.`,
    );
}

function checkScannedFile(
  settings: Place,
  activity: SynapseJobActivity,
  artifact: Artifact | undefined,
): void {
  const definition = artifact && 'batch' in artifact ? artifact : undefined;
  const { scanFolder } = activity;
  const scans = scanFolder
    ? scanFolder.kind === 'literal' && FLAG.convert(scanFolder.value)
    : definition?.scanFolder;
  const file = activity.file ? getKnownText(activity.file) : definition?.batch.file;
  if (scans !== true || file === undefined || file.includes('<') || FILE_IN_STORAGE.convert(file)) return;
  settings
    .at(activity.file ? 'file' : 'sparkJob')
    .error(`"file" must be ${FILE_IN_STORAGE.expected}. Correct it, or set "scanFolder" to false.`);
}

export function checkAgainstArtifacts(settings: Place, activity: SynapseActivity): void {
  const name = getKnownText(activity.artifact);
  const { entity, artifact } = findArtifact(settings, activity.kind, activity.artifact) ?? {};
  if (entity) addDependency(settings.context, settings.entity, entity);
  else if (name !== undefined) reportMissingArtifact(settings, activity, name);
  if (entity && artifact) checkNeededSettings(settings, activity, entity, artifact);
  checkPool(settings, activity, artifact);
  checkConfiguration(settings, activity, artifact);
  if (activity.kind === 'synapseJob') checkScannedFile(settings, activity, artifact);
}
