import { nameKey } from '../model/names';
import { isGeneratedPart } from './arm/export-parts';
import { type Entity, type EntityKind, describeEntity } from './entity';
import { type Finding, findingIn } from './findings';
import { member, sameJson } from './objects';
import { capitalize, didYouMean, quote } from './message-text';

/** The entities by kind and name, one for each name. */
export class EntityIndex {
  /** The linked services that have errors or lack a setting. It is filled once they have been read. */
  readonly unusableServices = new Set<Entity>();
  private readonly byKind = new Map<EntityKind, Map<string, Entity>>();

  /** `unreadFiles` may hold what a reference does not find. */
  constructor(
    entities: Entity[],
    private readonly unreadFiles: string[],
  ) {
    for (const entity of entities.toSorted((a, b) => getRank(a) - getRank(b))) this.add(entity);
  }

  /** False where the name is taken. */
  add(entity: Entity): boolean {
    if (this.find(entity.kind, entity.name)) return false;
    const named = this.byKind.get(entity.kind) ?? new Map<string, Entity>();
    this.byKind.set(entity.kind, named.set(nameKey(entity.name), entity));
    return true;
  }

  find(kind: EntityKind, name: string): Entity | undefined {
    return this.byKind.get(kind)?.get(nameKey(name));
  }

  /** By name, so that the order of the files changes nothing. */
  all(kind: EntityKind): Entity[] {
    const named = [...(this.byKind.get(kind) ?? [])];
    return named.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entity]) => entity);
  }

  describeMissing(kind: EntityKind, name: string): string {
    if (kind === 'dataset' && this.find('v2 dataset', name)) {
      return `${quote(name)} is a v2 dataset, which has no slices. Give it an "availability" to use it in a v1 pipeline.`;
    }
    if (kind === 'v2 dataset' && this.find('dataset', name))
      return `${quote(name)} is a v1 dataset. Write it for v2, with a "location" and no "availability".`;
    const near = didYouMean(
      name,
      [...(this.byKind.get(kind)?.values() ?? [])].map((each) => each.name),
    );
    const unread = this.unreadFiles[0]
      ? ` It may be in ${this.unreadFiles[0]}, which could not be read.`
      : '';
    return `No ${kind} is named ${quote(name)}.${near || ' Add its file, or correct the name.'}${unread}`;
  }

  /** Reports the entities that lost their name to a different one. */
  checkDuplicates(entities: Entity[], findings: Finding[]): void {
    for (const entity of entities) {
      const used = this.find(entity.kind, entity.name);
      if (!used || used === entity || entity.kind === 'other' || entity.kind === 'factory') continue;
      if (sameJson(member(used.value, 'properties'), member(entity.value, 'properties'))) continue;
      if (isGeneratedPart(entity.document.file.path)) continue;
      const clash = `${capitalize(describeEntity(entity))} is also defined, differently, in ${used.document.file.path}`;
      if ((entity.evaluated === undefined) === (used.evaluated === undefined)) {
        const message = `${clash}. Remove or rename one of the two.`;
        findings.push({ ...findingIn(entity.document, entity.path, 'error', message), invalidates: used });
      } else {
        const message = `${clash}, and that one is used. Read only the git folder or only its ARM export to choose.`;
        findings.push(findingIn(entity.document, entity.path, 'warning', message));
      }
    }
  }

  /** An export that was committed beside the git folder keeps what has been deleted from the folder since. */
  checkStaleExports(entities: Entity[], findings: Finding[]): void {
    const exported = entities.filter(
      ({ kind, evaluated }) => evaluated !== undefined && (kind === 'pipeline' || kind === 'trigger'),
    );
    const hasOwnFile = ({ kind, name }: Entity): boolean => this.find(kind, name)?.evaluated === undefined;
    const copies = new Set(exported.filter(hasOwnFile).map(({ document }) => document));
    for (const entity of exported.filter((each) => copies.has(each.document) && !hasOwnFile(each))) {
      const message = `${capitalize(describeEntity(entity))} is in this export, but not in the git folder beside it. If it was deleted, read only the git folder.`;
      findings.push(findingIn(entity.document, entity.path, 'warning', message));
    }
  }
}

/** An entity's own file comes before an export, unless only the export was given the credentials. */
function getRank(entity: Entity): number {
  if (isGeneratedPart(entity.document.file.path)) return 4;
  const text = entity.kind === 'linked service' ? JSON.stringify(entity.value) : '';
  const isEncrypted =
    /"encryptedCredential"/i.test(text) && !/password"|(account|principal)key["=]|sasToken"|sig=/i.test(text);
  const lacksCredentials = isEncrypted || text.includes('<ARM parameter ');
  return (lacksCredentials ? 2 : 0) + (entity.evaluated === undefined ? 0 : 1);
}
