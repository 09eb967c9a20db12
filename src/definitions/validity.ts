import { type Entity, describeEntity } from './entity';
import type { Finding } from './findings';
import { foldCase, type Path } from './objects';
import { Place } from './place';
import type { ReadContext, Redirected } from './read-context';
import { getServiceKind } from './services/references';
import { capitalize } from './message-text';

/** Each entity that cannot be used, with the entity whose error is the cause. */
export function invalidEntities({ findings, dependencies }: ReadContext): Map<Entity, Entity> {
  const neededBy = new Map<Entity, Entity[]>();
  for (const [entity, needed] of dependencies) {
    for (const each of needed)
      neededBy
        .set(each, neededBy.get(each) ?? [])
        .get(each)
        ?.push(entity);
  }
  const invalid = new Map<Entity, Entity>();
  for (const { severity, invalidates } of findings) {
    if (severity === 'error' && typeof invalidates === 'object') invalid.set(invalidates, invalidates);
  }
  for (const [entity, cause] of invalid) {
    for (const dependant of neededBy.get(entity) ?? [])
      if (!invalid.has(dependant)) invalid.set(dependant, cause);
  }
  return invalid;
}

/** The linked services that would refuse the factory if a runnable pipeline used them. */
export function findUnusableServices(context: ReadContext): Entity[] {
  const { entityIndex, missingSettings, redirected, dependencies, purpose } = context;
  const unusable = new Set(invalidEntities(context).keys());
  for (const { entity, path } of purpose === 'deploy' ? missingSettings : [])
    if (!redirected[getRedirection(entity, path)]) unusable.add(entity);
  return entityIndex
    .all('linked service')
    .filter((service) => [service, ...(dependencies.get(service) ?? [])].some((each) => unusable.has(each)));
}

/** Reports missing settings, now that it is known which linked services the `runnable` pipelines use. */
export function reportMissingSettings(context: ReadContext, runnable: Entity[]): void {
  // An invalid pipeline will need its linked services once it is fixed, so their missing settings count now.
  const leftOut = context.skipInvalid ? invalidEntities(context) : undefined;
  const used = new Set(runnable.filter((entity) => !leftOut?.has(entity)));
  for (const entity of used) {
    // An existing cluster accesses its own storage itself. A job stored there has its own dependency on it.
    const isExistingCluster = getServiceKind(entity) === 'cluster';
    for (const needed of context.dependencies.get(entity) ?? []) {
      if (!isExistingCluster || getServiceKind(needed) !== 'storage') used.add(needed);
    }
  }
  for (const { entity, path, report } of context.missingSettings) {
    if (!context.redirected[getRedirection(entity, path)]) report(used.has(entity));
  }
}

function getRedirection(entity: Entity, path: Path): keyof Redirected {
  const kind = getServiceKind(entity);
  if (kind === 'storage') return 'storage';
  if (kind === 'synapse') return 'workspace';
  if (kind !== 'cluster') return 'azure';
  const keys = path.map((step) => foldCase(String(step)));
  if (keys.includes('clusteruri') || keys.includes('yarnuri')) return 'clusterAddress';
  return keys.includes('username') || keys.includes('password') ? 'clusterLogin' : 'azure';
}

/** The findings for a deployment that skips invalid definitions. */
export function downgradeSkippedErrors(context: ReadContext): Finding[] {
  const leftOut = (entity: Entity): string => `${capitalize(describeEntity(entity))} was left out`;
  const softened = context.findings.map((finding): Finding => {
    const { severity, invalidates, message } = finding;
    if (severity !== 'error' || invalidates === undefined) return finding;
    return {
      ...finding,
      severity: 'warning',
      message: `${invalidates === 'file' ? 'This file was left out' : leftOut(invalidates)}: ${message}`,
    };
  });
  const dependants = [...invalidEntities(context)]
    .filter(([entity, cause]) => entity !== cause)
    .map(([entity, cause]) =>
      new Place(context, entity).finding(
        'warning',
        `${leftOut(entity)}, because it depends on ${describeEntity(cause)}, which is invalid.`,
      ),
    );
  return [...softened, ...dependants];
}
