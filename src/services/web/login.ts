/** The credentials of a web activity, and the rule for where they may go. */
import { getErrorMessage } from '../../model/errors';
import type { AzureFunctionService } from '../../model/linked-service';
import type { WebCallActivity } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import type { Template } from '../../model/template';
import { isConfidential, isListedHost } from '../../model/urls';
import type { WebAuthentication, WebSecret } from '../../model/web';
import type { ResolvedWebCall } from '../../pipelines/web-request';
import type { EntraIdentity, ServiceContext } from '../app-context';
import { getAuth, getCredential, readExternalSecret, readSecret } from '../credentials';
import type { WebRequest } from './web-client';

export interface Login extends Pick<WebRequest, 'headers' | 'clientCertificate'> {
  /** To be masked, since a server may repeat them. */
  secrets: string[];
}

/** Evaluates one of the activity's expressions. */
type ReadText = (template: Template, field: string) => Promise<string>;

function hasLogin(activity: WebCallActivity, { functionApp }: ResolvedWebCall): boolean {
  if (activity.kind !== 'azureFunction') return activity.authentication !== undefined;
  return functionApp?.functionKey !== undefined || functionApp?.auth.kind !== 'none';
}

/** Whoever may start a run may choose its parameters, and must not be able to send a credential anywhere with them. */
export function checkDestination(
  { settings }: ServiceContext,
  activity: WebCallActivity,
  call: ResolvedWebCall,
): void {
  const { url, hostChosenBy, holdsSecret } = call;
  if (!(holdsSecret || hasLogin(activity, call)) || isListedHost(settings.credentialHosts, url)) return;
  const refuse = (why: string, entry: string): never => {
    const fix = `or add ${entry} to the app setting SPARKSLICE_CREDENTIAL_HOSTS.`;
    throw new JobError('WebCallRefused', `The request holds a credential, and ${why}, ${fix}`);
  };
  const entry = `${isConfidential(url) ? '' : 'http://'}${url.hostname}`;
  if (hostChosenBy)
    refuse(
      "its host comes from a parameter or from an activity's output. Write the host into the definition",
      entry,
    );
  if (!isConfidential(url)) refuse('would go over plain HTTP. Use https', entry);
}

async function toBearerLogin(getToken: () => Promise<{ token: string } | null>): Promise<Login> {
  const token = await getToken().catch((error: unknown) => {
    if (error instanceof JobError) throw error;
    throw new JobError(
      'SecretUnavailable',
      `Entra ID gave no token: ${getErrorMessage(error).split('\n')[0]}`,
      false,
      '2403',
    );
  });
  return { headers: { authorization: `Bearer ${token?.token}` }, secrets: [token?.token ?? ''] };
}

function toScope(resource: string): string {
  return resource.endsWith('/.default') ? resource : `${resource.replace(/\/$/, '')}/.default`;
}

async function logInToFunctionApp(context: ServiceContext, app: AzureFunctionService): Promise<Login> {
  const auth = getAuth(context, app);
  const key =
    app.functionKey &&
    (await context.destinations.principalSecret(app.functionKey, () =>
      readSecret(context, app, app.functionKey!),
    ));
  const login =
    auth.kind === 'none'
      ? undefined
      : await toBearerLogin(async () =>
          (await getCredential(context, app, auth)).getToken(toScope(app.resource ?? app.url)),
        );
  return {
    headers: { ...login?.headers, ...(key && { 'x-functions-key': key }) },
    secrets: login?.secrets ?? [],
  };
}

async function logInAs(context: ServiceContext, auth: WebAuthentication, readText: ReadText): Promise<Login> {
  const read = async (secret: WebSecret, field: string): Promise<string> => {
    if (secret.kind === 'template') return readText(secret.value, field);
    if (secret.kind === 'appSetting') return readExternalSecret(context, secret);
    const secretName = await readText(secret.secretName, 'secretName');
    const secretVersion = secret.secretVersion && (await readText(secret.secretVersion, 'secretVersion'));
    return readExternalSecret(context, { ...secret, secretName, secretVersion });
  };
  const password = 'password' in auth && auth.password ? await read(auth.password, 'password') : undefined;
  const pfx = 'pfx' in auth && auth.pfx ? await read(auth.pfx, 'pfx') : undefined;
  const secrets = [password ?? '', pfx ?? ''];
  if (auth.kind === 'clientCertificate')
    return { headers: {}, clientCertificate: { pfx: pfx!, password }, secrets };
  if (auth.kind === 'basic') {
    const encoded = Buffer.from(`${await readText(auth.userName, 'username')}:${password}`).toString(
      'base64',
    );
    return { headers: { authorization: `Basic ${encoded}` }, secrets: [...secrets, encoded] };
  }
  let identity: EntraIdentity;
  if (auth.kind === 'managedIdentity') {
    identity = { kind: 'managedIdentity', resourceId: auth.resourceId };
  } else {
    const principal = {
      tenantId: await readText(auth.tenant, 'userTenant'),
      clientId: await readText(auth.clientId, 'username'),
    };
    identity = pfx
      ? { kind: 'servicePrincipalCertificate', ...principal, pfx, password }
      : { kind: 'servicePrincipal', ...principal, secret: password ?? '' };
  }
  const scope = toScope(await readText(auth.resource, 'resource'));
  const login = await toBearerLogin(() => context.credential(identity).getToken(scope));
  return { ...login, secrets: [...secrets, ...login.secrets] };
}

export async function logIn(
  context: ServiceContext,
  activity: WebCallActivity,
  { functionApp }: ResolvedWebCall,
  readText: ReadText,
): Promise<Login> {
  if (activity.kind === 'azureFunction') return logInToFunctionApp(context, functionApp!);
  return activity.authentication
    ? logInAs(context, activity.authentication, readText)
    : { headers: {}, secrets: [] };
}
