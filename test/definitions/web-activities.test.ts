import { literal } from '../../src/model/template';
import { HOUR_MS } from '../../src/model/time';
import { expression, pipeline, step } from '../support/v2-definitions';
import { entity, expectRoundTrip, read, readClean, ref, secure, service } from './samples';

const URL = 'https://example.com/api';
const APP = 'https://app.example.com';
const SECRET = 'n0t-to-be-seen-anywhere';
const at = (source: string) => ({ kind: 'at', source });
const template = (value: object) => ({ kind: 'template', value });

const web = (settings = {}, more = {}) =>
  step('Call', 'WebActivity', { url: URL, method: 'GET', ...settings }, more);
const hook = (settings = {}, more = {}) =>
  step('Call', 'WebHook', { url: URL, method: 'POST', ...settings }, more);
const invoke = (settings = {}) =>
  step(
    'Call',
    'AzureFunctionActivity',
    { functionName: 'score', method: 'GET', ...settings },
    { linkedServiceName: ref('App') },
  );
const app = (settings = {}, rest = {}) =>
  service('App', 'AzureFunction', { functionAppUrl: `${APP}/`, ...settings }, rest);
const inVault = (secretName: any) => ({ type: 'AzureKeyVaultSecret', store: ref('Vault'), secretName });
const credential = (referenceName: string) => ({ referenceName, type: 'CredentialReference' });

const others = [
  service('Vault', 'AzureKeyVault', { baseUrl: 'https://vault.example.com' }),
  service('Identity', 'ManagedIdentity', { resourceId: '/identities/one' }),
  service('Principal', 'ServicePrincipal', {
    tenant: 't',
    servicePrincipalId: 'c',
    servicePrincipalKey: inVault('key'),
  }),
];
const files = (activity: any, ...more: any[]) => [pipeline('P', [activity]), ...others, ...more];
const first = (activity: any, ...more: any[]) =>
  readClean(files(activity, ...more)).pipeline('P').activities[0];

const retry = {
  attemptsPerRound: 1,
  intervalMs: 30_000,
  rounds: 1,
  roundIntervalMs: 0,
  retryUnknownOutcome: false,
};

