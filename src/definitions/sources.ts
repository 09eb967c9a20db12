import type { SourceFile } from '../model/factory';
import type { Json } from '../model/json';
import {
  applyAdjacentParameterFiles,
  applyParameterFile,
  applyParameterOverrides,
  isParameterFile,
} from './arm/parameters';
import { extractTemplateSecrets, maskTemplateSecrets } from './arm/secrets';
import { getArmErrors, readTemplateEntities, isArmTemplate } from './arm/template';
import { writeIntoTemplate } from './arm/write-back';
import { findEntities } from './classify';
import type { Entity } from './entity';
import { ALL_FILES, errorFrom, type Finding, findingIn, OVERRIDES_SOURCE } from './findings';
import { declareOverriddenGlobals, findGlobalParametersFile } from './global-parameters';
import { quote } from './message-text';
import { findKey, getText, valueAt, withValueAt } from './objects';
import { applyOverrides } from './overrides';
import { cleanComment, warnOfDroppedSecrets } from './secrets/comments';
import { DAMAGED_MARKER, findDamagedMarkers } from './secrets/damaged-markers';
import { hideScalar } from './secrets/extract';
import { mapScalars, toWrapper } from './secrets/scalars';
import type { SecretRegistry } from './secrets/registry';
import { parseDocument, type Document } from './text/document';
import { rewrite } from './text/rewrite';

export interface Sources {
  entities: Entity[];
  templates: Document[];
  /** Files that may be definitions, but could not be parsed. */
  unreadFiles: string[];
}

interface Input {
  files: SourceFile[];
  overrides?: Record<string, Json>;
  armParameters?: SourceFile;
  fromEditor?: boolean;
}

/** Finds the entities in the files, with ARM expressions evaluated and overrides applied. */
export function loadSources(
  { files, overrides = {}, armParameters, fromEditor = false }: Input,
  secrets: SecretRegistry,
  findings: Finding[],
): Sources {
  const unreadFiles: string[] = [];
  const syntaxWarnings = new Map<Document, Finding[]>();
  const documents = files
    .toSorted((a, b) => (a.path < b.path ? -1 : 1))
    .flatMap((file) => {
      const { document, problems } = parseDocument(file);
      const found = problems.map((problem): Finding => ({ ...problem, file, invalidates: 'file' }));
      if (document) syntaxWarnings.set(document, found);
      else if (/properties|resources|parameters/i.test(file.content)) unreadFiles.push(file.path);
      if (!document)
        findings.push(...(unreadFiles.at(-1) === file.path ? found : found.map(toSkippedWarning)));
      return document ?? [];
    });
  for (const { content } of files) secrets.reserveMarkerIds(content);

  const templates = documents.filter(isArmTemplate);
  if (armParameters) applyGivenParameters(armParameters, templates, findings);
  else applyAdjacentParameterFiles(documents.filter(isParameterFile), templates, findings, fromEditor);
  const remaining = applyParameterOverrides(Object.entries(overrides), templates, findings);
  for (const template of templates) checkMarkers(template, secrets, findings);
  for (const [key] of findDamagedMarkers(Object.fromEntries(remaining), secrets))
    findings.push(errorFrom(OVERRIDES_SOURCE, `The override ${quote(String(key))} ${DAMAGED_MARKER}`));
  for (const template of templates) extractTemplateSecrets(template, secrets);

  const entities = documents.flatMap((document) => {
    const found = templates.includes(document)
      ? readTemplateEntities(document, secrets)
      : [findGlobalParametersFile(document) ?? findEntities(document, findings)].flat();
    if (found.length > 0 && !templates.includes(document)) checkMarkers(document, secrets, findings);
    if (found.length > 0) for (const warning of syntaxWarnings.get(document) ?? []) findings.push(warning);
    return found;
  });
  declareOverriddenGlobals(entities, remaining);
  applyOverrides(entities, remaining, secrets, findings);
  for (const problem of entities.flatMap(getArmErrors)) findings.push(problem);
  if (entities.length === 0 && !findings.some(({ severity }) => severity === 'error'))
    findings.push(nothingFound(documents, fromEditor));
  return { entities, templates, unreadFiles };
}

/** The error is never skipped: without its marker, the deployment would lose the stored secret. */
function checkMarkers(document: Document, secrets: SecretRegistry, findings: Finding[]): void {
  for (const path of findDamagedMarkers(document.value, secrets))
    findings.push(findingIn(document, path, 'error', `This value ${DAMAGED_MARKER}`));
}

function nothingFound(documents: Document[], fromEditor: boolean): Finding {
  const parameters = documents.find(isParameterFile);
  const settings = documents.find(({ value }) =>
    /DataFactory\.Config\.json/i.test(getText(value, '$schema') ?? ''),
  );
  let advice = `Give JSON files of the form {"name": ..., "properties": {...}}, or a factory's ARM template.`;
  if (parameters)
    advice = `This is an ARM parameter file. Give its template${fromEditor ? ' too' : ', and this file with --parameters'}.`;
  else if (settings)
    advice = `This is a Visual Studio configuration. Give the definitions${fromEditor ? ' instead' : ', and this file with --overrides'}.`;
  const source = parameters ?? settings ?? (documents.length === 1 ? documents[0] : undefined);
  return errorFrom(source?.file.path ?? ALL_FILES, `No definition was found. ${advice}`);
}

function toSkippedWarning(finding: Finding): Finding {
  return {
    ...finding,
    severity: 'warning',
    message: `${finding.message} It does not look like a definition, so it is skipped.`,
  };
}

function applyGivenParameters(file: SourceFile, templates: Document[], findings: Finding[]): void {
  const { document, problems } = parseDocument(file);
  for (const problem of problems) findings.push({ ...problem, file });
  if (document) applyParameterFile(document, templates, findings);
}

/** The definition files, rewritten to contain the entities' current values. */
export function rewriteSources(
  { entities, templates }: Sources,
  secrets: SecretRegistry,
  findings: Finding[],
): SourceFile[] {
  for (const { document, path, value, isBare } of entities.filter(({ evaluated }) => evaluated === undefined))
    document.value = withValueAt(document.value, path, valueAt(value, isBare ? ['properties'] : []) ?? null);
  for (const template of templates) {
    writeIntoTemplate(template, entities);
    maskTemplateSecrets(template, secrets);
  }
  const documents = [...new Set(entities.map(({ document }) => document))];
  for (const document of documents.filter((each) => !templates.includes(each)))
    hideInOtherItems(document, entities, secrets);
  for (const { file } of documents) warnOfDroppedSecrets(file, secrets, findings);
  return documents.map((document) => ({
    path: document.file.path,
    content: rewrite(document, (comment) => cleanComment(comment, secrets)),
  }));
}

/** Hides secrets in list items that are not definitions, or are too broken to be read as definitions. */
function hideInOtherItems(document: Document, entities: Entity[], secrets: SecretRegistry): void {
  if (!Array.isArray(document.value) && findKey(document.value, 'properties') !== undefined) return;
  const read = new Set(entities.filter((each) => each.document === document).map(({ path }) => path.join()));
  document.value = mapScalars(document.value, (scalar) => {
    if ([0, 1, 2].some((length) => read.has(scalar.path.slice(0, length).join()))) return scalar.text;
    const id = (): string => [document.file.path, ...scalar.path].join('.');
    return hideScalar(scalar, secrets, { id, language: 'none', isSecure: toWrapper(scalar).isSecure });
  });
}
