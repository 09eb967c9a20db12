import { distance } from 'fastest-levenshtein';
import type { Json } from '../../model/json';
import { isSecretName } from '../../secrets/names';
import { type Entity, getPropertiesType, shortKey } from '../entity';
import { getEntries, foldCase, isEmpty, member, getText, getType } from '../objects';
import { isSecretPlaceholder } from '../placeholders';
import { findPartName, mapConnectionString, parseConnectionString } from '../services/connection-string';
import { findServiceType } from '../shapes/linked-services';
import { isComputedDefault } from '../v2/variables';
import { couldBeSecret, hideSecretPatterns } from './patterns';
import { isExpression, type Language, mapLiteralParts } from './literal-parts';
import { mapScalars, getScalarName, type Scalar, toWrapper } from './scalars';
import { findMarkerIds, type SecretRegistry } from './registry';
import { hideWebParts, isWebAddress, isWebCredential } from './web';

/** Spelled as in secret ids, whatever the letter case in the file. */
export const CREDENTIAL_KEYS = [
  'password',
  'accountKey',
  'sasToken',
  'servicePrincipalKey',
  'servicePrincipalCredential',
  'clusterPassword',
  'clusterSshPassword',
  'sshPassword',
  'functionKey',
  'encryptedCredential',
  // Secret in other types of linked service, though their names do not say so.
  'key',
  'sessionId',
  'pfx',
];

/** These are not masked: if a secret happened to occur in one, rotating the secret would change the value. */
const STRUCTURAL_KEY =
  /^(name|type|referencename|linkedservicename|sparkjoblinkedservice|activity|username|clusterusername|clusteruri|url|serviceendpoint|baseurl|functionappurl|endpoint|frequency|start|end|starttime|endtime)$/;

/** Moves the entities' secrets into the registry and leaves markers. Earlier entities get the ids without a suffix. */
export function extractSecrets(entities: Entity[], secrets: SecretRegistry): void {
  const expand = secrets.snapshotExpander();
  for (const entity of entities.filter(({ kind }) => kind === 'linked service' || kind === 'credential')) {
    entity.value = mapScalars(entity.value, (scalar) => hideCredential(entity, scalar, secrets, expand));
  }
  const secureParameters = findSecureParameters(entities);
  for (const entity of entities) {
    entity.value = mapScalars(entity.value, (scalar) => {
      if (isMergeRule(scalar)) return scalar.text;
      const holder = toWrapper(scalar);
      const staysReadable = isStorageAddress(entity, scalar);
      return hideScalar(scalar, secrets, {
        id: () => shortKey(entity.name, entity.value, holder.path),
        language: holder.isSecure ? 'none' : languageAt(entity, scalar),
        isSecure:
          !staysReadable &&
          (holder.isSecure || isWebCredential(holder) || secureParameters.has(getBoundParameter(holder))),
      });
    });
  }
}

/** Replaces every other occurrence of the secrets found so far. */
export function maskKnownSecrets(entity: Entity, secrets: SecretRegistry): void {
  entity.value = mapScalars(entity.value, (scalar) => {
    const key = foldCase(getScalarName(toWrapper(scalar)));
    const isUserDefined =
      isWebAddress(toWrapper(scalar)) ||
      scalar.path.some((step) =>
        /^(arguments|args|conf|configs|sparkconfig|body|headers|items|\w*parameters|variables|\w+configuration)$/i.test(
          String(step),
        ),
      );
    if (!isUserDefined && (STRUCTURAL_KEY.test(key) || isStorageAddress(entity, scalar))) return scalar.text;
    if (foldCase(String(scalar.path.at(-1))) === 'type' && /^[a-z]+$/i.test(scalar.text)) return scalar.text;
    return mapLiteralParts(scalar.text, languageAt(entity, scalar), (part) => secrets.mask(part));
  });
}

