import { readSettings } from '../../src/functions/settings';
import { chooseServices, chooseWebClient } from '../../src/functions/stand-ins';
import { startSimulatedAzure } from '../../src/local/azure';
import type { Network } from '../../src/services/web/guarded-client';
import { sendRequest } from '../../src/services/web/send-request';
import type { WebRequest } from '../../src/services/web/web-client';
import { fakeNetwork, redirect, requestTo } from '../services/web/support';

const NAMES = {
  'a.test': ['192.0.2.1'],
  'link.test': ['169.254.0.1'],
  'real.vault.azure.net': ['192.0.2.2'],
};
const DEV = {
  SPARKSLICE_REDIRECT_WEB: 'loopback,A.test,link.test,169.254.0.2,real.vault.azure.net',
  SPARKSLICE_REDIRECT_AZURE: 'http://127.0.0.1:9',
};

function createClient(environment: Record<string, string>, network: Network) {
  const { standIns } = readSettings(environment);
  return chooseWebClient(standIns, chooseServices(standIns, fetch).destinations, environment, network);
}

async function call(url: string, rest: Partial<WebRequest> = {}, replies = {}, settings = {}) {
  const fake = fakeNetwork(NAMES, replies);
  const logged: string[] = [];
  const result = await createClient({ ...DEV, ...settings }, fake.network)(requestTo(url, rest), (line) =>
    logged.push(line),
  );
  return { ...fake, result, logged };
}

test.each([
  ['http://127.0.0.2:1/', ['127.0.0.2']],
  ['http://[::1]/', ['::1']],
  ['http://localhost/', ['127.0.0.1', '::1']],
  ['https://a.test:8443/', ['192.0.2.1']],
  ['https://real.vault.azure.net/', ['192.0.2.2']],
])('%s is really called', async (url, addresses) => {
  expect(await call(url)).toMatchObject({ result: { body: 'sent' }, sent: [{ addresses }], logged: [] });
});

test('any other call is logged and answered, with no look-up, also after a redirect', async () => {
  const url = 'https://b.a.test/hook?code=secret';
  const expected = {
    result: { status: 200, body: '{}' },
    lookUps: [],
    logged: [
      'GET https://b.a.test/hook was not sent, and was answered with 200 and {}. To send it, add --allow-host b.a.test',
    ],
  };
  expect(await call(url)).toMatchObject({ ...expected, sent: [] });
  expect(await call('http://localhost/', {}, { 'http://localhost/': redirect(302, url) })).toMatchObject({
    ...expected,
    sent: [{ method: 'GET' }],
  });
});

test.each(['169.254.0.1', '169.254.0.2', 'link.test', '[fe80::1]', '168.63.129.16'])(
  '%s stays refused',
  async (host) => {
    expect(await call(`http://${host}/`)).toMatchObject({ result: { cause: 'refusedAddress' }, sent: [] });
  },
);

test('an identity endpoint on loopback is refused, and the other ports are not', async () => {
  const settings = { IDENTITY_ENDPOINT: 'http://localhost:40342/token' };
  expect((await call('http://127.0.0.1:40342/', {}, {}, settings)).result).toMatchObject({
    cause: 'refusedAddress',
  });
  expect((await call('http://127.0.0.1:8080/', {}, {}, settings)).result).toMatchObject({ body: 'sent' });
});

test('the other redirects alone keep the deployed guard', async () => {
  expect(await call('http://127.0.0.1/', {}, {}, { SPARKSLICE_REDIRECT_WEB: '' })).toMatchObject({
    result: { cause: 'refusedAddress' },
    sent: [],
  });
});

test('a WebHook is called back, on loopback only and without its headers', async () => {
  const hook = (callBackUri: string, replies = {}) =>
    call(
      'https://b.test/',
      { method: 'POST', headers: { Key: 'k' }, body: JSON.stringify({ callBackUri }) },
      replies,
    );
  const local = 'http://127.0.0.1:7071/api/callbacks/token';
  const { sent, result } = await hook(local);
  expect(sent.map(({ method, url, headers, body }) => [method, url.href, headers, body])).toEqual([
    ['POST', local, { 'Content-Type': 'application/json' }, '{}'],
  ]);
  expect(result).toMatchObject({ status: 200, body: '{}' });
  expect((await hook('https://a.test/')).sent).toEqual([]);
  expect((await hook(local, { [local]: { status: 404 } })).logged[1]).toBe(
    "The stand-in's callback was answered with HTTP 404.",
  );
});

test('a key vault is any other host where there is no local one', async () => {
  expect(
    await call('https://v.vault.azure.net/secrets/a', {}, {}, { SPARKSLICE_REDIRECT_AZURE: '' }),
  ).toMatchObject({ result: { body: '{}' }, sent: [] });
});

test('a principal with a certificate reads the local vault, and keeps its certificate', async () => {
  const azure = await startSimulatedAzure({
    clusterUrl: '',
    environment: { SPARKSLICE_VAULT_DB_KEY: 'local' },
  });
  try {
    const environment = { ...DEV, SPARKSLICE_REDIRECT_AZURE: azure.url };
    const bodies: unknown[] = [];
    const { createCredential } = chooseServices(readSettings(environment).standIns, (input, init) => {
      bodies.push(JSON.parse(init!.body as string));
      return fetch(input, init);
    });
    const [principal, scope] = [{ tenantId: 't', clientId: 'c' }, 'https://vault.azure.cn/.default'];
    const token = await createCredential({
      kind: 'servicePrincipalCertificate',
      ...principal,
      pfx: 'AA==',
      password: 'p',
    }).getToken(scope);
    expect(bodies).toEqual([{ ...principal, scope }]);

    const client = createClient(environment, {
      ...fakeNetwork().network,
      send: (request) => (expect(request.url.origin).toBe(azure.url), sendRequest(request, ['127.0.0.1'])),
    });
    const request = requestTo('https://v.vault.azure.cn/secrets/db-key?api-version=7.4', {
      headers: { Authorization: `Bearer ${token!.token}` },
    });
    const result = await client(request, () => {});
    expect(result).toMatchObject({ status: 200, url: request.url });
    expect(JSON.parse((result as { body: string }).body)).toMatchObject({
      value: 'local',
      id: `https://v.vault.azure.cn/secrets/db-key/${'0'.repeat(32)}`,
      attributes: { enabled: true },
    });
  } finally {
    await azure.stop();
  }
});
