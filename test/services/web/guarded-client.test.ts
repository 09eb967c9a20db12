import { getIdentityEndpoints } from '../../../src/services/web/address-guard';
import { createGuardedClient } from '../../../src/services/web/guarded-client';
import type { WebRequest } from '../../../src/services/web/web-client';
import { fakeNetwork, redirect, requestTo } from './support';

const NAMES = { 'a.test': ['192.0.2.1'], 'b.test': ['192.0.2.2'], 'identity.test': ['10.0.0.9'] };
const IDENTITY = getIdentityEndpoints({
  IDENTITY_ENDPOINT: 'http://identity.test:8081/msi/token',
  MSI_ENDPOINT: 'http://172.16.0.6:8081/msi/token',
});
const SECRETS = {
  headers: { Authorization: 'Bearer t', 'Content-Type': 'text/plain' },
  clientCertificate: { pfx: 'AA==' },
};

async function call(url: string, rest: Partial<WebRequest> = {}, replies = {}, names = {}) {
  const fake = fakeNetwork({ ...NAMES, ...names }, replies);
  return {
    ...fake,
    result: await createGuardedClient(IDENTITY, fake.network)(requestTo(url, rest), () => {}),
  };
}

describe('the guard', () => {
  test.each(
    Object.entries({
      'a loopback address':
        '127.9.9.9 2130706433 0x7f.1 0177.0.0.1 localhost LOCALHOST. a.localhost [::1] [::ffff:127.0.0.1] [::127.0.0.1]',
      'an unspecified address': '0.0.0.0 0 [::] [::ffff:0.0.0.0]',
      'a link-local address':
        '169.254.169.254 169.254.169.254. [fe80::1] [febf::1] [::ffff:a9fe:a9fe] [::ffff:0:a9fe:a9fe] [64:ff9b::a9fe:a9fe] [2002:a9fe:a9fe::1]',
      "Azure's platform address": '168.63.129.16 [::ffff:168.63.129.16]',
      "the app's identity endpoint":
        'identity.test Identity.Test.:80 10.0.0.9 172.16.0.6:1 [::ffff:172.16.0.6]',
    }).flatMap(([kind, hosts]) => hosts.split(' ').map((host) => [host, kind])),
  )('refuses %s as %s, also after a redirect', async (host, kind) => {
    const url = `http://${host}/path?query`;
    const message = `A web activity may not call ${new URL(url).host}, which leads to ${kind}.`;
    const refusal = { kind: 'failure', cause: 'refusedAddress', message };
    expect(await call(url)).toMatchObject({ result: { ...refusal, mayHaveArrived: false }, sent: [] });
    expect(await call('http://a.test/', {}, { 'http://a.test/': redirect(302, url) })).toMatchObject({
      result: { ...refusal, mayHaveArrived: true },
      sent: [{ addresses: ['192.0.2.1'] }],
    });
  });

  test.each(['127.0.0.1', '::ffff:169.254.169.254', 'fe80::1%eth0', '168.63.129.16', '10.0.0.9', 'junk'])(
    'refuses a name that has %s among its addresses',
    async (address) => {
      const names = { 'c.test': ['192.0.2.3', address] };
      expect(await call('https://c.test/', {}, {}, names)).toMatchObject({
        result: { cause: 'refusedAddress' },
        sent: [],
      });
    },
  );

  test('allows private ranges, and sends to the addresses of its one look-up', async () => {
    const addresses = ['10.0.0.8', '172.16.0.7', '192.168.1.1', 'fd00::1', '2001:db8::1', '168.63.129.17'];
    const { sent, lookUps } = await call('https://c.test/', {}, {}, { 'c.test': addresses });
    expect(sent).toMatchObject([{ addresses }]);
    expect(lookUps).toEqual(['c.test', 'identity.test']);
  });

  test.each(['a.test', 'identity.test'])('sends nothing while %s cannot be looked up', async (name) => {
    expect(await call('https://a.test/', {}, {}, { [name]: undefined })).toMatchObject({
      result: { cause: 'network', mayHaveArrived: false },
      sent: [],
    });
  });

  test('counts the look-up in the deadline', async () => {
    const client = createGuardedClient([], {
      ...fakeNetwork().network,
      resolve: () => new Promise(() => {}),
    });
    expect(await client(requestTo('https://a.test/', { timeoutMs: 10 }), () => {})).toEqual({
      kind: 'failure',
      cause: 'timeout',
      message: 'a.test gave no complete response within 0.01 s.',
      mayHaveArrived: false,
    });
  });
});

test.each<[string, Partial<WebRequest>]>([
  ['https://user:hidden@a.test/', {}],
  ['ftp://a.test/hidden', {}],
  ['https://a.test/', { headers: { 'hidden name': 'a' } }],
  ['https://a.test/', { headers: { a: 'hidden\r\nb: c' } }],
])('%s with %j is invalid, and is not quoted', async (url, rest) => {
  const { result, lookUps } = await call(url, rest);
  expect(result).toMatchObject({ cause: 'invalidRequest', mayHaveArrived: false });
  expect(JSON.stringify(result)).not.toContain('hidden');
  expect(lookUps).toEqual([]);
});

describe('redirects', () => {
  const post = { ...SECRETS, method: 'POST', body: 'text' } as const;

  test.each([301, 302, 303])('%i turns a POST into a GET without a body', async (status) => {
    const { result, sent } = await call('https://a.test/', post, {
      'https://a.test/': redirect(status, '/next'),
    });
    expect(result).toMatchObject({ status: 200, url: new URL('https://a.test/next') });
    expect(sent[1]).toMatchObject({ method: 'GET', body: undefined, clientCertificate: { pfx: 'AA==' } });
    expect(sent[1].headers).toEqual({ Authorization: 'Bearer t' });
  });

  test.each([307, 308])('%i is returned for a POST, and followed for a HEAD', async (status) => {
    const replies = { 'https://a.test/': redirect(status, '/next') };
    expect(await call('https://a.test/', post, replies)).toMatchObject({
      result: { status },
      sent: [{ method: 'POST' }],
    });
    expect(
      (await call('https://a.test/', { method: 'HEAD' }, replies)).sent.map(({ method }) => method),
    ).toEqual(['HEAD', 'HEAD']);
  });

  test.each(['https://b.test/', 'https://a.test:8443/'])(
    '%s gets no credential, and cannot bring one back',
    async (other) => {
      const { sent } = await call('https://a.test/', SECRETS, {
        'https://a.test/': redirect(302, other),
        [other]: redirect(302, 'https://a.test/back'),
      });
      expect(sent.slice(1).map(({ headers, clientCertificate }) => [headers, clientCertificate])).toEqual([
        [{}, undefined],
        [{}, undefined],
      ]);
    },
  );

  test.each(['http://a.test/', 'file:///etc/hosts', 'https://user:password@b.test/'])(
    'https is not followed to %s',
    async (target) => {
      expect(await call('https://a.test/', {}, { 'https://a.test/': redirect(302, target) })).toMatchObject({
        result: { cause: 'refusedAddress', mayHaveArrived: true },
        sent: [{ method: 'GET' }],
      });
    },
  );

  test('five are followed', async () => {
    const { result, sent } = await call('https://a.test/', {}, { 'https://a.test/': redirect(302, '/') });
    expect(result).toMatchObject({ message: 'The call to a.test was redirected more than 5 times.' });
    expect(sent).toHaveLength(6);
  });
});