/** Hides a whole value if its type or name marks it as secret, or else any recognisable secrets inside it. */
export function hideScalar(
  scalar: Scalar,
  secrets: SecretRegistry,
  { id, language, isSecure }: { id: () => string; language: Language; isSecure: boolean },
): string {
  const { text } = scalar;
  const hide = (value: string): string => secrets.add(id(), value, 'adds');
  const isCode = isExpression(text, language);
  const name = getScalarName(toWrapper(scalar));
  const isNamed =
    isSecretName(name) && couldBeSecret(text) && !(name.startsWith('-') && text.startsWith('--'));
  if (!isCode && findMarkerIds(text).length === 0 && (isNamed || (isSecure && !isSecretPlaceholder(text)))) {
    // The password in a secure connection string may also appear by itself in an argument.
    hideSecretPatterns(text, (part) => secrets.add(`${id()}~part`, part, 'adds'));
    return hide(language === '@' ? text.replace(/^@@/, '@') : text);
  }
  const isProse = scalar.path
    .slice(-2)
    .some((step) => /^(description|annotations|comments)$/i.test(String(step)));
  const isFormatSlot = (value: string): boolean => isCode && /\{\d/.test(value);
  return mapLiteralParts(text, language, (part) =>
    hideSecretPatterns(
      hideWebParts(toWrapper(scalar), part, hide),
      (value) => (isFormatSlot(value) ? value : hide(value)),
      isProse ? 'prose' : 'code',
    ),
  );
}

function hideCredential(
  entity: Entity,
  scalar: Scalar,
  secrets: SecretRegistry,
  expand: (text: string) => string,
): string {
  const { path } = toWrapper(scalar);
  if (path.length > 3 || foldCase(String(path[1])) === 'parameters') return scalar.text;
  const language = languageAt(entity, scalar);
  const hide = (key: string, written: string): string => {
    const value = expand(written);
    const isUnresolved =
      isSecretPlaceholder(value) || findMarkerIds(value).length > 0 || isExpression(value, language);
    return isUnresolved ? written : secrets.add(`${entity.name}.${key}`, value, 'replaces');
  };
  const key = foldCase(String(path.at(-1)));
  const credentialKey = CREDENTIAL_KEYS.find((each) => foldCase(each) === key);
  if (credentialKey) return hide(credentialKey, scalar.text);
  // The value is still a secret if its key is misspelt.
  if (CREDENTIAL_KEYS.some((each) => distance(foldCase(each), key) <= 2 && key.length > 5))
    return hide(key, scalar.text);
  if (findServiceType(getPropertiesType(entity))?.kind !== 'storage') return scalar.text;

  // The account name and address must stay readable, so a marker for the whole value is expanded first.
  const text = /^\s*<secret:[^<>]+>\s*$/.test(scalar.text) ? expand(scalar.text) : scalar.text;
  if (key === 'sasuri') {
    if (!/^\s*https?:/i.test(text)) return hide('sasUri', text);
    return text.replace(/\?(.+)$/s, (_all, token: string) => `?${hide('sasToken', token.trim())}`);
  }
  if (key !== 'connectionstring') return scalar.text;
  if (isExpression(text, language) && /^@[^{]/.test(text)) return text;
  if (!parseConnectionString(text)) return hide('connectionString', text);
  return mapConnectionString(text, (part, value) => {
    const meant = findPartName(part);
    const isSecret = meant === 'AccountKey' || meant === 'SharedAccessSignature';
    if (isSecret && foldCase(meant) !== part) return hide(part, value);
    if (part === 'accountkey') return hide('accountKey', value);
    return part === 'sharedaccesssignature' ? hide('sasToken', value.replace(/^\?/, '')) : value;
  });
}

/** Its key or token is hidden separately, so that the account name stays readable. */
function isStorageAddress(entity: Entity, scalar: Scalar): boolean {
  if (!/^(connectionstring|sasuri)$/.test(foldCase(getScalarName(toWrapper(scalar))))) return false;
  return findServiceType(getPropertiesType(entity))?.kind === 'storage';
}

/** A Spark configuration repeats each key there, that of a secret too, with a word such as "replace". */
function isMergeRule({ path, text }: Scalar): boolean {
  return foldCase(String(path[1])) === 'configmergerule' && /^(replace|append|merge)$/i.test(text);
}

function languageAt(entity: Entity, { path, text }: Scalar): Language {
  if (['Spark job definition', 'notebook', 'Spark configuration'].includes(entity.kind)) return 'none';
  if (entity.kind === 'pipeline' && foldCase(String(path[1])) === 'variables' && isComputedDefault(text))
    return '@';
  if (entity.kind === 'factory' || path.some((step) => foldCase(String(step)) === 'defaultvalue'))
    return 'none';
  if (entity.kind === 'linked service')
    return isEmpty(member(entity.value, 'properties', 'parameters')) ? 'none' : '@';
  return entity.dialect === 'v1' ? '$$' : '@';
}

function parameterKey(owner: string | undefined, parameter: string): string {
  return `${foldCase(owner ?? '')}/${foldCase(parameter)}`;
}

function findSecureParameters(entities: Entity[]): Set<string> {
  return new Set(
    entities.flatMap(({ name, value }) =>
      getEntries(value, 'properties', 'parameters')
        .filter(([, declaration]) => getType(declaration) === 'securestring')
        .map(([parameter]) => parameterKey(name, parameter)),
    ),
  );
}

/** The parameter that a trigger or a reference sets to this value. */
function getBoundParameter({ path, holders }: Scalar): string {
  if (foldCase(String(path.at(-2))) !== 'parameters') return '';
  const binding: Json | undefined = holders.at(-2);
  const target = member(binding, 'pipelineReference') ?? member(binding, 'pipeline') ?? binding;
  return parameterKey(getText(target) ?? getText(target, 'referenceName'), String(path.at(-1)));
}
