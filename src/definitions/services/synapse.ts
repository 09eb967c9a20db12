import type { z } from 'zod';
import type { EntraAuth, SynapseService } from '../../model/linked-service';
import type { Place } from '../place';
import type { synapse } from '../shapes/linked-services';
import { checkAddress, isLoopback, withoutEndSlash } from './address';
import { readEntraAuth, required } from './credentials';

type Fields = z.infer<typeof synapse>;

const EXAMPLE = 'https://myworkspace.dev.azuresynapse.net';

export function readSynapse(settings: Place, fields: Fields): SynapseService {
  const place = settings.at('endpoint');
  const address = required(
    settings,
    'endpoint',
    fields.endpoint,
    `the workspace's address, such as ${EXAMPLE}`,
  );
  const url = checkAddress(place, address, EXAMPLE);
  if (url?.protocol === 'http:' && !isLoopback(url))
    place.error('"endpoint" would send a token over plain HTTP. Use https.');
  return {
    kind: 'synapse',
    name: settings.entity.name,
    url: withoutEndSlash(address),
    auth: readAuth(settings, fields),
    maxConcurrentJobs: fields.maxConcurrentJobs,
  };
}

function readAuth(settings: Place, fields: Fields): EntraAuth {
  const { authentication: type, credential, servicePrincipalId } = fields;
  if (type === 'UserAssignedManagedIdentity' && credential === undefined)
    settings
      .at('credential')
      .error('"credential" is missing. Add a reference to the user-assigned identity.');
  if (type === 'ServicePrincipal' && (credential ?? servicePrincipalId) === undefined)
    required(settings, 'servicePrincipalId', undefined, "the service principal's application id");
  return readEntraAuth(settings, fields);
}