describe('WebActivity', () => {
  test('is read as the editor writes it', () => {
    const settings = {
      method: 'post',
      connectVia: { referenceName: 'AutoResolveIntegrationRuntime', type: 'IntegrationRuntimeReference' },
      headers: { 'x-run': expression('@pipeline().RunId') },
      body: expression('{"run": "@{pipeline().RunId}"}'),
      httpRequestTimeout: '00:07:00',
      turnOffAsync: true,
      datasets: [],
      linkedServices: [],
    };
    const policy = { timeout: '0.01:00:00', retry: '@add(1, 1)', secureOutput: true, secureInput: false };
    expect(first(web(settings, { policy, userProperties: [] }))).toEqual({
      kind: 'web',
      name: 'Call',
      dependsOn: [],
      method: 'POST',
      url: literal(URL),
      headers: { kind: 'object', entries: { 'x-run': at('@pipeline().RunId') } },
      body: at('{"run": "@{pipeline().RunId}"}'),
      requestTimeout: literal('00:07:00'),
      turnOffAsync: true,
      disableCertValidation: false,
      policy: {
        retry,
        timeoutMs: HOUR_MS,
        policyExpressions: { retry: at('@add(1, 1)') },
        secureInput: false,
        secureOutput: true,
      },
    });
  });

  test('takes blank parts as absent, and headers as JSON text', () => {
    const { headers, body, authentication } = first(
      web({ headers: {}, body: '', authentication: { type: 'None' } }),
    );
    expect([headers, body, authentication]).toEqual([undefined, undefined, undefined]);
    expect(first(web({ headers: '{"Accept": "text/csv"}' })).headers).toEqual(
      literal({ Accept: 'text/csv' }),
    );
  });

  test('unwraps a header that is a SecureString', () => {
    expect(first(web({ headers: { Team: secure(SECRET) } })).headers).toEqual(
      literal({ Team: '<secret:P.Call.headers.Team>' }),
    );
  });

  const resource = literal('api://x');
  test.each<[any, any]>([
    [
      { type: 'Basic', username: 'me', password: secure('123') },
      {
        kind: 'basic',
        userName: literal('me'),
        password: template(literal('<secret:P.Call.authentication.password>')),
      },
    ],
    [
      {
        type: 'ClientCertificate',
        pfx: inVault('@pipeline().Pipeline'),
        password: { type: 'AppSetting', name: 'PFX' },
      },
      {
        kind: 'clientCertificate',
        pfx: { kind: 'keyVault', vault: 'Vault', secretName: at('@pipeline().Pipeline') },
        password: { kind: 'appSetting', name: 'PFX' },
      },
    ],
    [
      { type: 'MSI', resource: 'api://x' },
      { kind: 'managedIdentity', resource },
    ],
    [
      { type: 'UserAssignedManagedIdentity', resource: 'api://x', credential: credential('Identity') },
      { kind: 'managedIdentity', resource, resourceId: '/identities/one' },
    ],
    [
      { type: 'ServicePrincipal', resource: 'api://x', userTenant: 't', username: 'c', password: '@guid()' },
      {
        kind: 'servicePrincipal',
        resource,
        tenant: literal('t'),
        clientId: literal('c'),
        password: template(at('@guid()')),
      },
    ],
    [
      { type: 'ServicePrincipal', resource: 'api://x', credential: credential('Principal') },
      {
        kind: 'servicePrincipal',
        resource,
        tenant: literal('t'),
        clientId: literal('c'),
        password: { kind: 'keyVault', vault: 'Vault', secretName: literal('key') },
      },
    ],
  ])('logs in: %#', (authentication, expected) => {
    expect(first(web({ authentication })).authentication).toEqual(expected);
  });

  test('attaches definitions as they are written, with markers', () => {
    const table = entity('Table', { type: 'AzureSqlTable', linkedServiceName: ref('Sql') });
    const sql = (password: string) => service('Sql', 'AzureSqlDatabase', { password });
    const activity = web({ method: 'PUT', body: {}, datasets: [ref('table')], linkedServices: [ref('Sql')] });
    expect(first(activity, table, sql(SECRET)).attachments).toEqual({
      datasets: [table],
      linkedServices: [sql('<secret:Sql.password>')],
    });
  });

  test.each<[any, string]>([
    [
      web({ url: 'ftp://example.com' }),
      '"url" is not an http or https address. Write it like https://example.com/api.',
    ],
    [
      web({ url: 'https://<host>/api' }),
      '"url" still holds the placeholder <host>. Fill it in, in the file or with --set P.Call.url=...',
    ],
    [web({ method: 'HEAD' }), '"method" is "HEAD", but must be GET, POST, PUT, PATCH or DELETE.'],
    [
      web({ headers: 'Accept' }),
      '"headers" must be an object, such as {"Content-Type": "application/json"}.',
    ],
    [
      web({ httpRequestTimeout: '00:11:00' }),
      '"httpRequestTimeout" is 11 min; the limit is 10 min. Shorten it.',
    ],
    [web({ datasets: [ref('Gone')] }), 'No dataset is named "Gone". Add its file, or correct the name.'],
    [
      web({ authentication: { type: 'MSI' } }),
      '"resource" is missing. Add it: the audience of the token, such as "https://management.azure.com/".',
    ],
    [
      web({ authentication: { type: 'Basic', username: 'me', password: secure('**********') } }),
      '"password" is still a placeholder. Fill it in, in the file or with --set P.Call.authentication.password=...',
    ],
    [hook({ method: 'GET' }), '"method" is "GET", but must be POST.'],
    [
      hook({ body: 'hello' }),
      '"body" must be a JSON object, since "callBackUri" is added to it. Write it as {...}.',
    ],
  ])('is refused: %#', (activity, message) => {
    expect(read(files(activity)).errors).toEqual([message]);
  });

  test.each<[any, string]>([
    [web({ body: { a: 1 } }), '"body" is ignored: a GET request has none. Remove it, or change "method".'],
    [
      web({ method: 'PATCH' }),
      '"body" is missing, so the PATCH request is sent without one. Add it, such as {}.',
    ],
    [
      web({ httpRequestTimeout: '00:10:00' }),
      '"httpRequestTimeout" is over 7 minutes, which is the longest that sparkslice waits for one response. Shorten it, or have the service answer 202 with a Location.',
    ],
    [
      hook({}, { policy: { retry: 2 } }),
      '"retry" is ignored: this type of activity is never tried again. Remove it.',
    ],
  ])('gets a warning: %#', (activity, message) => {
    const result = read(files(activity));
    expect([result.errors, result.warnings]).toEqual([[], [message]]);
    expect(result.pipeline('P').activities[0].body).toBeUndefined();
  });

  test('takes overrides wherever it is', () => {
    const branch = step('If', 'IfCondition', {
      expression: true,
      ifFalseActivities: [web({ url: '<address>' })],
    });
    const overrides = { 'P.Call.url': URL, 'P.Call.headers.Authorization': SECRET };
    const result = readClean(files(branch), { overrides });
    const [{ url, headers }] = result.pipeline('P').activities[0].ifFalseActivities;
    expect([url, headers]).toEqual([
      literal(URL),
      literal({ Authorization: '<secret:P.Call.headers.Authorization>' }),
    ]);
  });
});

test('a WebHook has one attempt, and a time for its callback', () => {
  const settings = { body: '{"a": 1}', timeout: '00:30:00', reportStatusOnCallBack: true };
  expect(first(hook(settings, { policy: { secureInput: true } }))).toEqual({
    kind: 'webHook',
    name: 'Call',
    dependsOn: [],
    method: 'POST',
    url: literal(URL),
    body: literal('{"a": 1}'),
    callbackTimeout: literal('00:30:00'),
    reportStatusOnCallBack: true,
    policy: { retry: { ...retry, intervalMs: 0 }, secureInput: true, secureOutput: false },
  });
});

