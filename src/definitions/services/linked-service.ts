import type { z } from 'zod';
import type { KeyVaultService, LinkedService } from '../../model/linked-service';
import { getPropertiesType } from '../entity';
import { foldCase, isEmpty, isObject, member, getText } from '../objects';
import { readDeclarations } from '../parameters';
import type { Place } from '../place';
import { isExpression } from '../secrets/literal-parts';
import { isFlatService } from '../shapes/entities';
import * as shapes from '../shapes/linked-services';
import { read, splitExpressions, unwrapValue } from '../shapes/read';
import { readTemplate, serviceRules } from '../templates';
import { nearest } from '../message-text';
import { checkAddress, withoutEndSlash } from './address';
import { readAzureFunction } from './azure-function';
import { readCluster } from './cluster';
import { readEntraAuth, required, getSettings } from './credentials';
import { readOnDemandCluster } from './on-demand';
import { getServiceKind, getWrittenType, warnOfRuntime } from './references';
import { readStorage } from './storage';
import { readSynapse } from './synapse';

/** Undefined if it is invalid, or of a type that sparkslice does not use. */
export function readLinkedService(root: Place): LinkedService | undefined {
  const properties = root.at('properties');
  const kind = getServiceKind(root.entity);
  if (kind === undefined) return checkUnsupportedType(properties.at('type'));
  if (!isFlatService(root.entity)) read(properties, shapes.envelope);
  warnOfRuntime(properties.at('connectVia'));

  const service = readOfKind(kind, getSettings(root));
  const parameters = readDeclarations(properties.at('parameters'), 'defaultValue');
  if (!service || parameters.length === 0) return service;
  checkExpressions(getSettings(root));
  return {
    ...service,
    parameters: Object.fromEntries(parameters.map((each) => [each.name, each.defaultValue ?? null])),
  };
}

function readOfKind(kind: LinkedService['kind'], settings: Place): LinkedService | undefined {
  const using = <S extends z.ZodObject, T extends LinkedService>(
    shape: S,
    build: (settings: Place, fields: z.infer<S>) => T,
    checked = settings,
  ): T | undefined => {
    const fields = read(
      checked,
      isFlatService(settings.entity) ? shapes.envelope.extend(shape.shape) : shape,
    );
    return fields && build(settings, fields as z.infer<S>);
  };
  switch (kind) {
    case 'storage':
      return using(shapes.storage, readStorage);
    case 'cluster':
      return using(shapes.cluster, readCluster);
    case 'onDemandCluster': {
      const dialect = isObject(member(settings.value, 'linkedServiceName')) ? 'v2' : 'v1';
      const hasParameters = !isEmpty(member(settings.entity.value, 'properties', 'parameters'));
      const { rest, expressions } = splitExpressions(
        settings,
        hasParameters ? ['clusterSize', 'timeToLive'] : [],
      );
      const written = expressions.map(([key, { value }]) => [key, getText(unwrapValue(value))] as const);
      const service = using(shapes.onDemandCluster[dialect], readOnDemandCluster, rest);
      return service && written.length > 0
        ? { ...service, expressions: Object.fromEntries(written) }
        : service;
    }
    case 'keyVault':
      return using(shapes.keyVault, readKeyVault);
    case 'azureFunction':
      return using(shapes.azureFunction, readAzureFunction);
    case 'synapse':
      return using(shapes.synapse, readSynapse);
  }
}

function readKeyVault(settings: Place, fields: z.infer<typeof shapes.keyVault>): KeyVaultService {
  const example = 'https://myvault.vault.azure.net';
  const url = required(settings, 'baseUrl', fields.baseUrl, `the vault's address, such as ${example}`);
  checkAddress(settings.at('baseUrl'), url, example);
  // Fetching a Key Vault's own credentials from Key Vault would be circular.
  for (const [key, place] of settings.entries()) {
    if (foldCase(getText(place.value, 'type') ?? '') === 'azurekeyvaultsecret') {
      place.error(
        `A Key Vault's own "${key}" cannot come from Key Vault. Use an app setting or a managed identity.`,
      );
    }
  }
  return {
    kind: 'keyVault',
    name: settings.entity.name,
    url: withoutEndSlash(url),
    auth: readEntraAuth(settings, fields),
  };
}

function checkUnsupportedType(type: Place): undefined {
  if (getPropertiesType(type.entity) === '')
    return type.error('"type" is missing. Add it, such as AzureStorage or HDInsight.');
  const written = getWrittenType(type.entity);
  const near = nearest(written, Object.keys(shapes.SERVICE_TYPES));
  // Data Factory has many real types with similar names, so only a very close match counts as a typo.
  if (near && Math.abs(near.length - written.length) <= 1 && !/^Azure(File|Table)Storage$/i.test(written)) {
    type.warn(
      `The type ${written} is not one that sparkslice uses, so this linked service is skipped. Did you mean "${near}"?`,
    );
  }
  return undefined;
}

function checkExpressions(place: Place): void {
  if (typeof place.value === 'string') {
    if (isExpression(place.value, '@')) readTemplate(place, serviceRules(place.entity));
    return;
  }
  for (const child of [...place.items(), ...place.entries().map(([, each]) => each)]) checkExpressions(child);
}
