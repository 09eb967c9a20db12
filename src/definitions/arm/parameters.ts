import type { Json } from '../../model/json';
import { errorFrom, findingIn, type Finding, OVERRIDES_SOURCE } from '../findings';
import { getEntries, foldCase, isObject, findKey, member, getText, valueAt, withValueAt } from '../objects';
import { mapScalars } from '../secrets/scalars';
import type { Document } from '../text/document';
import { didYouMean, quote } from '../message-text';

/** Escapes a value so that ARM does not read it as an expression. */
export function escapeForArm(value: Json): Json {
  return mapScalars(value, ({ text }) => (/^\[[^]*\]$/.test(text) ? `[${text}` : text));
}

export function isParameterFile({ value }: Document): boolean {
  if (/deploymentParameters\.json/i.test(getText(value, '$schema') ?? '')) return true;
  const entries = getEntries(value, 'parameters');
  const hasValues =
    entries.length > 0 && entries.every(([, each]) => findKey(each, 'value') ?? findKey(each, 'reference'));
  return hasValues && member(value, 'resources') === undefined && member(value, 'name') === undefined;
}

/** Sets the parameter's default value, so that the template can be read again without its parameter file. */
function setParameter(template: Document, name: string, value: Json): boolean {
  const section = findKey(template.value, 'parameters') ?? '';
  const key = findKey(valueAt(template.value, [section]), name);
  if (key === undefined) return false;
  const field = findKey(valueAt(template.value, [section, key]), 'defaultValue') ?? 'defaultValue';
  template.value = withValueAt(template.value, [section, key, field], escapeForArm(value));
  return true;
}

function declaredIn(templates: Document[]): string[] {
  return templates.flatMap(({ value }) => getEntries(value, 'parameters').map(([name]) => name));
}

export function applyParameterFile(
  file: Document,
  templates: Document[],
  findings: Finding[],
  fromEditor = false,
): void {
  const section = findKey(file.value, 'parameters');
  const given = section === undefined ? file.value : member(file.value, 'parameters');
  if (!isObject(given) || member(file.value, 'resources') !== undefined) {
    findings.push(
      findingIn(
        file,
        [],
        'error',
        'This is not an ARM parameter file. Write it as {"parameters": {"name": {"value": ...}}}.',
      ),
    );
    return;
  }
  if (templates.length === 0) {
    findings.push(
      findingIn(
        file,
        [],
        'warning',
        'No ARM template is among the definitions, so these parameters are not used.',
      ),
    );
    return;
  }
  for (const [name, entry] of Object.entries(given).filter(
    ([key]) => !/^(\$schema|contentVersion)$/.test(key),
  )) {
    const warn = (message: string): number =>
      findings.push(findingIn(file, section === undefined ? [name] : [section, name], 'warning', message));
    const value = isObject(entry) ? member(entry, 'value') : entry;
    if (member(entry, 'reference') !== undefined) {
      warn(
        `Only Azure can fetch ${quote(name)} from Key Vault here. Put an AzureKeyVaultSecret in the linked service${fromEditor ? '' : ', or use --set'}.`,
      );
    } else if (
      value !== undefined &&
      templates.filter((template) => setParameter(template, name, value)).length === 0
    ) {
      warn(
        `The template has no parameter ${quote(name)}, so it is ignored.${didYouMean(name, declaredIn(templates))}`,
      );
    }
  }
}

/** Applies the parameter file in each template's folder, if exactly one matches. */
export function applyAdjacentParameterFiles(
  files: Document[],
  templates: Document[],
  findings: Finding[],
  fromEditor: boolean,
): void {
  const getFolder = ({ file }: Document): string => file.path.replace(/[^\\/]*$/, '');
  const getStem = ({ file }: Document): string =>
    foldCase(file.path).replace(/parameters|params|template|[._-]/g, '');
  for (const template of templates) {
    const declared = new Set(declaredIn([template]).map(foldCase));
    const fitting = files.filter(
      (file) =>
        getFolder(file) === getFolder(template) &&
        getEntries(file.value, 'parameters').every(([name]) => declared.has(foldCase(name))),
    );
    const [only, other] =
      fitting.length > 1
        ? fitting
        : files.filter((file) => fitting.includes(file) || getStem(file) === getStem(template));
    if (only && !other) {
      applyParameterFile(only, [template], findings, fromEditor);
    } else if (only && other) {
      const message = `Several parameter files fit this template (${only.file.path}, ${other.file.path}), so none is used. ${fromEditor ? 'Delete all but one' : 'Choose one with --parameters'}.`;
      findings.push(findingIn(template, [], 'warning', message));
    }
  }
}

/** Applies the overrides of the form `parameters.name`, and returns the others. */
export function applyParameterOverrides(
  overrides: [string, Json][],
  templates: Document[],
  findings: Finding[],
): [string, Json][] {
  return overrides.filter(([key, value]) => {
    const name = /^parameters\.(.+)$/is.exec(key)?.[1];
    if (name === undefined || templates.length === 0) return true;
    if (templates.filter((template) => setParameter(template, name, value)).length === 0) {
      const message = `The override ${quote(key)} matches nothing: no ARM template has that parameter.${didYouMean(name, declaredIn(templates))}`;
      findings.push(errorFrom(OVERRIDES_SOURCE, message));
    }
    return false;
  });
}
