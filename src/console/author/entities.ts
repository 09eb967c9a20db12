import type { SourceFile } from '../../model/factory';
import { findObjects, getMember, getText, tryParseTree } from './json-edits';

export interface Entity {
  name: string;
  type: string;
}

const entities = new WeakMap<SourceFile, Entity[]>();

/** An ARM resource is named `factory/Name`, or `[concat(parameters('factoryName'), '/Name')]`. */
const ARM_NAME = /\/([^/'[\]]+)(?:'\s*\)\s*\])?$/;

const withoutFactory = (name: string): string => ARM_NAME.exec(name)?.[1] ?? name;

/** The definitions in a file. A name that any other ARM expression gives is left as that expression. */
export function findEntities(file: SourceFile): Entity[] {
  const found =
    entities.get(file) ??
    findObjects(tryParseTree(file.content), (object) =>
      Boolean(getMember(object, 'name') && getMember(object, 'properties')),
    ).map((object) => ({
      name: withoutFactory(getText(getMember(object, 'name'))),
      type: getText(getMember(getMember(object, 'properties'), 'type')),
    }));
  entities.set(file, found);
  return found;
}

export function namesOfType(files: SourceFile[], type: RegExp): string[] {
  return files.flatMap(findEntities).flatMap((entity) => (type.test(entity.type) ? entity.name : []));
}

export const CLUSTER_TYPE = /^HDInsight(OnDemand|BYOCLinkedService|OnDemandLinkedService)?$/i;
export const STORAGE_TYPE = /^Azure(Storage(Sas|LinkedService)?|BlobStorage|BlobFS)$/i;
