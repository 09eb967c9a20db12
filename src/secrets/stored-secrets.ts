import type {
  CurrentDeployment,
  DeploymentRecord,
  RetiredSecret,
  SecretRevisions,
} from '../model/deployment';
import type { Factory } from '../model/factory';
import { mapStrings } from '../model/json';
import type { LinkedService } from '../model/linked-service';
import { findByName } from '../model/names';
import { JobError } from '../model/failure';
import { replaceSecretMarkers, type SecretRef, type SecretValues } from '../model/secrets';
import type { Environment } from '../model/settings';
import { DAY_MS, type Instant } from '../model/time';

const RETIRED_SECRET_LIFE_MS = 90 * DAY_MS;

/** Where a linked service's credentials are sent. */
export function getServiceAddress(service: LinkedService): string {
  if (service.kind === 'storage' && service.address) return JSON.stringify(service.address);
  if (service.kind === 'storage')
    return service.blobEndpoint ?? `${service.account}.${service.endpointSuffix}`;
  return service.kind === 'onDemandCluster'
    ? `${service.subscriptionId}/${service.resourceGroup}`
    : service.url;
}

/** The deployed linked service of this name, provided that it still leads to the same place. */
export function findSuccessor<T extends LinkedService>(service: T, factory: Factory): T | undefined {
  const successor = findByName(factory.linkedServices, service.name);
  return successor?.kind === service.kind && getServiceAddress(successor) === getServiceAddress(service)
    ? (successor as T)
    : undefined;
}

/**
 * Runs in flight get what is deployed now, since a secret may have been rotated. But where its linked service now leads
 * elsewhere, the old address gets the old secret.
 */
export function getStoredSecret(record: DeploymentRecord, id: string, replaced?: LinkedService): string {
  const retired = (key: string): string | undefined =>
    record.retiredSecrets.findLast((each) => each.key === key)?.value;
  const current = Object.hasOwn(record.secrets, id) ? record.secrets[id] : undefined;
  const value = replaced ? retired(`${id}@${getServiceAddress(replaced)}`) : (current ?? retired(id));
  if (value !== undefined) return value;
  throw new JobError(
    'SecretUnavailable',
    `Secret ${id} is not stored. Deploy the definitions again with its value.`,
  );
}

function secretRefs<Kind extends SecretRef['kind']>(
  definitions: object,
  kind: Kind,
): Extract<SecretRef, { kind: Kind }>[] {
  const found: Extract<SecretRef, { kind: Kind }>[] = [];
  JSON.stringify(definitions, (_key, value: Extract<SecretRef, { kind: Kind }> | null) => {
    if (value?.kind === kind) found.push(value);
    return value;
  });
  return found;
}

export function findStoredSecretIds(definitions: object): string[] {
  return secretRefs(definitions, 'stored').flatMap(({ id }) => id ?? []);
}

/** The values of the app settings that a factory's linked services name. */
export function appSettingSecrets(environment: Environment, { linkedServices }: Factory): string[] {
  return secretRefs(linkedServices, 'appSetting')
    .map(({ name }) => environment[name])
    .filter((value) => typeof value === 'string');
}

/** What must be kept of the secrets that a deployment replaces. */
export function retireSecrets(
  previous: CurrentDeployment,
  factory: Factory,
  secrets: SecretValues,
  now: Instant,
): RetiredSecret[] {
  const ofReplacedServices = previous.factory.linkedServices
    .filter((service) => !findSuccessor(service, factory))
    .flatMap((service) =>
      findStoredSecretIds(service).map((id) => ({ id, key: `${id}@${getServiceAddress(service)}` })),
    );
  // Changed ones are kept too, since logs that hold them must still be masked.
  const changed = Object.keys(previous.secrets).filter((id) => secrets[id] !== previous.secrets[id]);
  const retiring = [...ofReplacedServices, ...changed.map((id) => ({ id, key: id }))].flatMap(
    ({ id, key }) => {
      const value = previous.secrets[id];
      return value === undefined ? [] : [{ key, value, retiredAt: now }];
    },
  );
  return [
    ...previous.retiredSecrets.filter(({ retiredAt }) => now - retiredAt < RETIRED_SECRET_LIFE_MS),
    ...retiring,
  ];
}

/** The deployment with each earlier set of secrets that was in force after `since`. */
export function deploymentsSince(record: DeploymentRecord, since: Instant): DeploymentRecord[] {
  const changes = record.retiredSecrets.filter(({ retiredAt }) => retiredAt >= since);
  return [...new Set(changes.map(({ retiredAt }) => retiredAt))].map((at) => {
    // Of a secret that was changed more than once, the oldest value comes last, and wins.
    const replaced = changes.filter(({ retiredAt }) => retiredAt >= at).toReversed();
    return {
      ...record,
      secrets: { ...record.secrets, ...Object.fromEntries(replaced.map(({ key, value }) => [key, value])) },
    };
  });
}

/** Only for text from the definitions: a marker in anything else must stay a marker. */
export function revealSecrets<T>(record: DeploymentRecord, value: T): T {
  return mapStrings(value, (text) => replaceSecretMarkers(text, (id) => getStoredSecret(record, id)));
}

export function countSecretRevisions(
  previous: DeploymentRecord | undefined,
  secrets: SecretValues,
): SecretRevisions {
  const revisions = new Map(Object.entries(previous?.secretRevisions ?? {}));
  for (const [id, value] of Object.entries(previous?.secrets ?? {}))
    if (secrets[id] !== value) revisions.set(id, (revisions.get(id) ?? 0) + 1);
  return Object.fromEntries(revisions);
}