describe('Azure Functions', () => {
  test('an activity names its linked service', () => {
    expect(first(invoke({ method: 'options' }), app())).toEqual({
      kind: 'azureFunction',
      name: 'Call',
      dependsOn: [],
      method: 'OPTIONS',
      service: { name: 'App' },
      functionName: literal('score'),
      policy: { retry, timeoutMs: 12 * HOUR_MS, secureInput: false, secureOutput: false },
    });
  });

  const none = { kind: 'none' };
  test.each<[any, any]>([
    [app(), { auth: none }],
    [
      app({ functionKey: secure(SECRET), authentication: 'Anonymous' }),
      { auth: none, functionKey: { kind: 'stored', id: 'App.functionKey' } },
    ],
    [
      app({ functionKey: inVault('key') }),
      { auth: none, functionKey: { kind: 'keyVault', vault: 'Vault', secretName: 'key' } },
    ],
    [
      app({ authentication: 'MSI', resourceId: 'api://x' }),
      { auth: { kind: 'managedIdentity' }, resource: 'api://x' },
    ],
    [
      app({ credential: credential('Identity'), resourceId: 'api://x' }),
      { auth: { kind: 'managedIdentity', resourceId: '/identities/one' }, resource: 'api://x' },
    ],
    [
      app(
        { functionAppUrl: '@{linkedService().url}' },
        { parameters: { url: { type: 'String', defaultValue: APP } } },
      ),
      { auth: none, url: '@{linkedService().url}', parameters: { url: APP } },
    ],
  ])('a linked service is read: %#', (definition, expected) => {
    expect(readClean(files(invoke(), definition)).service('App')).toEqual({
      kind: 'azureFunction',
      name: 'App',
      url: APP,
      ...expected,
    });
  });

  test('a missing address or key matters only where Azure is called', () => {
    const definitions = files(invoke(), app({ functionAppUrl: undefined, encryptedCredential: 'abcdefgh' }));
    readClean(definitions, { redirected: { azure: true } });
    expect(read(definitions).errors).toEqual([
      '"functionAppUrl" is missing: the app\'s address, such as https://myapp.azurewebsites.net. Add it, in the file or with --set App.functionAppUrl=...',
      '"functionKey" is inside "encryptedCredential", which only the factory that wrote it can decrypt. Supply it with --set App.functionKey=..., or refer to a Key Vault secret or an app setting.',
    ]);
  });
});

describe.each<[string, any, any?]>([
  ['a password', web({ authentication: { type: 'Basic', username: 'me', password: SECRET } })],
  ['a certificate', hook({ authentication: { type: 'ClientCertificate', pfx: SECRET } })],
  ...['Authorization', 'x-functions-key', 'Ocp-Apim-Subscription-Key', 'api-key', 'Cookie'].map(
    (name): [string, any] => [`the header ${name}`, web({ headers: { [name]: SECRET } })],
  ),
  ['headers as text', web({ headers: `{"x-functions-key": "${SECRET}"}` })],
  [
    'a computed header',
    web({ headers: { Authorization: expression(`@concat('Basic ', base64('me:${SECRET}'))`) } }),
  ],
  ['a code', web({ url: `${URL}?code=${SECRET}&a=1` })],
  [
    'a code in an expression',
    web({ url: expression(`@concat('${URL}?code=${SECRET}&a=', pipeline().RunId)`) }),
  ],
  ['a signature', web({ url: `${URL}?sv=1.0&sig=${SECRET}` })],
  ['a whole address', web({ url: secure(`${URL}/${SECRET}`) })],
  ['a Slack address', web({ url: `https://hooks.slack.com/services/T0/B0/${SECRET}` })],
  [
    'a Teams address',
    web({ url: `https://acme.webhook.office.com/webhookb2/a@b/IncomingWebhook/${SECRET}/c` }),
  ],
  ["a function's name", invoke({ functionName: `score?code=${SECRET}` })],
  [
    'a key that is used again',
    web({ url: `${URL}/${SECRET}`, method: 'PUT', body: { name: SECRET } }),
    app({ functionKey: SECRET }),
  ],
])('%s is kept secret', (_what, activity, functionApp = app()) => {
  const definition = pipeline('P', [step('Each', 'ForEach', { items: [1], activities: [activity] })]);
  const exported = {
    $schema: 'http://schema.management.azure.com/schemas/2015-01-01/deploymentTemplate.json#',
    contentVersion: '1.0.0.0',
    resources: [{ ...definition, name: 'acme/P', type: 'Microsoft.DataFactory/factories/pipelines' }],
  };

  test.each([
    ['a file', definition],
    ['an export', exported],
  ])('in %s', (_where, source) => {
    const result = readClean([source, functionApp]);
    expect(result.pipeline('P').activities[0].activities).toHaveLength(1);
    expect(JSON.stringify([result.factory, result.files])).not.toContain(SECRET);
    expect(JSON.stringify(result.secrets)).toContain(SECRET);
    expectRoundTrip(result);
  });
});
