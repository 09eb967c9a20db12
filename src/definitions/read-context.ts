import type { Notebook, SparkJobDefinition } from '../model/synapse';
import type { EntityIndex } from './entity-index';
import type { Entity } from './entity';
import type { Finding } from './findings';
import type { Path } from './objects';
import type { SecretRegistry } from './secrets/registry';

/** What local development points elsewhere, so that the definitions need not supply it. */
export interface Redirected {
  storage?: boolean;
  clusterAddress?: boolean;
  clusterLogin?: boolean;
  /** A Synapse workspace's endpoint and login. */
  workspace?: boolean;
  /** ARM, Entra and Key Vault. */
  azure?: boolean;
}

/** What the readers of the entities share while one factory is read. */
export interface ReadContext {
  purpose: 'check' | 'deploy';
  skipInvalid: boolean;
  fromEditor: boolean;
  redirected: Redirected;
  entityIndex: EntityIndex;
  secrets: SecretRegistry;
  findings: Finding[];
  /** Placeholders and missing secrets in linked services. */
  missingSettings: { entity: Entity; path: Path; report: (isUsed: boolean) => void }[];
  /** What each entity cannot do without. */
  dependencies: Map<Entity, Set<Entity>>;
  /** Read before the pipelines, whose activities are checked against them. */
  artifacts: Map<Entity, SparkJobDefinition | Notebook>;
}

export function addDependency(context: ReadContext, entity: Entity, needed: Entity): void {
  context.dependencies.set(entity, (context.dependencies.get(entity) ?? new Set<Entity>()).add(needed));
}
