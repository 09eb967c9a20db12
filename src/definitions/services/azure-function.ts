import type { z } from 'zod';
import type { AzureFunctionService } from '../../model/linked-service';
import type { Place } from '../place';
import type { azureFunction } from '../shapes/linked-services';
import { checkAddress, withoutEndSlash } from './address';
import { hasEncryptedCredential, readEntraAuth, readSecret, required } from './credentials';

type Fields = z.infer<typeof azureFunction>;

const EXAMPLE = 'https://myapp.azurewebsites.net';

export function readAzureFunction(settings: Place, fields: Fields): AzureFunctionService {
  const url = required(
    settings,
    'functionAppUrl',
    fields.functionAppUrl,
    `the app's address, such as ${EXAMPLE}`,
  );
  checkAddress(settings.at('functionAppUrl'), url, EXAMPLE);
  const auth = readAuth(settings, fields);
  // A function may need no key. An export writes "" for one that it needs, unless a login takes its place.
  const isWritten =
    auth.kind === 'none' ? settings.at('functionKey').exists : fields.functionKey !== undefined;
  return {
    kind: 'azureFunction',
    name: settings.entity.name,
    url: withoutEndSlash(url),
    functionKey:
      isWritten || hasEncryptedCredential(settings) ? readSecret(settings, 'functionKey') : undefined,
    auth,
    resource:
      auth.kind === 'none'
        ? undefined
        : required(
            settings,
            'resourceId',
            fields.resourceId,
            "the audience of the token, such as the app's client id",
          ),
  };
}

function readAuth(settings: Place, fields: Fields): AzureFunctionService['auth'] {
  const type = fields.authentication;
  if (type === 'Anonymous' || (type ?? fields.credential ?? fields.servicePrincipalId) === undefined)
    return { kind: 'none' };
  if (type === 'UserAssignedManagedIdentity' && fields.credential === undefined)
    settings
      .at('credential')
      .error('"credential" is missing. Add a reference to the user-assigned identity.');
  return readEntraAuth(settings, fields);
}
