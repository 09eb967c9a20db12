/** The `authentication` of a WebActivity or a WebHook. */
import { type SecretRef, secretMarker } from '../../../model/secrets';
import { literal, type Template } from '../../../model/template';
import type { WebAuthentication, WebSecret } from '../../../model/web';
import { getText, getType } from '../../objects';
import type { Place } from '../../place';
import { describeFix, findArmPlaceholder, isSecretPlaceholder } from '../../placeholders';
import { isExpression } from '../../secrets/literal-parts';
import { readCredential, readVaultName } from '../../services/credentials';
import * as shapes from '../../shapes/activities';
import { appSetting } from '../../shapes/linked-services';
import { read } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';
import { isBlank, readText } from './values';

const RESOURCE = 'the audience of the token, such as "https://management.azure.com/"';

/** Undefined also where the call is anonymous. */
export function readAuthentication(place: Place, rules: TemplateRules): WebAuthentication | undefined {
  const fields = isBlank(place) ? undefined : read(place, shapes.webAuthentication);
  if (!fields) return undefined;
  const need = (key: string, what: string): Template | undefined =>
    isBlank(place.at(key))
      ? place.at(key).error(`"${key}" is missing. Add it: ${what}.`)
      : readText(place.at(key), rules);
  const secret = (key: string): WebSecret | undefined => readWebSecret(place.at(key), rules);
  const optionalSecret = (key: string): WebSecret | undefined =>
    isBlank(place.at(key)) ? undefined : secret(key);

  const { type, credential } = fields;
  if (type === 'None' || type === 'Anonymous') return undefined;
  if (type === 'Basic') {
    const [userName, password] = [need('username', 'the name to log in with'), secret('password')];
    return userName && password && { kind: 'basic', userName, password };
  }
  if (type === 'ClientCertificate') {
    const [pfx, password] = [secret('pfx'), optionalSecret('password')];
    return pfx && { kind: 'clientCertificate', pfx, password };
  }
  if (type === undefined && credential === undefined)
    return place
      .at('type')
      .error('"type" is missing. Add it: Basic, ClientCertificate, MSI or ServicePrincipal.');

  const resource = need('resource', RESOURCE);
  if (credential !== undefined)
    return resource && fromCredential(place.at('credential'), credential, resource);
  if (type === 'UserAssignedManagedIdentity')
    return place
      .at('credential')
      .error('"credential" is missing. Add a reference to the user-assigned identity.');
  if (type !== 'ServicePrincipal') return resource && { kind: 'managedIdentity', resource };
  const tenant = need('userTenant', "the service principal's tenant id");
  const clientId = need('username', "the service principal's application id");
  const pfx = optionalSecret('pfx');
  const password = isBlank(place.at('pfx')) ? secret('password') : optionalSecret('password');
  return (
    resource && tenant && clientId && { kind: 'servicePrincipal', resource, tenant, clientId, password, pfx }
  );
}

function fromCredential(reference: Place, name: string, resource: Template): WebAuthentication {
  const auth = readCredential(reference, name);
  if (auth.kind === 'managedIdentity') return { ...auth, resource };
  const [tenant, clientId] = [literal(auth.tenantId), literal(auth.clientId)];
  return { kind: 'servicePrincipal', resource, tenant, clientId, password: toWebSecret(auth.secret) };
}

function toWebSecret(secret: SecretRef): WebSecret {
  switch (secret.kind) {
    case 'appSetting':
      return secret;
    case 'keyVault': {
      const secretVersion = secret.secretVersion === undefined ? undefined : literal(secret.secretVersion);
      return { ...secret, secretName: literal(secret.secretName), secretVersion };
    }
    case 'stored':
      return { kind: 'template', value: literal(secretMarker(secret.id)) };
    case 'missing':
      return { kind: 'template', value: literal('') };
  }
}

function readWebSecret(place: Place, rules: TemplateRules): WebSecret | undefined {
  if (getType(place.value) === 'appsetting') {
    const name = read(place, appSetting)?.name;
    return name === undefined ? undefined : { kind: 'appSetting', name };
  }
  if (getType(place.value) === 'azurekeyvaultsecret') return readVaultSecret(place, rules);
  const value = place.exists ? readTemplate(place, rules) : literal('');
  if (!value || value.kind === 'at') return value && { kind: 'template', value };
  const text = value.kind === 'literal' ? getText(value.value) : undefined;
  if (text === undefined) {
    return place.error(
      `${place.label} must be text, an expression, or an object of type SecureString, AzureKeyVaultSecret or AppSetting.`,
    );
  }
  if (isSecretPlaceholder(text) && !findArmPlaceholder(text)) {
    const problem = text === '' ? 'is missing' : 'is still a placeholder';
    place.incomplete(`${place.label} ${problem}. ${describeFix('Fill it in', place.formatSetFlag())}`);
  } else if (
    getType(place.value) === 'securestring' &&
    isExpression(place.context.secrets.expand(text), '@')
  ) {
    place.warn(
      `${place.label} is a SecureString, so it is sent as it is. To have it evaluated, make its "type" Expression.`,
    );
  }
  return { kind: 'template', value };
}

function readVaultSecret(place: Place, rules: TemplateRules): WebSecret | undefined {
  if (!read(place, shapes.webKeyVaultSecret)) return undefined;
  const vault = readVaultName(place.at('store'), rules);
  const secretName = readText(place.at('secretName'), rules);
  const version = place.at('secretVersion');
  const secretVersion = isBlank(version) ? undefined : readText(version, rules);
  return vault === undefined || !secretName
    ? undefined
    : { kind: 'keyVault', vault, secretName, secretVersion };
}
