import type { z } from 'zod';
import type { EntraAuth } from '../../model/linked-service';
import type { SecretRef } from '../../model/secrets';
import { getPropertiesType } from '../entity';
import { isEmpty, member, getType } from '../objects';
import { Place } from '../place';
import { describeFix, findArmPlaceholder, isReleaseToken } from '../placeholders';
import { isExpression } from '../secrets/literal-parts';
import { parseMarkerId } from '../secrets/registry';
import { isFlatService } from '../shapes/entities';
import { appSetting, credential, keyVaultSecret, type entra } from '../shapes/linked-services';
import { read, unwrapValue } from '../shapes/read';
import { serviceRules, type TemplateRules } from '../templates';
import { readServiceRef } from './references';

const AUTHORITY_HOSTS = {
  AzurePublic: undefined,
  AzureChina: 'https://login.chinacloudapi.cn',
  AzureUsGovernment: 'https://login.microsoftonline.us',
  AzureGermany: 'https://login.microsoftonline.de',
};

/** Where a linked service or credential keeps its settings. */
export function getSettings(place: Place): Place {
  const properties = new Place(place.context, place.entity).at('properties');
  return isFlatService(place.entity) ? properties : properties.at('typeProperties');
}

export function isExternalSecret(place: Place): boolean {
  return ['azurekeyvaultsecret', 'appsetting'].includes(getType(place.value));
}

/** The secret in the setting `key`. One that is absent or a placeholder is reported as a missing setting. */
export function readSecret(settings: Place, key: string): SecretRef {
  const place = settings.at(key);
  const missing: SecretRef = { kind: 'missing', id: `${place.entity.name}.${key}` };
  if (getType(place.value) === 'appsetting') {
    const name = read(place, appSetting)?.name;
    return name === undefined ? missing : { kind: 'appSetting', name };
  }
  if (getType(place.value) === 'azurekeyvaultsecret') return readVaultSecret(place) ?? missing;
  const value = unwrapValue(place.value) ?? '';
  if (typeof value === 'string') return toSecretRef(place, key, value);
  place.error(
    `${place.label} must be text, or an object of type SecureString, AzureKeyVaultSecret or AppSetting.`,
  );
  return missing;
}

/** `text` is the setting after secrets were extracted: a marker or a placeholder. */
export function toSecretRef(place: Place, key: string, text: string): SecretRef {
  const id = parseMarkerId(text);
  const value = id === undefined ? undefined : place.context.secrets.getValue(id);
  const name = `${place.entity.name}.${key}`;
  const setFlag = place.formatSetFlag(name);
  if (id !== undefined && value !== undefined) {
    // A real password may look like one, so it is still used.
    if (isReleaseToken(value))
      place.warn(
        `"${key}" looks like a release pipeline's token. ${describeFix('If so, fill it in', setFlag)}`,
      );
    return { kind: 'stored', id };
  }
  if (isExpression(text, '@')) {
    place.error(`"${key}" cannot come from an expression. Keep it in Key Vault, where "secretName" can.`);
  } else {
    const supply = `${setFlag ? `Supply it with ${setFlag}` : 'Write it here'}, or refer to a Key Vault secret or an app setting.`;
    place.missingSetting(`${whyMissing(place, key, text)} ${supply}`);
  }
  return { kind: 'missing', id: name };
}

function whyMissing(place: Place, key: string, text: string): string {
  const fromArm = findArmPlaceholder(text)?.slice('<ARM '.length, -1);
  if (fromArm?.startsWith('parameter ')) {
    return `"${key}" needs the ARM parameter "${fromArm.slice('parameter '.length)}", which has no value${place.context.fromEditor ? '' : ' (see --parameters)'}.`;
  }
  if (fromArm) return `"${key}" uses ${fromArm}, which only Azure can evaluate.`;
  if (text.includes('<secret:')) return `"${key}" is a marker for a secret that is not stored.`;
  if (text.trim() !== '') return `"${key}" is still a placeholder.`;
  return hasEncryptedCredential(place)
    ? `"${key}" is inside "encryptedCredential", which only the factory that wrote it can decrypt.`
    : `"${key}" is missing.`;
}

export function hasEncryptedCredential(place: Place): boolean {
  return !isEmpty(member(getSettings(place).value, 'encryptedCredential'));
}

function readVaultSecret(place: Place): SecretRef | undefined {
  const fields = read(place, keyVaultSecret);
  const vault = fields && readVaultName(place.at('store'), serviceRules(place.entity));
  if (!fields || vault === undefined) return undefined;
  const { secretName, secretVersion } = fields;
  return { kind: 'keyVault', vault, secretName, ...(secretVersion && { secretVersion }) };
}

/** The linked service that the `store` of a Key Vault secret names. */
export function readVaultName(store: Place, rules: TemplateRules): string | undefined {
  const vault = readServiceRef(store, 'keyVault', rules);
  if (!vault?.parameters) return vault?.name;
  return store
    .at('parameters')
    .error('A Key Vault cannot be given parameters here. Give them defaults in its linked service.');
}

/** A setting that a connection needs. If absent, it is reported as missing and a placeholder is returned. */
export function required(settings: Place, key: string, value: string | undefined, what: string): string {
  if (value !== undefined) return value;
  reportAbsent(settings, key, what);
  return `<${key}>`;
}

export function reportAbsent(settings: Place, key: string, what: string): void {
  const place = settings.at(key);
  // A placeholder there has been reported already.
  if (!isEmpty(unwrapValue(place.value))) return;
  place.missingSetting(`"${key}" is missing: ${what}. ${describeFix('Add it', place.formatSetFlag())}`);
}

/** A service principal where one is named, else a credential, else the Function App's own identity. */
export function readEntraAuth(settings: Place, fields: z.infer<typeof entra>): EntraAuth {
  if (fields.credential !== undefined) return readCredential(settings.at('credential'), fields.credential);
  const key =
    fields.servicePrincipalCredential === undefined ? 'servicePrincipalKey' : 'servicePrincipalCredential';
  if (fields.servicePrincipalId === undefined && isEmpty(unwrapValue(fields[key])))
    return { kind: 'managedIdentity' };
  if (fields.servicePrincipalCredentialType === 'ServicePrincipalCert') {
    settings
      .at('servicePrincipalCredentialType')
      .error('A certificate is not supported. Use a service principal key or a managed identity.');
  }
  const authorityHost = AUTHORITY_HOSTS[fields.azureCloudType ?? 'AzurePublic'];
  return {
    kind: 'servicePrincipal',
    tenantId: required(settings, 'tenant', fields.tenant, "the service principal's tenant id"),
    clientId: required(
      settings,
      'servicePrincipalId',
      fields.servicePrincipalId,
      "the service principal's application id",
    ),
    secret: readSecret(settings, key),
    ...(authorityHost && { authorityHost }),
  };
}

export function readCredential(reference: Place, name: string): EntraAuth {
  const entity = reference.resolve('credential', name);
  const settings = entity && getSettings(new Place(reference.context, entity));
  const fields = settings && read(settings, credential);
  if (!fields) return { kind: 'managedIdentity' };
  if (getPropertiesType(entity) === 'serviceprincipal')
    return readEntraAuth(settings, { ...fields, credential: undefined });
  return {
    kind: 'managedIdentity',
    resourceId: required(settings, 'resourceId', fields.resourceId, "the identity's resource id"),
  };
}
